"""The words of a text for which there is no lexicon to say what a word is."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.spelling import bare
from asrport.phonetics.transcripts import without_remarks
from asrport.phonetics.unspaced import characters, is_unspaced_script, lacks_spaces

_BREAK = re.compile(r'[,;!?¡¿/"“”„«»…–—、。，；：！？「」『』（）《》،؛؟।॥።፣၊။។་།]+|\.{2,}|-{2,}')
_EDGES = "'’‘`´′"
_QUOTED = re.compile(f"(?<!\\w)[{_EDGES}]\\w.*[{_EDGES}](?!\\w)")
_AT_AN_EDGE = re.compile(f"(?<!\\w)[{_EDGES}]\\w|\\w[{_EDGES}](?!\\w)")
_LENGTH = re.compile(r"[^\W\d][:·][^\W\d]")


def words_as_written(transcripts: Iterable[Sequence[str]], lexicon: Lexicon | None = None) -> list[list[str]]:
    """Each transcript without remarks and punctuation. Text without spaces is cut into characters.

    An apostrophe at the edge of a word is part of it, unless the text pairs them as quotation marks, and so is a last
    colon if the text has colons inside words.
    """
    lines = [" ".join(without_remarks(tokens, lexicon or Lexicon({}))) for tokens in transcripts]
    edged = [line for line in lines if _AT_AN_EDGE.search(line)]
    first = "" if 2 * sum(bool(_QUOTED.search(line)) for line in edged) > len(edged) else _EDGES
    last = first + ":·" * (100 * sum(bool(_LENGTH.search(line)) for line in lines) > len(lines))

    @cache
    def trimmed(token: str) -> str:
        if not (core := bare(token)):
            return ""
        before, _, after = token.partition(core)
        return before[-1:] * (before[-1:] in first) + core + after[: len(after) - len(after.lstrip(last))][:2]

    sentences = [[word for token in _BREAK.sub(" ", line).split() if (word := trimmed(token))] for line in lines]
    if not lacks_spaces(word for words in sentences for word in words):
        return sentences
    return [[part for word in words for part in _characters(word)] for words in sentences]


def _characters(word: str) -> list[str]:
    return [core for part in characters(word) if (core := bare(part))] if is_unspaced_script(word) else [word]
