"""Grapheme-to-phoneme conversion (G2P) and speech synthesis with eSpeak NG."""

import re
from collections.abc import Iterable

from asrport.arrays import Floats
from asrport.errors import log, some_of
from asrport.phonetics.espeak import speaking
from asrport.phonetics.espeak_symbols import SWITCH, may_have_tones, phones_of_phonemes
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.spelled_lexicon import pronounced_lexicon
from asrport.phonetics.text_normalisation import lowered

MAX_WORD_LETTERS = 150
"""eSpeak NG cuts a longer word short."""

_DOTLESS = ("tr", "az", "crh", "kaa")
_MANY_CAPITALS = 5


def pronounce(words: Iterable[str], language: str) -> Lexicon:
    """Return a lexicon of eSpeak NG's pronunciations, without stress. Words that it cannot say are left out.

    Words are read as written, but a list that is all in capitals is lower-cased, so as not to be read as abbreviations.
    """
    spoken, foreign, listed = {}, [], list(dict.fromkeys(words))
    in_capitals = len(listed) >= _MANY_CAPITALS and all(word == word.upper() for word in listed)
    with speaking(language) as espeak:
        for word in listed:
            cased = lowered(word, language.lower() in _DOTLESS) if in_capitals or len(word) == 1 else word
            text = _as_text(cased) if len(word) <= MAX_WORD_LETTERS else ""
            phonemes = espeak.phonemes(text)
            names = espeak.phonemes(text, in_ipa=False) if may_have_tones(phonemes) else ""
            spoken[word] = phones_of_phonemes(phonemes, names, language)
            if SWITCH.search(phonemes):
                foreign.append(word)
    if foreign:
        log.warning("eSpeak NG read these as words of another language, so check them: %s", some_of(foreign))
    lexicon = pronounced_lexicon(spoken, "ipa")
    if non_ipa := [phone for phone in lexicon.phones if phone not in lexicon.ipa]:
        log.warning("eSpeak NG gave symbols that are not IPA, so their sound is unknown: %s", some_of(non_ipa))
    return lexicon


def _as_text(word: str) -> str:
    text = " ".join(re.split(r"[\s_\[\]]", word.replace("’", "'")))
    # Alone, a letter is read by its name. Before a hyphen it is read as the word that it is in a sentence.
    return text + "-" if len(text) == 1 else text


def synthesise(text: str, language: str, variant: str = "", rate: int = 175, pitch: int = 50) -> tuple[Floats, int]:
    """Return synthetic speech between -1 and 1, and its sample rate.

    `variant` is a voice such as `m3` or `f2`, `rate` is in words a minute (80 to 450), and `pitch` runs from 0 to 99.
    """
    with speaking(language, variant) as espeak:
        return espeak.speech(text, rate, pitch), espeak.sample_rate
