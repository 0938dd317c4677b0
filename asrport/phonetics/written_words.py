"""Collecting the vocabulary of a text, in order to make a lexicon for it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from asrport.errors import log, some_of
from asrport.formats.dictionary import MAX_PHONES
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.text_normalisation import bare, fold
from asrport.phonetics.transcripts import resolve, single_words
from asrport.phonetics.unspaced import characters, is_unspaced_script, lacks_spaces

_BREAK = re.compile(r'[,;!?¡¿/"“”„«»…–—、。，；：！？「」『』（）《》،؛؟।॥።፣၊။។་།]+|\.{2,}|-{2,}')
_ROUND = re.compile("[()]")
_EDGES = "'’‘`´′"
_QUOTED = re.compile(f"(?<!\\w)[{_EDGES}]\\w.*[{_EDGES}](?!\\w)")
_AT_AN_EDGE = re.compile(f"(?<!\\w)[{_EDGES}]\\w|\\w[{_EDGES}](?!\\w)")
_LENGTH = re.compile(r"[^\W\d][:·][^\W\d]")


def distinct_words(transcripts: Iterable[Sequence[str]], lexicon: Lexicon) -> list[str]:
    """Return the transcripts' sorted vocabulary, without remarks, punctuation or the lexicon's phrases.

    Text without spaces is segmented by the lexicon, or else into characters.

    An apostrophe at the edge of a word is part of it, unless the text pairs them as quotation marks, and so is a last
    colon if the text has colons inside words. A word of over `MAX_PHONES` characters is left out.
    """
    orthography = lexicon.orthography
    lines = [" ".join(single_words(tokens, lexicon)) for tokens in transcripts]
    edged = [line for line in lines if _AT_AN_EDGE.search(line)]
    first = "" if 2 * sum(bool(_QUOTED.search(line)) for line in edged) > len(edged) else _EDGES
    last = first + ":·" * (100 * sum(bool(_LENGTH.search(line)) for line in lines) > len(lines))

    def trimmed(token: str) -> str:
        before, core, after = token.partition(orthography.bare(token))
        core = core if orthography.legacy else _ROUND.sub("", core)  # as in (be)cause
        word = before[-1:] * (before[-1:] in first) + core + after[: len(after) - len(after.lstrip(last))][:2]
        return max(word, (lexicon.match(token) or ("",))[0], key=len)

    tokens = set(orthography.punctuation(_BREAK).sub(" ", " ".join(lines)).split())
    words = {trimmed(token) for token in tokens if bare(token)}
    if lacks_spaces(words, by_script=not orthography.legacy):
        log.info("the text has no spaces, so what the lexicon lacks is cut into characters")
        words = {part for word in words for part in _parts(word, lexicon)}
    if long := sorted(f"{word[:40]}…" for word in words if len(word) > MAX_PHONES):
        log.warning("not taken for words, as they have over %d characters: %s", MAX_PHONES, some_of(long))
    return sorted(word for word in words if len(word) <= MAX_PHONES)


def _parts(word: str, lexicon: Lexicon) -> list[str]:
    if not is_unspaced_script(word):
        return [word]
    cut = ([text] if entry else map(bare, characters(text)) for text, entry, _ in resolve([word], lexicon))
    return [part for parts in cut for part in parts if part]


def missing_words(words: Sequence[str], lexicon: Lexicon, written: Callable[[str], str]) -> list[str]:
    """Return the words that the lexicon lacks, or has only in a form that differs after normalising by `written`."""

    def is_missing(word: str) -> bool:
        entries = [token.entry for token in resolve([word], lexicon)]
        return None in entries or (len(entries) == 1 and written(entries[0] or "") != written(word))

    return list(filter(is_missing, words) if lexicon else words)


def merge_case_variants(lexicon: Lexicon) -> Lexicon:
    """Return the lexicon with one entry for homophones that differ only in case or the shape of a sign.

    The one that sorts last, which is the lower-case one, is kept. Spellings that share a pronunciation are logged.
    """
    alike: dict[tuple[Pronunciation, ...], list[str]] = defaultdict(list)
    for word in sorted(lexicon.entries):
        alike[lexicon.entries[word]].append(word)
    kept = replace(lexicon, entries={word: ways for ways, words in alike.items() for word in _lower_forms(words)})
    lost = (word for word, ways in lexicon.entries.items() if kept.entries.get(kept.spelled(word) or "") != ways)
    entries = {**kept.entries, **{word: lexicon.entries[word] for word in lost}}
    groups = [words for words in alike.values() if len(words) > 1]
    if lexicon.spelling and not any(letter[0].isupper() for letter in lexicon.spelling.sounds):
        # No capital has a sound of its own, so to name every word that starts a sentence would tell nothing.
        groups = [words for words in groups if len({word[0].lower() + word[1:] for word in words}) > 1]
    if same := [" = ".join(words) for words in sorted(groups, key=lambda words: -len(_lower_forms(words)))]:
        log.info("different spellings with one pronunciation: %s", some_of(same))
    return replace(lexicon, entries=dict(sorted(entries.items())))


def _lower_forms(words: Sequence[str]) -> list[str]:
    """Return the last of each group of sorted words that fold alike, which is the lower-case one."""
    return list({fold(word): word for word in words}.values())
