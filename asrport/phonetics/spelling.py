"""Written words: their case, the punctuation around them, and their letters."""

import unicodedata

MAX_KEPT_PUNCTUATION = 3
"""The most punctuation marks that an entry is thought to have at one end, as in `...and`."""

_SHAPES = str.maketrans({**dict.fromkeys("’‘ʼʻ`´′", "'"), **dict.fromkeys("‐‑", "-"), "\u00ad": None})


def fold(text: str) -> str:
    """A key that is the same in any case and Unicode form, and for any shape of apostrophe or hyphen."""
    return unicodedata.normalize("NFC", text.translate(_SHAPES).casefold().replace("i\u0307", "i"))


def _is_punctuation(sign: str) -> bool:
    return (unicodedata.category(sign)[0] == "P" and sign not in "%&@#§") or sign in "<>`´|~^="


def _core(token: str) -> tuple[int, int]:
    start, end = 0, len(token)
    while start < end and _is_punctuation(token[start]):
        start += 1
    while end > start and _is_punctuation(token[end - 1]):
        end -= 1
    return start, end


def bare(token: str) -> str:
    """A token without the punctuation at its ends. Signs that are read aloud, such as `%`, stay."""
    return token[slice(*_core(token))]


def trimmings(token: str) -> list[str]:
    """The token, then what is left as more and more punctuation is taken off its ends."""
    start, end = _core(token)
    if start == end:
        return [token]
    starts = range(max(0, start - MAX_KEPT_PUNCTUATION), start + 1)
    ends = range(end, min(len(token), end + MAX_KEPT_PUNCTUATION) + 1)
    return [token, *sorted((token[i:j] for i in starts for j in ends if j - i < len(token)), key=len, reverse=True)]


def graphemes(word: str) -> tuple[str, ...]:
    """A word's letters and digits in small case, each with its accents.

    Vowel signs of Indic scripts and the parts of Hangul syllables are sounds of their own, so they stand alone.
    """
    letters: list[str] = []
    for sign in unicodedata.normalize("NFD", word.lower().replace("i\u0307", "i")):
        kind = unicodedata.category(sign)[0]
        if kind == "M" and letters and _is_accent(sign):
            letters[-1] += sign
        elif kind in "LMN":
            letters.append(sign)
    return tuple(unicodedata.normalize("NFC", letter) for letter in letters)


def _is_accent(mark: str) -> bool:
    return not any(part in unicodedata.name(mark, "") for part in ("VOWEL", "SARA ", "ANUSVARA", "VISARGA"))
