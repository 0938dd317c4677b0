"""Cutting a written word into letters, each with the marks that belong to it."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from asrport.phonetics.chart import STRESS, TIES, VOWELS
from asrport.phonetics.letter_values import is_tone, usual_sounds
from asrport.phonetics.text_normalisation import APOSTROPHES, LENGTH_MARKS

_LONGEST_LETTER = 5
_SOUNDS_OF_THEIR_OWN = re.compile("VOWEL|SARA |ANUSVARA|VISARGA|MAI HAN|POINT (?!DAGESH|S.?IN)|FATHA|DAMMA|KASRA")
_PRENASALS = "ⁿᵐᵑᶮ"
_VIRAMA = 9  # Unicode's combining class


def is_virama(letter: str) -> bool:
    """Return whether the letter is a virama, which cancels a Brahmic consonant's inherent vowel."""
    return unicodedata.combining(letter[0]) == _VIRAMA


def is_vowel_letter(letter: str) -> bool:
    """Return whether the letter's usual sounds include a vowel."""
    return any(sign in VOWELS for sign in unicodedata.normalize("NFD", "".join(usual_sounds(letter) or ())))


def decompose_hangul(text: str) -> str:
    """Return the text in NFC, but with Hangul syllables decomposed into jamo."""
    text = unicodedata.normalize("NFC", text)
    return re.sub("[\uac00-\ud7a3]+", lambda syllables: unicodedata.normalize("NFD", syllables[0]), text)


def _belongs(sign: str, letter: str) -> bool:
    """Return whether a sign is part of the letter before it."""
    kind = unicodedata.category(sign)
    if is_tone(sign) and kind[0] != "M":
        return is_tone(letter)
    if letter[-1] in TIES or letter in _PRENASALS:
        return kind[0] == "L"
    if unicodedata.category(letter[0])[0] not in "LM" or letter[0] in STRESS:
        return False
    if kind[0] == "M":
        return not (is_virama(sign) or _SOUNDS_OF_THEIR_OWN.search(unicodedata.name(sign, "")))
    if sign in APOSTROPHES:  # after a vowel it is a glottal stop
        return letter[-1] not in APOSTROPHES and not is_vowel_letter(letter)
    if sign in _PRENASALS:
        return False
    return sign in LENGTH_MARKS or sign in "˞ー" or (kind == "Lm" and sign not in STRESS and sign < "\u0370")


@lru_cache(maxsize=1 << 16)
def single_letters(word: str) -> tuple[str, ...]:
    """Split a word into letters, each with its marks, without joining digraphs.

    No character is dropped. A run of tone digits is one letter, and so is each punctuation mark.
    """
    letters: list[str] = []
    for sign in decompose_hangul(word):
        if letters and _belongs(sign, letters[-1]):
            letters[-1] += sign
        else:
            letters.append(sign)
    return tuple(letters)


def split_into_letters(word: str, known: Collection[str]) -> tuple[str, ...]:
    """Split a word into the longest `known` letters, from the left. A digraph keeps its last letter's marks."""
    singles, letters, start = single_letters(word), [], 0
    while start < len(singles):
        for end in range(min(len(singles), start + _LONGEST_LETTER), start, -1):
            letter = "".join(singles[start:end])
            if letter in known or (
                end > start + 1 and "".join(singles[start : end - 1]) + singles[end - 1][0] in known
            ):
                letters.append(letter)
                break
        else:
            letters += [letter[:-1], letter[-1]] if len(letter) > 1 and letter[-1] in known else [letter]
        start = end
    return tuple(letters)
