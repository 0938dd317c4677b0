"""Transcripts as people write them, turned into the lexicon's words."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.orthography import TSHEG
from asrport.phonetics.unspaced import is_unspaced_script, segment_words

MAX_NOISE_TOKENS = 12
"""A bracket that is not closed within so many tokens is only punctuation."""

MAX_PARTS = 12
"""The most parts that a compound is split into."""

_MAX_PHRASE_TOKENS = 4
_TOUCHING = re.compile(r"(?<=[^\s\[<{])(?=[\[<{])")
_ROUND = re.compile(r"[()]+")
_JOINT = re.compile(r"""([-‐‑–—'’ʼ/_,;.…:!?¡¿"“”„«»،؛؟।॥።፣]+)""")
_WIDE_JOINT = re.compile(r"""[,;:!?"“”…—、。，；：！？「」『』（）《》・၊။។་།]+""")


class Token(NamedTuple):
    """A word or noise of a transcript.

    `text` is the user's spelling without surrounding punctuation. `entry` is None if the lexicon lacks it.
    """

    text: str
    entry: str | None
    noise: bool = False


def resolve(tokens: Sequence[str], lexicon: Lexicon) -> list[Token]:
    """Return a transcript's words and noises, each with its lexicon entry. Punctuation that stands alone is dropped."""
    resolved: list[Token] = []
    tokens, position = _remarks_apart(tokens, lexicon), 0
    while position < len(tokens):
        matched, count = _noise(tokens, position, lexicon) or _words(tokens, position, lexicon)
        resolved += matched
        position += count
    return resolved


def single_words(tokens: Sequence[str], lexicon: Lexicon) -> list[str]:
    """Return the tokens, with their punctuation, that are not part of a bracketed remark or of a lexicon phrase."""
    kept: list[str] = []
    tokens, position = _remarks_apart(tokens, lexicon), 0
    while position < len(tokens):
        if remark := _noise(tokens, position, lexicon):
            kept += [token.text for token in remark[0][1:]]
        count = remark[1] if remark else _words(tokens, position, lexicon)[1] if lexicon else 1
        kept += [tokens[position]] * (count == 1 and not remark)
        position += count
    return kept


def _remarks_apart(tokens: Sequence[str], lexicon: Lexicon) -> Sequence[str]:
    """Return the orthography's tokens, with each remark split off from what it touches, as in `yes[laughs]`."""
    tokens = lexicon.orthography.tokens(tokens, lexicon.entries)
    if not _TOUCHING.search(" ".join(tokens)):
        return tokens
    return [part for token in tokens for part in ([token] if lexicon.lookup(token) else _TOUCHING.split(token))]


def _noise(tokens: Sequence[str], position: int, lexicon: Lexicon) -> tuple[list[Token], int] | None:
    """Return a remark that starts here, and how many tokens it takes."""
    if tokens[position] in lexicon.entries:
        return None
    text = " ".join(tokens[position : position + MAX_NOISE_TOKENS])
    if not (match := lexicon.orthography.remark.match(text)):
        return None
    remark, attached = match[1], text[match.end() :].split(" ")[0]
    entry = lexicon.spelled(remark)
    words = _words([attached], 0, lexicon)[0] if lexicon.orthography.bare(attached) else []
    return [Token(remark, entry, entry is None), *words], remark.count(" ") + 1


def _words(tokens: Sequence[str], position: int, lexicon: Lexicon) -> tuple[list[Token], int]:
    """Return the words of the token here, or the phrase that starts here, and how many tokens that takes."""
    token, orthography = tokens[position], lexicon.orthography
    bare, counts = orthography.bare, range(min(_MAX_PHRASE_TOKENS, len(tokens) - position), 1, -1)
    for count in counts if token.endswith(TSHEG) and not orthography.legacy else ():  # a word of several syllables
        if match := lexicon.match("".join(tokens[position : position + count])):
            return [Token(*match)], count
    if match := lexicon.match(token):
        return [Token(*match)], 1
    text = bare(token)
    if not text:
        return [], 1
    for count in counts:
        if match := lexicon.match("_".join(tokens[position : position + count])):
            return [Token(match[0].replace("_", " "), match[1])], count
    if lexicon and is_unspaced_script(text):
        cut = (word for stretch in _WIDE_JOINT.split(text) for word in segment_words(stretch, lexicon.lookup))
        return [Token(*(lexicon.match(word) or (bare(word), None))) for word in cut if bare(word)], 1
    if len(parts := _ROUND.split(text)) > 1:
        if text.count("(") != text.count(")") and not orthography.legacy:  # the other was trimmed off
            text = "".join(parts)
        if match := lexicon.match("".join(parts)):  # as in (be)cause
            return [Token(text, match[1])], 1
        if any(map(lexicon.match, parts)):  # as in yes(maybe)
            return [piece for part in parts for piece in _words([part], 0, lexicon)[0]], 1
    pieces = orthography.punctuation(_JOINT).split(text)
    return (len(pieces) < 2 * MAX_PARTS and _parts(pieces, lexicon)) or [Token(text, None)], 1


def _parts(pieces: list[str], lexicon: Lexicon) -> list[Token]:
    """Return the fewest known words that make up `pieces`, in which words and the joints between them alternate.

    A joint goes with the word before it (`l'homme`), the word after it (`John's`), or neither (`well-known`).
    """
    best: dict[int, list[Token]] = {0: []}
    for end in range(1, len(pieces) + 1, 2):
        for start in sorted(best):
            left, right = "".join(pieces[max(start - 1, 0) : start]), "".join(pieces[end : end + 1])
            word = "".join(pieces[start:end])
            match = next(filter(None, map(lexicon.match, (left + word + right, word))), None)
            if match and (end + 1 not in best or len(best[start]) + 1 < len(best[end + 1])):
                best[end + 1] = [*best[start], Token(*match)]
    return best.get(len(pieces) + 1, [])
