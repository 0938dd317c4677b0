"""Edit-distance alignment of a hypothesis with its reference, as in sclite or HResults, and its error counts."""

import math
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from asrport._native.edit import edit_script
from asrport.errors import InputError
from asrport.formats.annotation.trn import MARKS

MAX_TOKEN_PAIRS = 10**11
"""The limit on the reference's length times the hypothesis's. Memory grows with their sum, but time with this."""


class Weights(NamedTuple):
    """The costs of errors. A tie goes to a match or substitution first."""

    substitution: int
    gap: int
    optional_gap: int
    deletion_wins_ties: bool


WEIGHTS = {"sclite": Weights(4, 3, 2, False), "htk": Weights(10, 7, 5, True), "equal": Weights(2, 2, 1, False)}


@dataclass(frozen=True, slots=True)
class Counts:
    """The numbers of correct, substituted, deleted and inserted tokens."""

    correct: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    @property
    def words(self) -> int:
        """The number of reference tokens."""
        return self.correct + self.substitutions + self.deletions

    @property
    def errors(self) -> int:
        """The sum of substitutions, deletions and insertions."""
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float:
        """The error rate in per cent (WER, CER or PER): infinite if there are errors but no reference tokens."""
        return 100 * self.errors / self.words if self.words else math.inf if self.errors else 0.0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.correct + other.correct,
            self.substitutions + other.substitutions,
            self.deletions + other.deletions,
            self.insertions + other.insertions,
        )


def count_script(script: str) -> Counts:
    """Return the counts of an edit script, or of several joined. An optional word that is left out is correct."""
    count = script.count
    return Counts(count("C") + count("d") + count("i"), count("S"), count("D"), count("I"))


class Step(NamedTuple):
    """One aligned pair of tokens.

    `kind` is C (correct), S (substitution), D (deletion) or I (insertion).
    """

    kind: str
    reference: str | None
    hypothesis: str | None


def script_steps(script: str, reference: Sequence[str], hypothesis: Sequence[str]) -> Iterator[Step]:
    """Yield the aligned pairs of an edit script.

    Beside C, S, D and I, a script has `d` and `i` for an unmatched optional word of the reference or hypothesis, which
    is correct, and `r` and `h` for their tokens that are not scored, such as alternatives not taken.
    """
    ref, hyp = iter(reference), iter(hypothesis)
    for letter in script:
        left = next(ref) if letter in "CSDdr" else None
        right = next(hyp) if letter in "CSIih" else None
        if letter not in "rh":
            yield Step(letter if letter.isupper() else "C", left, right)


class _Tokens(dict[str, int]):
    """The native aligner's integer token for each spelling, made when it is first asked for."""

    def __init__(self, fold_case: bool, optional_words: bool) -> None:
        super().__init__(zip(MARKS, (-1, -2, -3, -4), strict=True))
        self.fold_case, self.optional_words = fold_case, optional_words
        self.numbers: dict[str, int] = {}
        self.words: list[str] = []

    def __missing__(self, spelling: str) -> int:
        optional = self.optional_words and is_optional(spelling)
        word = spelling[1:-1] if optional else spelling
        word = word.lower() if self.fold_case else word
        number = self.numbers.setdefault(word, len(self.words))
        if number == len(self.words):
            self.words.append(word)
        token = self[spelling] = 2 * number + optional
        return token


def is_optional(word: str) -> bool:
    """Return whether the word is marked as optional by parentheses, as in `(uh)`."""
    return len(word) > 2 and word[0] == "(" and word[-1] == ")"


class EditAligner:
    """A minimum-edit-distance aligner of token sequences.

    With `optional_words`, `(uh)` may be left out. With `fragments`, `th-` matches `the` and `-ing` `sing`.
    """

    def __init__(
        self, weights: str = "sclite", fold_case: bool = False, optional_words: bool = False, fragments: bool = False
    ) -> None:
        self._weights, self._fragments = WEIGHTS[weights], fragments
        self._tokens = _Tokens(fold_case, optional_words)

    def script(self, reference: Sequence[str], hypothesis: Sequence[str]) -> str:
        """Return the cheapest edit script, for `count_script` and `script_steps`."""
        if len(reference) * len(hypothesis) > MAX_TOKEN_PAIRS:
            cause = f"{len(reference)} tokens against {len(hypothesis)} are too many for one utterance"
            raise InputError(cause, "cut it into shorter ones")
        token = self._tokens.__getitem__
        ref, hyp = array("i", [*map(token, reference)]), array("i", [*map(token, hypothesis)])
        return edit_script(ref, hyp, *self._weights, self._completions(ref, hyp) if self._fragments else ())

    def _completions(self, ref: Sequence[int], hyp: Sequence[int]) -> list[tuple[int, int]]:
        """Return the pairs of words of which one is a fragment of the other.

        If both are fragments, only the reference's is treated as one.
        """
        left, right = ({t // 2: self._tokens.words[t // 2] for t in side if t >= 0} for side in (ref, hyp))
        whole = {a: word for a, word in left.items() if not _is_fragment(word)}
        pairs = [(a, b) for a in left.keys() - whole for b in right if _completes(right[b], left[a])]
        return pairs + [(a, b) for b in right if _is_fragment(right[b]) for a in whole if _completes(left[a], right[b])]


def _is_fragment(word: str) -> bool:
    return len(word) > 1 and "-" in (word[0], word[-1])


def _completes(word: str, fragment: str) -> bool:
    return word.endswith(fragment[1:]) if fragment[0] == "-" else word.startswith(fragment[:-1])


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[tuple[str | None, str | None]]:
    """Return the words paired with sclite's weights. None stands opposite a deleted or inserted word."""
    steps = script_steps(EditAligner().script(reference, hypothesis), reference, hypothesis)
    return [(step.reference, step.hypothesis) for step in steps]
