"""Text as people write it, turned into the sentences that a language model counts."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from asrport.corpus.texts import read_written
from asrport.errors import InputError, Skipped, log, some_of
from asrport.formats.arpa import MARKERS, UNKNOWN
from asrport.formats.text import read_lines
from asrport.lm.blocks import Phrase
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.orthography_guess import with_orthography
from asrport.phonetics.text_normalisation import is_dotless, lowered
from asrport.phonetics.transcripts import resolve

_BRACKET = re.compile(r"[\[<{(【]")


def read_sentences(
    path: Path, skipped: Skipped, vocabulary: Iterable[str] = (), ids: bool = False, *, tier: Sequence[str] = ()
) -> list[Phrase]:
    """Read normalised sentences from a corpus, its transcript files, a table or plain text, as `read_written` does.

    With `ids`, each line starts with an utterance id. Words are spelled as in `vocabulary`.
    """
    lines = read_written(path, skipped, tier, ids, whole=True)
    if not ids and _start_with_ids(lines):
        log.warning("%s: each line seems to start with an utterance's name; if so, add --ids", path)
    sentences = [words for words in _spelled(lines, vocabulary) if words]
    if not sentences:
        raise InputError("holds no sentences", "write one sentence a line", path)
    return sentences


def in_phones(sentences: Iterable[Phrase], lexicon: Lexicon) -> list[Phrase]:
    """Return the sentences as phones, by each word's first pronunciation. OOV words are left out, with a warning."""
    known, unknown, spoken = lexicon.entries, dict[str, None](), []
    for words in sentences:
        unknown |= dict.fromkeys(word for word in words if word not in known)
        spoken.append(tuple(phone for word in words if word in known for phone in known[word][0].phones))
    if not any(spoken):
        raise InputError(f"none of the text's words is in the lexicon: {some_of(unknown)}", "give one that has them")
    if unknown:
        log.warning("not in the lexicon, so left out of the phones: %s", some_of(unknown))
    return list(filter(None, spoken))


def read_examples(path: Path, vocabulary: Iterable[str] = ()) -> list[list[Phrase]]:
    """Read the examples for `block_chain`: one sentence a line, with `|` between its blocks."""
    rows = [(number, line.split("|")) for number, line in read_lines(path)]
    for number, blocks in rows:
        if len(blocks) != len(rows[0][1]):
            cause = f"has {len(blocks)} block(s), but line {rows[0][0]} has {len(rows[0][1])}"
            raise InputError(cause, "write every | on every line, also beside an empty block", path, number)
    phrases = _spelled([block for _, blocks in rows for block in blocks], vocabulary)
    examples = [[next(phrases) for _ in blocks] for _, blocks in rows]
    if not any(map(any, examples)):
        raise InputError("holds no examples", "write lines such as `hello | may I speak to | Ana`", path)
    return [example for example in examples if any(example)]


def _start_with_ids(lines: list[str]) -> bool:
    firsts = [line.split()[0] for line in lines[:100]]
    return len(set(firsts)) == len(firsts) > 1 and all(re.search(r"[\d_-]", first) for first in firsts)


def _spelled(lines: list[str], vocabulary: Iterable[str]) -> Iterator[Phrase]:
    """Yield each line's words as the vocabulary spells them, without punctuation or remarks.

    OOV words are lower-cased, unless the whole text is in capitals, as it is for some lexicons.
    """
    lexicon = with_orthography(Lexicon({word: () for word in vocabulary if word not in MARKERS}), map(str.split, lines))
    dotless = is_dotless({token for line in lines for token in line.split()})
    has_phrases = any("_" in word for word in lexicon.entries)
    in_capitals = all(line == line.upper() for line in lines)

    def words(*tokens: str) -> Phrase:
        return tuple(
            token.entry or (token.text if in_capitals else lowered(token.text, dotless))
            for token in resolve(tokens, lexicon)
            if not token.noise or token.text == UNKNOWN
        )

    cached_words = cache(words)
    for line in lines:
        if has_phrases or _BRACKET.search(line):  # only then does a token depend on its neighbours
            yield words(*line.split())
        else:
            yield tuple(word for token in line.split() for word in cached_words(token))
