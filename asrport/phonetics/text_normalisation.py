"""Text normalisation for written words: their case, and the punctuation around them."""

import re
import unicodedata
from collections.abc import Iterable

MAX_KEPT_PUNCTUATION = 3
"""The most punctuation marks that an entry is thought to have at one end, as in `...and`."""

APOSTROPHES = "'’ʼꞌ‘ʻ`´′"
LENGTH_MARKS = ":꞉·"
ZERO_WIDTH_SPACE = "\u200b"

WORD_DIVIDERS = f"{ZERO_WIDTH_SPACE}፡᛫⸱\U00010100\U0001039f\U000103d0\U0001091f"
"""The signs that Unicode has for dividing words."""

SMALL_CHEROKEE = re.compile("[\u13f8-\u13fd\uab70-\uabbf]")
"""Cherokee is written in what Unicode calls its capitals, and hardly ever in these."""

_SHAPES = str.maketrans(
    {**dict.fromkeys(APOSTROPHES, "'"), **dict.fromkeys("‐‑", "-"), "\u00ad": None, ZERO_WIDTH_SPACE: None}
)


def is_dotless(words: Iterable[str]) -> bool:
    """Return whether the words are of an alphabet, like the Turkish, in which I is the capital of ı and İ that of i."""
    listed = list(words)
    return 100 * sum("ı" in word or "İ" in word for word in listed) > len(listed)


def lowered(text: str, dotless: bool = False) -> str:
    """Return the text in lower case, with İ as i and, if `dotless`, I as ı. Cherokee keeps its usual signs."""
    text = (text.replace("I", "ı") if dotless else text).replace("İ", "i").lower()
    return text if text.isascii() else SMALL_CHEROKEE.sub(lambda sign: sign[0].upper(), text)


def fold(text: str) -> str:
    """Return a key that is the same in any case and Unicode form, and for any shape of apostrophe or hyphen."""
    return unicodedata.normalize("NFC", text.translate(_SHAPES).casefold().replace("i\u0307", "i"))


def _is_punctuation(sign: str) -> bool:
    return (unicodedata.category(sign)[0] == "P" and sign not in "%&@#§") or sign in "<>`´|~^="


def _core(token: str, first: str, last: str) -> tuple[int, int]:
    """Return the start and end of the token without the punctuation at its ends."""
    start, end = 0, len(token)
    while start < end and _is_punctuation(token[start]):
        start += 1
    while end > start and _is_punctuation(token[end - 1]):
        end -= 1
    if start == end:
        return start, end
    return len(token[:start].rstrip(first)), len(token) - len(token[end:].lstrip(last))


def bare(token: str, first: str = "", last: str = "") -> str:
    """Return the token without the punctuation at its ends. Signs that are read aloud, such as `%`, stay.

    So do the signs in `first` just before a word, and those in `last` just after it.
    """
    return token[slice(*_core(token, first, last))]


def trimmings(token: str, first: str = "", last: str = "") -> list[str]:
    """Return the token, then what is left as more and more punctuation is taken off its ends, down to `bare`."""
    start, end = _core(token, first, last)
    if start == end:
        return [token]
    starts = range(max(0, start - MAX_KEPT_PUNCTUATION), start + 1)
    ends = range(end, min(len(token), end + MAX_KEPT_PUNCTUATION) + 1)
    return [token, *sorted((token[i:j] for i in starts for j in ends if j - i < len(token)), key=len, reverse=True)]
