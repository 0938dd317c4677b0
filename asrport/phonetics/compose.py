"""Putting a lexicon together: the words that it needs, and the whole of it in IPA."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from asrport.errors import InputError, some_of
from asrport.formats.text import read_lines
from asrport.phonetics.g2p import pronounce
from asrport.phonetics.ipa import NON_SPEECH
from asrport.phonetics.lexicon import Lexicon, gather
from asrport.phonetics.spelling import fold
from asrport.phonetics.transcripts import resolve


def read_written_words(path: Path) -> Iterator[list[str]]:
    """The words on each line of a list or a text. What follows a tab, such as a count or gloss, is not read."""
    return (line.split("\t")[0].split() for _, line in read_lines(path))


def unknown_words(transcripts: Iterable[Sequence[str]], lexicon: Lexicon) -> list[str]:
    """The words that a lexicon lacks, without noises. Of spellings that differ in case, small letters are kept."""
    unknown = {
        token.text for words in transcripts for token in resolve(words, lexicon) if not token.entry and not token.noise
    }
    return sorted({fold(word): word for word in sorted(unknown)}.values())


def completed(lexicon: Lexicon, transcripts: Iterable[Sequence[str]], language: str) -> Lexicon:
    """With the missing words added, as eSpeak NG says them."""
    words = unknown_words(transcripts, lexicon)
    return lexicon.merged(pronounce(words, language))


def in_ipa(lexicon: Lexicon) -> Lexicon:
    """With every phone written as its IPA value. Pauses and noises keep their names."""
    if odd := [phone for phone in lexicon.phones if phone not in lexicon.ipa and phone.lower() not in NON_SPEECH]:
        word = next(word for word, ways in lexicon.entries.items() if any(odd[0] in way.phones for way in ways))
        raise InputError(
            f"these phones have no IPA value: {some_of(odd)} ({odd[0]} is in {word})",
            "mend them, name another --alphabet, or drop --alphabet to keep the symbols",
        )
    entries = (
        (word, tuple(lexicon.ipa.get(phone, phone) for phone in way.phones), way.probability, way.output)
        for word, ways in lexicon.entries.items()
        for way in ways
    )
    return Lexicon(gather(entries), {value: value for value in lexicon.ipa.values()})
