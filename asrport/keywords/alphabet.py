"""The letters that a model can recognise, and the way from a query to them."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

from asrport.errors import InputError, some_of
from asrport.keywords.confusion_network import NO_LETTER, WORD_BOUNDARY
from asrport.lm.character_lm import BOUNDARY
from asrport.model.acoustic import Model
from asrport.phonetics.chart import TONE_SIGNS, TONES
from asrport.phonetics.letters import single_letters, split_into_letters
from asrport.phonetics.orthography import Orthography
from asrport.phonetics.text_normalisation import fold, lowered

WILDCARD = "*"

Pattern = list[tuple[int, ...]]
"""For each letter or word boundary of a query, the numbers of the letters that count as it. A wildcard has none."""

_TONE_MARKS = re.compile(f"[{TONES}{TONE_SIGNS}]")


@dataclass(frozen=True)
class Alphabet:
    """Single letters, numbered by their place. A digraph is two, so that a part of a word may begin inside it."""

    letters: tuple[str, ...]

    @staticmethod
    def of(model: Model) -> "Alphabet":
        """Return the letters of the model's character head, or else of its own language model or its lexicon."""
        head, ngram = model.heads.get("characters"), model.word_ngram or (model.spelling and model.letter_ngram)
        units = head.units.symbols if head else ngram.vocabulary if ngram else model.lexicon.entries
        texts = (printed(model, unit) if not head else unit for unit in units if unit != BOUNDARY)
        return Alphabet(("", " ", *sorted({letter for text in texts for letter in single_letters(text)} - {" "})))

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {letter: number for number, letter in enumerate(self.letters)} | {BOUNDARY: WORD_BOUNDARY}

    def spell(self, text: str) -> list[int]:
        """Return the numbers of the letters of one of the model's own units or words."""
        letters = [text] if text == BOUNDARY else single_letters(text)
        return [self._numbers[letter] for letter in letters if letter in self._numbers]


def printed(model: Model, word: str) -> str:
    """Return a word as the model prints it: an HTK dictionary may give it another output symbol, or none."""
    ways = () if model.spelling else model.lexicon.entries.get(word, ())
    return word if not ways or ways[0].output is None else ways[0].output


class QueryReader:
    """Turns queries into patterns. Case never counts, nor do tone marks with `ignore_tones`."""

    def __init__(self, alphabet: Alphabet, orthography: Orthography, ignore_tones: bool) -> None:
        self._orthography, self._ignore_tones, self._dotless = orthography, ignore_tones, "ı" in alphabet.letters
        self._known = {self._plain(letter) for letter in alphabet.letters}
        self._alike: dict[str, tuple[int, ...]] = {}
        for number, letter in enumerate(alphabet.letters):
            key = fold(self._plain(letter))
            self._alike[key] = (*self._alike.get(key, ()), number)

    @property
    def ignored(self) -> tuple[int, ...]:
        """The numbers that count as no letter, such as those of tone digits."""
        return self._alike.get("", (NO_LETTER,))

    def pattern(self, query: str) -> Pattern:
        """Return a query's pattern. Raise InputError if it has no letters, or some that the model lacks."""
        words = (
            WILDCARD * token.startswith(WILDCARD) + self._orthography.bare(token) + WILDCARD * token.endswith(WILDCARD)
            for token in self._orthography.divided(self._plain(query).split())
        )
        text = re.sub(r"\*+", WILDCARD, f" {' '.join(filter(None, words))} ").removeprefix(" *").removesuffix("* ")
        if not text.strip("* "):
            raise InputError("it has no letters")
        letters = [letter for letter in split_into_letters(text, self._known) if fold(letter)]
        if lacking := [letter for letter in letters if letter != WILDCARD and fold(letter) not in self._alike]:
            is_tonal = all(_without_tones(letter) in self._known for letter in lacking)
            remedy = "try --ignore-tones" if is_tonal else "spell it as the model's transcripts would"
            raise InputError(f"the model has no letter {some_of(dict.fromkeys(lacking))}", remedy)
        return [() if letter == WILDCARD else self._alike[fold(letter)] for letter in letters]

    def _plain(self, text: str) -> str:
        text = lowered(unicodedata.normalize("NFC", text), self._dotless)
        return _without_tones(text) if self._ignore_tones else text


def _without_tones(text: str) -> str:
    return unicodedata.normalize("NFC", _TONE_MARKS.sub("", unicodedata.normalize("NFD", text)))
