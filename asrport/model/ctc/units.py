"""The outputs of a CTC head, and the way from written words to them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from asrport.lm.character_lm import BOUNDARY, join_letters, with_boundaries
from asrport.phonetics.letters import single_letters
from asrport.phonetics.spelling_rules import Spelling

BLANK = "<blank>"
BLANK_COLUMN, BOUNDARY_COLUMN = 0, 1


@dataclass(frozen=True)
class Units:
    """The columns of a head's `log_probs`: the blank, the word boundary, and then the letters or phones."""

    names: tuple[str, ...]

    @staticmethod
    def of(symbols: Iterable[str]) -> "Units":
        """Return the units for these letters or phones."""
        return Units((BLANK, BOUNDARY, *(symbol for symbol in symbols if symbol != BOUNDARY)))

    @property
    def symbols(self) -> tuple[str, ...]:
        """The letters or phones alone."""
        return self.names[2:]

    @cached_property
    def spelling(self) -> Spelling:
        """A spelling that cuts words into the letters, and knows no sounds."""
        return Spelling(dict.fromkeys(self.symbols))

    @cached_property
    def columns(self) -> dict[str, int]:
        """The column of each name."""
        return {name: column for column, name in enumerate(self.names)}

    def letters(self, word: str) -> list[str]:
        """Return a word's letters. One that is no unit gives way to those of its parts that are, which may be none."""
        parts = (
            [letter] if letter in self.columns else [one if one in self.columns else one[0] for one in singles]
            for letter in self.spelling.letters(word)
            for singles in [single_letters(letter)]
        )
        return [part for some in parts for part in some if part in self.columns]

    def targets(self, words: Sequence[str]) -> list[int]:
        """Return the columns that spell written words, with boundaries between them."""
        return [self.columns[letter] for letter in with_boundaries(filter(None, map(self.letters, words)))]

    def text(self, columns: Iterable[int]) -> str:
        """Return the words that columns spell."""
        return " ".join(join_letters(self.names[column] for column in columns))
