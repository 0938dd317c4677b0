"""Scripts that are written without spaces between words."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise

from asrport.phonetics.letter_values import LEADING_VOWELS, SMALL_KANA

# Thai and Lao, Tibetan, Myanmar, Khmer, Tai, kana, Han, Yi and Javanese.
_SCRIPTS = (
    "\u0e01-\u0edf\u0f40-\u0fbc\u1000-\u1049\u1050-\u109f\u1780-\u17d3\u1950-\u19df\u1a20-\u1a9f\u3005\u3041-\u30fa"
    "\u30fc\u3400-\u9fff\ua000-\ua48f\ua980-\ua9c0\uf900-\ufaff\U00020000-\U000323af"
)
_MARKS = (
    "\u0e30-\u0e3a\u0e47-\u0e4e\u0eb0-\u0ebc\u0ec8-\u0ecd\u0f71-\u0fbc\u102b-\u103e\u17b6-\u17d3\u1a55-\u1a7f"
    f"\ua9b3-\ua9c0\u3099\u309aー{SMALL_KANA}"
)
_STACKING = "\u1039\u17d2\u1a60"
_UNSPACED = re.compile(f"[{_SCRIPTS}]")
_ALPHABETIC = re.compile("[\u0e01-\u109f\u1780-\u1a9f\ua980-\ua9c0]")
_CHARACTER = re.compile(f"[{LEADING_VOWELS}]?[{_SCRIPTS}](?:[{_STACKING}].|[{_MARKS}])*|[^{_SCRIPTS}]+")
_GAP = re.compile(f"(?<=[{_SCRIPTS}]) (?=[{_SCRIPTS}])")
_LONGEST_WORD = 16
_USUAL_WORD = 4


def is_unspaced_script(text: str) -> bool:
    """Return whether the text has any character of a script that is written without spaces."""
    return not text.isascii() and _UNSPACED.search(text) is not None


def characters(text: str) -> list[str]:
    """Split text into characters, each with its vowel signs and marks. A stretch of any other script stays whole."""
    return _CHARACTER.findall(text)


def lacks_spaces(words: Iterable[str], by_script: bool = True) -> bool:
    """Return whether the tokens in unspaced scripts are too long to be single words.

    With `by_script`, words may be twice as long where a character is less than a syllable, as in Thai or Khmer.
    """
    lengths = [
        len(characters(word)) / (2 if by_script and _ALPHABETIC.search(word) else 1)
        for word in words
        if is_unspaced_script(word)
    ]
    return sum(length**2 for length in lengths) > _USUAL_WORD * sum(lengths)


def segment_words(text: str, is_known: Callable[[str], object]) -> list[str]:
    """Segment text into words, with the fewest unknown characters and then the fewest words.

    Unknown runs stay whole.
    """
    parts = characters(text)
    best = [(0, 0, 0, True)]  # up to each character: unknown characters, words, the last start, whether that is known
    for end in range(1, len(parts) + 1):
        starts = [at for at in range(max(0, end - _LONGEST_WORD), end) if is_known("".join(parts[at:end]))]
        options = [(best[start][0], best[start][1] + 1, start, True) for start in starts]
        unknown, count, start, was_known = best[-1]
        best.append(min([*options, (unknown + 1, count + was_known, end - 1 if was_known else start, False)]))
    cuts = [len(parts)]
    while cuts[-1]:
        cuts.append(best[cuts[-1]][2])
    return ["".join(parts[start:end]) for start, end in pairwise(reversed(cuts))]


def without_spaces(text: str) -> str:
    """Return the text without the spaces that stand between two characters of an unspaced script."""
    return _GAP.sub("", text)
