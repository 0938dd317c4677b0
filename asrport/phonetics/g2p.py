"""Pronunciations for words that have none from eSpeak NG, and synthetic speech."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from asrport.arrays import Floats
from asrport.errors import log, some_of
from asrport.phonetics.alphabets import ipa_values, xsampa_to_ipa
from asrport.phonetics.espeak import SEPARATOR, Espeak, speaking
from asrport.phonetics.ipa import parse
from asrport.phonetics.lexicon import Lexicon, Pronunciation

MAX_WORD_LETTERS = 150
"""eSpeak NG cuts a longer word short."""

_SWITCH = re.compile(r"\([a-z][\w-]*\)")
_PROSODY = re.compile(r"[ˈˌ\-#^\"`.\d]|(?<=\w)ɜ$")  # eSpeak NG prints tone 3 as the vowel ɜ


def pronounce(words: Iterable[str], language: str) -> Lexicon:
    """eSpeak NG's pronunciation of each word, without stress or tone. Words that it cannot say are left out."""
    spoken, foreign = {}, []
    with speaking(language) as espeak:
        for word in dict.fromkeys(words):
            phonemes = _phonemes(espeak, word) if len(word) <= MAX_WORD_LETTERS else ""
            spoken[word] = _phones(phonemes)
            if _SWITCH.search(phonemes):
                foreign.append(word)
    if foreign:
        log.warning("eSpeak NG read these as words of another language, so check them: %s", some_of(foreign))
    return _lexicon(spoken)


def _phonemes(espeak: Espeak, word: str) -> str:
    text = " ".join(re.split(r"[\s_\[\]]", word.replace("İ", "i").replace("’", "'").lower()))
    # Alone, a letter is read by its name. Before a hyphen it is read as the word that it is in a sentence.
    return espeak.phonemes(text + "-" if len(text) == 1 else text)


def _phones(phonemes: str) -> tuple[str, ...]:
    phones: list[str] = []
    for phoneme in _SWITCH.sub(" ", phonemes).replace(SEPARATOR, " ").split():
        phone = _PROSODY.sub("", phoneme)
        if not parse(phone):  # some voices leave a phoneme's ASCII name, which is near X-SAMPA, in place of its IPA
            phone = xsampa_to_ipa(phone.replace("[", "_d"))
        is_modifier = all(unicodedata.category(sign) in ("Lm", "Mn") for sign in phone)
        if is_modifier and phones and parse(phones[-1] + phone):
            phones[-1] += phone
        elif phone:
            phones.append(phone)
    return tuple(unicodedata.normalize("NFC", phone) for phone in phones)


def _lexicon(spoken: Mapping[str, tuple[str, ...]]) -> Lexicon:
    if silent := [word for word, phones in spoken.items() if not phones]:
        log.warning("no pronunciation for %s", some_of(word[:40] for word in silent))
    entries = {word: (Pronunciation(phones),) for word, phones in spoken.items() if phones}
    return Lexicon(entries, ipa_values(Lexicon(entries).phones, "ipa"))


def synthesise(text: str, language: str, variant: str = "", rate: int = 175, pitch: int = 50) -> tuple[Floats, int]:
    """Synthetic speech between -1 and 1, and its sample rate.

    `variant` is a voice such as `m3` or `f2`, `rate` is in words a minute (80 to 450), and `pitch` runs from 0 to 99.
    """
    with speaking(language, variant) as espeak:
        return espeak.speech(text, rate, pitch), espeak.sample_rate
