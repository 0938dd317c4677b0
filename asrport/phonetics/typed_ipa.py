"""IPA as people type it: without spaces, or with stress, syllable and tone marks standing alone."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain, takewhile

from asrport.phonetics.chart import DIACRITICS, STRESS, TIES, TONES
from asrport.phonetics.ipa import MAX_SEGMENTS, NON_SPEECH, base, parse, phone_class

Phones = tuple[str, ...]

_BOUNDARIES = STRESS + ".‿|‖-_,()/[]"
_LONGEST_RHYME = 4
_TONE_MARKS = "".join(mark for mark in TONES if not unicodedata.combining(mark)) + "0123456789"
_TRAILING = "".join(DIACRITICS) + ":꞉'’~+ˁ\u0300-\u035b\u1dc0-\u1dff"
_PHONE = re.compile(f"[{_TONE_MARKS}]+|[ⁿᵐᵑᶮʰˀ]?.[{_TRAILING}]*(?:[{TIES}].[{_TRAILING}]*)*")
_BOUNDARY = re.compile(f"[{re.escape(_BOUNDARIES)}]+|^'|(?<=[aeiouɑɛɔəɪʊː])'")
_UNTIED_AFFRICATES = frozenset({"ts", "dz", "tʃ", "dʒ", "tɕ", "dʑ", "ʈʂ", "ɖʐ", "tʂ", "dʐ"})


def is_unspaced(pronunciations: Sequence[Phones]) -> bool:
    """Return whether most pronunciations are a single field with vowels and consonants, not phones typed apart."""
    step = len(pronunciations) // 100 + 1
    sample = pronunciations[::step]
    alone = sum(len(phones) == 1 for phones in sample)
    return alone > len(sample) / 2 and sum(_is_stretch(phones[0]) for phones in sample) > len(sample) / 2


def _is_stretch(field: str, shortest: int = 2) -> bool:
    """Return whether the field has at least `shortest` segments, with both vowels and consonants."""
    parts = parse(_BOUNDARY.sub("", field[:100]))
    return len(parts) >= shortest and len({part.is_vowel for part in parts}) == 2 and field not in NON_SPEECH


def cut(text: str, join_affricates: bool) -> Phones:
    """Split unspaced IPA into phones.

    Ties, length and diacritics stay with their letters, and tones go to the vowel.
    """
    if text in NON_SPEECH:
        return (text,)
    phones: list[str] = []
    for stretch in _BOUNDARY.split(text):
        for index, piece in enumerate(_PHONE.findall(stretch)):
            is_affricate = index and join_affricates and phones[-1] + piece[0] in _UNTIED_AFFRICATES
            is_offglide = index and "\u032f" in piece and phone_class(phones[-1]) == "vowel"
            if is_affricate or is_offglide:
                phones[-1] += piece
            else:
                phones.append(piece)
    return _attach_marks(phones)


def with_tone_digits_attached(pronunciations: Sequence[Phones]) -> Sequence[Phones]:
    """Attach tone numbers to their vowels, if most words are IPA with one after each syllable, as in `m a 55`.

    Otherwise return the argument itself, which callers test by identity.
    """
    numbered = [phones for phones in pronunciations if any(map(str.isdecimal, phones))]
    if 2 * len(numbered) <= len(pronunciations) or any(phones[0].isdecimal() for phones in numbered):
        return pronunciations
    others = {field for field in chain.from_iterable(pronunciations) if not (field.isdecimal() or _is_mark(field))}
    voiced = sum(phone_class("".join(takewhile(lambda one: not one.isdecimal(), own))) == "vowel" for own in numbered)
    if sum(bool(parse(field)) for field in others) < 0.95 * len(others) or voiced < 0.9 * len(numbered):
        return pronunciations
    return [_attach_marks(phones) for phones in pronunciations]


def bare_symbols(fields: Iterable[str]) -> set[str]:
    """Return the phones of a spaced lexicon, without the marks typed between them."""
    return {field.strip(".") for field in fields if field.isdecimal() or not _is_mark(field)}


def _is_mark(field: str) -> bool:
    return not field.strip(_BOUNDARIES) or not field.strip(_TONE_MARKS) or field in ("ː", ":", "ˑ")


def _attach_marks(fields: Sequence[str]) -> Phones:
    """Return the phones with lone tone and length marks attached, and stress and boundary marks dropped."""
    phones: list[str] = []
    for field in fields:
        if not field.strip(_BOUNDARIES):
            continue
        if not phones or not _is_mark(field):
            phones.append(field)
            continue
        syllable = range(len(phones))[: -_LONGEST_RHYME - 1 : -1]
        vowel = next((index for index in syllable if phone_class(phones[index]) == "vowel"), -1)
        phones[vowel if field[0] in _TONE_MARKS else -1] += field
    return tuple(unicodedata.normalize("NFC", phone) for phone in phones)


def tidy(pronunciations: Sequence[Phones]) -> Sequence[Phones]:
    """Return IPA pronunciations with one phone a field. Phones that were typed apart keep their spelling.

    If there is nothing to change, the result is the argument itself, which callers test by identity.
    """
    fields = set(chain.from_iterable(pronunciations))
    untied = not any(tie in field for field in fields for tie in TIES)
    if is_unspaced(pronunciations):
        stretches = fields
    else:
        among_others = set(chain.from_iterable(phones for phones in pronunciations if len(phones) > 1))
        stretches = {field for field in fields - among_others if _is_stretch(field, 3)}
        stretches |= {field for field in among_others if len(base(field)) > MAX_SEGMENTS and not field.isascii()}
    # In a spaced lexicon a bare digit may well be a phone, so only tone letters count as marks.
    marks = {field for field in fields if _is_mark(field) and not field.isdecimal()}
    changing = stretches | marks | {field for field in fields if "." in field}
    if not changing:
        return pronunciations

    def tidied(phones: Phones) -> Phones:
        pieces = [
            piece
            for field in phones
            for piece in (cut(field, untied) if field in stretches else field.split("."))
            if piece
        ]
        return (tuple(pieces) if marks.isdisjoint(phones) else _attach_marks(pieces)) or phones

    return [phones if changing.isdisjoint(phones) else tidied(phones) for phones in pronunciations]
