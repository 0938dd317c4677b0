"""Guessing what a tier holds from its name or its type. The tables are model-written."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

from asrport.formats.annotation.labels import Tier


class Role(Enum):
    """What a tier holds. SAID is the transcript of utterances."""

    SAID = auto()
    WORDS = auto()
    PHONES = auto()
    REFERENCE = auto()
    """Numbers the utterances, and leaves their text to a tier below it."""
    ABOUT = auto()
    """Translations, glosses, notes and the like."""
    LANGUAGE = auto()
    """Named after a language that is often translated into, but which may be the one spoken."""
    UNKNOWN = auto()


_WORD_TIER = re.compile(r"(?:.* - )?(?i:words?)(?:-\d+| \(\d+\))?|ORT(?:-MAU)?")
_PHONE_TIER = re.compile(r"(?:.* - )?(?i:phone(?:me)?s?)(?:-\d+| \(\d+\))?|MAU")
_SPEAKER_TIER = re.compile(
    r"(?:speakers?|spkr?|talkers?|participants?|who|hablantes?|falantes?|locuteurs?|sprecher|spreker|penutur|говорящии)"
    r"(?: (?:ids?|names?|labels?|turns?))?"
)
_FLEX_TEXT = re.compile(r"(?:.*_)?(phrase|word)-txt-[\w-]+")
_INITIALS = re.compile(r"^(?!FT|EN|ES|FR|RU)[A-Z]{2,3}\d*(?:[-_. ]+|$)")
_PLACEHOLDERS = frozenset({"unknown", "unspecified", "none", "n/a"})
_ROLE_PATTERNS = {
    Role.ABOUT: r"transla\w*|tradu[czk]\w*|u(?:e)?bersetz\w*|vertaling|terjemah\w*|перевод\w*|翻译|翻譯|ft[a-z]?|tl|"
    r"free|lit|literal|glos[se]\w*|glosas?|gls|gl|ge|gn|глосс\w*|notes?|notas?|notiz\w*|nt|comm?ent\w*|komment\w*|"
    r"коммент\w*|remarks?|catatan|doubts?|hits|confidences?|morph\w*|morf\w*|mb|lemma\w*|u?pos|ps|feats|deprel|"
    r"syntax|gestur\w*|gestos?|gestes?|gaze|syllab\w*|silabas?|tones?|tobi|stress|prosody|intonation|events?|noises?|"
    r"theme[ns]?|temas?|episodes?|scenes?|sections?|chapters?|activit\w*|summary|"
    r"title|topics?|actions?|misc|kan|mas|metadata|languages?|lang",
    Role.REFERENCE: r"ref|refs|reference|segnum|id|paragraph",
    Role.PHONES: r"ph|phones?|phonemes?|fonemas?",
    Role.WORDS: r"wd|words?|palabras?|palavras?|mots?|worter|tokens?",
    Role.SAID: r"transcri\w*|transkri\w*|trascri\w*|транскри\w*|转写|轉寫|tx|txt|trs|text[eo]?|текст|"
    r"orth\w*|ortogra\w*|"
    r"utt|utterances?|speech|spch|sentences?|phrases?|frases?|enunciados?|enonces?|vernacular|baseline",
    Role.LANGUAGE: r"english|eng|en|ingles|anglais|spanish|espanol|castellano|spa|es|french|francais|fra|fr|german|"
    r"deutsch|portuguese|portugues|russian|русскии|rus|ru|indonesian?|malay|chinese|mandarin|swahili|arabic|hindi|"
    r"nepali|pisin|bislama",
}


def role_of(tier: Tier) -> Role:
    """Return the tier's role. Its name counts before its type, and a word such as `translation` before `text`."""
    name = tier.name.strip()
    if is_word_tier(tier):
        return Role.WORDS
    if is_phone_tier(tier):
        return Role.PHONES
    if flex := _FLEX_TEXT.fullmatch(
        name
    ):  # it starts with a speaker and ends with a language, which may spell anything
        return Role.SAID if flex[1] == "phrase" else Role.WORDS
    name = name.partition("@")[0].rpartition(" - ")[2]
    by_name, by_type = _role_in(name), _role_in(tier.kind)
    if name.casefold() == tier.participant.casefold():
        by_name = Role.UNKNOWN
    elif _role_in(_INITIALS.sub("", name)) is Role.SAID:  # as in PS_Transcription
        by_name = Role.SAID
    if by_name is Role.UNKNOWN or (by_name is Role.LANGUAGE and by_type is Role.ABOUT):
        return by_type
    return by_name


def participant_of(tier: Tier) -> str:
    """Return the tier's participant, or "" if that is a placeholder such as `[NAME]` or `unknown`."""
    return "" if tier.participant[:1] in "[<?" or tier.participant.lower() in _PLACEHOLDERS else tier.participant


def may_name_a_person(tier: Tier) -> bool:
    """Return whether the tier's name could be a speaker's code, as `MOT` or `PS` could, whatever else it spells."""
    is_short = re.fullmatch(r"(?!FT)[A-Za-z]{2,4}\d*", tier.name.strip()) is not None
    is_marked = not tier.name.islower() if len(tier.name) < 4 else tier.name.isupper()
    return is_short and (is_marked or bool(participant_of(tier))) and _role_in(tier.kind) in (Role.SAID, Role.UNKNOWN)


def is_called_speaker(tier: Tier) -> bool:
    """Return whether the tier's name is just a word such as `Speaker`, with no number or name after it."""
    return _SPEAKER_TIER.fullmatch(" ".join(_parts(tier.name))) is not None and not re.search(r"\d", tier.name)


def is_word_tier(tier: Tier) -> bool:
    """Return whether the tier is named as forced aligners name their word tier."""
    return _WORD_TIER.fullmatch(tier.name.strip()) is not None


def is_phone_tier(tier: Tier) -> bool:
    """Return whether the tier is named as forced aligners name their phone tier."""
    return _PHONE_TIER.fullmatch(tier.name.strip()) is not None


def is_generic_name(name: str) -> bool:
    """Return whether a tier's name, such as `default` or `Transcription`, names its content and no speaker."""
    return all(
        part in ("default", "main", "tier", "draft") or _role_in(part) is not Role.UNKNOWN for part in _parts(name)
    )


@lru_cache(maxsize=4096)
def _role_in(name: str) -> Role:
    parts = _parts(name.replace("part of speech", "pos"))
    roles = [role for role, pattern in _ROLE_PATTERNS.items() if any(re.fullmatch(pattern, part) for part in parts)]
    if roles[:2] == [Role.SAID, Role.LANGUAGE] and "txt" not in parts:  # FLEx ends every name with a language
        return Role.LANGUAGE
    return roles[0] if roles else Role.UNKNOWN


def _parts(name: str) -> list[str]:
    """Return the words of a name, in lower case and without accents; `FreeTranslation_2` has two."""
    bare = "".join(sign for sign in unicodedata.normalize("NFD", name) if not unicodedata.combining(sign))
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower())
