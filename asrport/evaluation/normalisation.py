"""Text normalisation for scoring: punctuation inside a token, apostrophes, and the capitals of I."""

import unicodedata
from collections.abc import Callable, Sequence
from itertools import chain

from asrport.phonetics.text_normalisation import APOSTROPHES, WORD_DIVIDERS, bare, is_dotless

_IN_WORDS = frozenset("'’‘-‐‑.:_/·%&@#§*׳״་")
"""Signs that some spelling has inside its words."""
_DIVIDERS = str.maketrans(dict.fromkeys(WORD_DIVIDERS, " "))
_STRAIGHT = str.maketrans(dict.fromkeys(APOSTROPHES, "'"))


def unpunctuated(token: str, letters: str = "") -> list[str]:
    """Return the words of a token. Punctuation parts them as a space would, except in a script that has no spaces.

    The signs in `letters` are no punctuation.
    """
    word = bare(token, letters, letters)
    if word.isalnum():
        return [word]
    from asrport.phonetics.unspaced import is_unspaced_script  # its tables would slow every start by a third

    signs = list(word)
    for place in range(1, len(word) - 1):
        sign, neighbours = word[place], word[place - 1] + word[place + 1]
        if unicodedata.category(sign)[0] == "P" and not neighbours.isdecimal() and sign not in f"%&@#§་{letters}":
            signs[place] = "" if is_unspaced_script(neighbours) else sign if sign in _IN_WORDS else " "
    return [piece for part in "".join(signs).split() if (piece := bare(part, letters, letters))]


def divided(token: str) -> list[str]:
    """Return the words of a token that has Unicode's word dividers, such as `፡`, in the place of spaces."""
    return [token] if token.isascii() or (spaced := token.translate(_DIVIDERS)) == token else spaced.split()


def straightened(word: str) -> str:
    """Return the word with every shape of apostrophe as `'`, as a lexicon matches it."""
    return word.translate(_STRAIGHT)


def capital_i_mapper(transcripts: Sequence[Sequence[str]]) -> Callable[[Sequence[str]], Sequence[str]]:
    """Return a function that maps İ to i and, if the transcripts look Turkish, I to ı. `str.lower` does neither."""
    if not any("ı" in text or "İ" in text for text in map("".join, transcripts)):
        return lambda words: words
    table = str.maketrans("İI", "iı" if is_dotless(chain.from_iterable(transcripts)) else "iI")
    return lambda words: [word if word == "I" else word.translate(table) for word in words]
