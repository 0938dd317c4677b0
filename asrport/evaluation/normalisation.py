"""Text normalisation for scoring: punctuation inside a token, and the capitals of I."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from asrport.phonetics.text_normalisation import bare

_UNSPACED = re.compile("[\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff\U00020000-\U0003ffff]")
_IN_WORDS = frozenset("'’‘-‐‑.:_/·%&@#§*׳״་")
"""Signs that some spelling has inside its words."""
_TURKISH_SHARE = 0.02  # a name or two in other text is no sign


def unpunctuated(token: str) -> list[str]:
    """Return the words of a token. Punctuation parts them as a space would, except in a script that has no spaces."""
    word = bare(token)
    if word.isalnum():
        return [word]
    signs = list(word)
    for place in range(1, len(word) - 1):
        sign, neighbours = word[place], word[place - 1] + word[place + 1]
        if unicodedata.category(sign)[0] == "P" and not neighbours.isdecimal() and sign not in "%&@#§་":
            signs[place] = "" if _UNSPACED.search(neighbours) else sign if sign in _IN_WORDS else " "
    return [piece for piece in map(bare, "".join(signs).split()) if piece]


def capital_i_mapper(transcripts: Sequence[Sequence[str]]) -> Callable[[Sequence[str]], Sequence[str]]:
    """Return a function that maps İ to i and, if the transcripts look Turkish, I to ı. `str.lower` does neither."""
    signs = sum(text.count("ı") + text.count("İ") for text in map("".join, transcripts))
    if not signs:
        return lambda words: words
    is_turkish = signs > _TURKISH_SHARE * sum(map(len, transcripts))
    table = str.maketrans("İI", "iı" if is_turkish else "iI")
    return lambda words: [word if word == "I" else word.translate(table) for word in words]
