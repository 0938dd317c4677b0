"""What makes two spellings of the same speech differ: punctuation inside a token, and the capitals of I."""

import re
import unicodedata
from collections.abc import Sequence

from asrport.phonetics.spelling import bare

_UNSPACED = re.compile("[\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003ffff]")
_IN_WORDS = frozenset("'’‘-‐‑.:_/·%&@#§*׳״་")
"""Signs that some spelling has inside its words."""


def unpunctuated(token: str) -> list[str]:
    """The words of a token. Punctuation parts them as a space would, except in a script that has no spaces."""
    word = bare(token)
    if word.isalnum():
        return [word]
    signs = list(word)
    for place in range(1, len(word) - 1):
        sign, neighbours = word[place], word[place - 1] + word[place + 1]
        if unicodedata.category(sign)[0] == "P" and not neighbours.isdecimal() and sign not in "%&@#§་":
            signs[place] = "" if _UNSPACED.search(neighbours) else sign if sign in _IN_WORDS else " "
    return [piece for piece in map(bare, "".join(signs).split()) if piece]


def with_small_i(one: Sequence[str], other: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """Two transcripts with İ as i. If they show Turkish spelling, I is ı, unless the other has that word with i."""
    text = "".join(one) + "".join(other)
    if "ı" not in text and "İ" not in text:
        return one, other

    def folded(words: Sequence[str], opposite: Sequence[str]) -> list[str]:
        dotted = {bare(word).lower() for word in opposite if "I" not in word}
        kept = (word if bare(word).lower() in dotted else word.replace("I", "ı") for word in words)
        return [word.replace("İ", "i") for word in kept]

    return folded(one, other), folded(other, one)
