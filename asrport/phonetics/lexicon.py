"""Words and their pronunciations, in the user's own spelling and symbols, with each symbol's IPA value beside them."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from asrport.errors import InputError, log, some_of
from asrport.formats.dictionary import read_dictionary
from asrport.formats.htk.dictionary import Entry, format_entries, read_entries
from asrport.formats.output_rule import OutputKind
from asrport.formats.text import read_text
from asrport.phonetics import typed_ipa
from asrport.phonetics.alphabets import (
    ALPHABETS,
    PHONETIC_ALPHABETS,
    guess_alphabet,
    has_ipa_letters,
    ipa_values,
    xsampa_to_ipa,
)
from asrport.phonetics.ipa import NON_SPEECH
from asrport.phonetics.orthography import Orthography
from asrport.phonetics.spelling_rules import Spelling
from asrport.phonetics.text_normalisation import fold, is_dotless, lowered, trimmings

_READINGS = {
    **PHONETIC_ALPHABETS,
    "ipa": "IPA, though they are plain letters",
    "symbols": "symbols with no known sound, as they are not IPA",
    "graphemes": "the letters of the spelling",
}


class Pronunciation(NamedTuple):
    """One pronunciation of a word.

    `output` is HTK's output symbol: what a decoder prints in place of the word.
    """

    phones: tuple[str, ...]
    probability: float = 1.0
    output: str | None = None


@dataclass(frozen=True)
class Lexicon:
    """A pronunciation dictionary.

    `ipa` maps a phone to its normalised IPA. A phone with no known value is absent from it.

    The values of `guessed` phones come from the look of a letter alone, and speech may overrule them.
    `spelling` holds the letter-to-sound rules that pronounced the words, if rules did.
    `orthography` says how transcripts are cut into words and remarks.
    """

    entries: Mapping[str, tuple[Pronunciation, ...]]
    ipa: Mapping[str, str] = field(default_factory=dict)
    guessed: frozenset[str] = frozenset()
    spelling: Spelling | None = None
    orthography: Orthography = field(default_factory=Orthography)

    def __len__(self) -> int:
        return len(self.entries)

    @cached_property
    def phones(self) -> tuple[str, ...]:
        """The phone inventory, sorted."""
        return tuple(sorted({phone for ways in self.entries.values() for way in ways for phone in way.phones}))

    @cached_property
    def _folded(self) -> dict[str, str]:
        # Of words that differ only in case, the one in small letters sorts last and wins.
        return {fold(lowered(word, self._is_dotless)): word for word in sorted(self.entries)}

    @cached_property
    def _is_dotless(self) -> bool:
        return is_dotless(self.entries)

    def spelled(self, text: str) -> str | None:
        """Return the entry spelt as `text`, ignoring case and the shape of apostrophes and hyphens, or None."""
        if text in self.entries:
            return text
        for lower in (lowered(text, self._is_dotless), lowered(text, not self._is_dotless)):
            if entry := lower if lower in self.entries else self._folded.get(fold(lower)):
                return entry
        return None

    def match(self, token: str) -> tuple[str, str] | None:
        """Return (text, entry) for the longest entry left by trimming punctuation off the token's ends, or None."""
        if token in self.entries:
            return token, token
        texts = trimmings(token, self.orthography.letters, self.orthography.final_letters)
        return next(((text, entry) for text in texts if (entry := self.spelled(text))), None)

    def lookup(self, token: str) -> str | None:
        """Return the entry for a token of running text, allowing for case and punctuation, or None if it is OOV."""
        match = self.match(token)
        return match[1] if match else None

    def merged(self, other: "Lexicon") -> "Lexicon":
        """Return the union of both lexicons. Where they disagree on a probability or anything else, this one wins."""
        entries = dict(self.entries)
        for word, ways in other.entries.items():
            entries[word] = _united(entries[word], ways) if word in entries else ways
        guessed = self.guessed | other.guessed.difference(self.ipa)
        return Lexicon(entries, {**other.ipa, **self.ipa}, guessed, self.spelling or other.spelling, self.orthography)

    def without_final_pauses(self) -> "Lexicon":
        """Return the lexicon without HTK's word-final `sp` or `sil`, for a model that adds its own pauses."""
        if "sp" not in self.phones and "sil" not in self.phones:
            return self
        entries = (
            (word, _unpaused(way.phones), way.probability, way.output)
            for word, ways in self.entries.items()
            for way in ways
        )
        return replace(self, entries=group_entries(entries))


def _unpaused(phones: tuple[str, ...]) -> tuple[str, ...]:
    while len(phones) > 1 and phones[-1] in ("sp", "sil"):
        phones = phones[:-1]
    return phones


def _united(known: tuple[Pronunciation, ...], more: Iterable[Pronunciation]) -> tuple[Pronunciation, ...]:
    return known + tuple(way for way in more if all(way.phones != earlier.phones for earlier in known))


def group_entries(entries: Iterable[Entry]) -> dict[str, tuple[Pronunciation, ...]]:
    """Return the entries' pronunciations grouped by word. Of those with the same phones, the first is kept."""
    words: dict[str, tuple[Pronunciation, ...]] = {}
    for word, phones, probability, output in entries:
        ways = (Pronunciation(phones, probability, output),)
        words[word] = _united(words[word], ways) if word in words else ways
    return words


def output_symbols(entries: Mapping[str, tuple[Pronunciation, ...]]) -> dict[str, str]:
    """Return what is printed for each word that has an output symbol."""
    return {word: ways[0].output for word, ways in entries.items() if ways[0].output is not None}


def read_lexicon(paths: Sequence[Path], alphabet: str | None = None, known: Collection[str] = ()) -> Lexicon:
    """Read and merge users' lexicons.

    Without `alphabet` it is guessed, and any guess but unmistakable IPA is logged. A file that uses only a model's
    `known` phones is never re-segmented.
    """
    if alphabet is not None and alphabet not in ALPHABETS:
        raise InputError(f"no alphabet is called {alphabet}", f"choose one of {', '.join(ALPHABETS)}")
    lexicons = [_of_entries(read_dictionary(path), path, alphabet, known) for path in paths]
    return reduce(Lexicon.merged, lexicons or [Lexicon({})])


def given_lexicon(pronunciations: Mapping[str, str | Sequence[str]], known: Collection[str]) -> Lexicon:
    """Return the lexicon of a mapping from each word to its phones, as in a file, or to a list of such strings."""
    entries: list[Entry] = []
    for word, ways in pronunciations.items():
        spoken = [tuple(normalize("NFC", way).split()) for way in ([ways] if isinstance(ways, str) else ways)]
        if not (spoken and all(spoken)):
            raise InputError(f"{word} has no pronunciation", "give its phones, with spaces between them")
        entries += [(normalize("NFC", word), phones, 1.0, None) for phones in spoken]
    return _of_entries(entries, Path("the pronunciations"), None, known)


def _of_entries(entries: list[Entry], path: Path, alphabet: str | None, known: Collection[str]) -> Lexicon:
    spoken: Sequence[tuple[str, ...]] = [entry[1] for entry in entries]
    symbols = set(chain.from_iterable(spoken))
    all_known = symbols.difference(NON_SPEECH).issubset(known)
    if (
        not all_known
        and alphabet in (None, "ipa")
        and (toned := typed_ipa.with_tone_digits_attached(spoken)) is not spoken
    ):
        log.info("%s: read the numbers as tones of the vowels before them", path)
        spoken, alphabet, entries = toned, "ipa", _with_phones(entries, toned)
    alphabet = alphabet or _announced_alphabet(entries, symbols, all_known, path)
    if not all_known and alphabet == "xsampa" and typed_ipa.is_unspaced(_xsampa_in_ipa(spoken[:100])):
        spoken, alphabet = _xsampa_in_ipa(spoken), "ipa"
    if not all_known and alphabet == "ipa" and (tidied := typed_ipa.tidy(spoken)) is not spoken:
        log.info("%s: cut the IPA into phones, leaving out syllable and stress marks between them", path)
        entries = _with_phones(entries, tidied)
    symbols = {phone for entry in entries for phone in entry[1]}
    values = ipa_values(symbols, alphabet)
    unknown = sorted(symbol for symbol in symbols - values.keys() if symbol.lower() not in NON_SPEECH)
    if unknown and alphabet in PHONETIC_ALPHABETS:
        name = PHONETIC_ALPHABETS[alphabet]
        log.warning("%s: these symbols are not %s, so their sound is unknown: %s", path, name, some_of(unknown))
    return Lexicon(group_entries(entries), values, frozenset(values if alphabet == "graphemes" else ()))


def _with_phones(entries: list[Entry], spoken: Sequence[tuple[str, ...]]) -> list[Entry]:
    return [(word, phones, p, output) for (word, _, p, output), phones in zip(entries, spoken, strict=True)]


def _xsampa_in_ipa(spoken: Sequence[tuple[str, ...]]) -> list[tuple[str, ...]]:
    return [tuple(unicodedata.normalize("NFC", xsampa_to_ipa(field)) for field in fields) for fields in spoken]


def _announced_alphabet(entries: list[Entry], symbols: set[str], all_known: bool, path: Path) -> str:
    """Guess the file's alphabet, and log the guess unless it is unmistakably IPA."""
    words = [(word, _unpaused(phones)) for word, phones, _, _ in entries[:: len(entries) // 200 + 1]]
    sample = [entry for entry in words if entry[1][0].lower() not in NON_SPEECH]
    spelled = sum(_letters(word) == _letters("".join(phones)) for word, phones in sample) > 0.95 * len(sample)
    if typed_ipa.is_unspaced([entry[1] for entry in sample]):
        alphabet = "symbols" if all_known or (spelled and not has_ipa_letters(symbols)) else "ipa"  # whole-word models
    else:
        alphabet = guess_alphabet(typed_ipa.bare_symbols(symbols), spelled)
    if alphabet != "ipa" or all(symbol.isascii() for symbol in symbols):
        log.warning("%s: phones are read as %s; confirm or change that with --alphabet", path, _READINGS[alphabet])
    return alphabet


def _letters(text: str) -> str:
    return "".join(sign for sign in unicodedata.normalize("NFD", text.casefold()) if sign.isalpha())


def format_lexicon(lexicon: Lexicon) -> str:
    """Return the lexicon in HTK's dictionary syntax, sorted by word."""
    return format_entries((word, *way) for word in sorted(lexicon.entries) for way in lexicon.entries[word])


def _is_written_lexicon(path: Path) -> bool:
    """Return whether the file is exactly what `format_lexicon` writes, and not sorted prose with words for phones."""
    lexicon = Lexicon(read_htk_dictionary(path))
    phones = {*map(str.lower, lexicon.phones)} - {"sil", *map(str.lower, lexicon.entries)}
    words = sum(bool(re.fullmatch(r"[^\W\d_ʰ-˿]{3,}\W*", phone)) for phone in phones)
    return 2 * words < max(len(phones), 1) and format_lexicon(lexicon) == read_text(path)


LEXICON_FILE = OutputKind("a lexicon", _is_written_lexicon)


def read_htk_dictionary(path: Path) -> dict[str, tuple[Pronunciation, ...]]:
    """Read exactly what `format_lexicon` wrote, guessing nothing."""
    return group_entries(read_entries(path))
