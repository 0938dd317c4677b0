"""Rescoring saved lattices with another language model or other weights, and finding their oracle paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError, log, some_of
from asrport.evaluation.pairing import match_names
from asrport.evaluation.scoring import ScoringRules, score_passages
from asrport.evaluation.transcripts import Passage
from asrport.evaluation.units import ScoringUnits
from asrport.evaluation.word_errors import Counts
from asrport.formats.arpa import UNKNOWN
from asrport.lm.character_lm import BOUNDARY, at_first_word, with_boundaries
from asrport.lm.ngram import NGram
from asrport.phonetics.spelling_rules import Spelling
from asrport.search.lattice import Lattice
from asrport.search.lattice_files import NamedLattice, read_lattice
from asrport.workers.job import Job
from asrport.workers.threads import batches

_BATCH_FILES = 50


class Rescored(NamedTuple):
    """An utterance's place in the corpus, its chosen words as they are printed, and its lattice's words."""

    position: int
    id: str
    words: list[str]
    vocabulary: set[str]


@dataclass(frozen=True)
class LatticeRescorer:
    """What to change in each lattice, whose own is kept where a field is None.

    `outputs` has a dictionary's output symbols. With `references`, the oracle path is chosen in place of the best.
    """

    ngram: NGram | None = None
    lm_weight: float | None = None
    word_penalty: float | None = None
    outputs: Mapping[str, str] = field(default_factory=dict)
    references: Sequence[Passage] = ()

    def run(self, paths: Sequence[Path], job: Job) -> list[tuple[str, list[str]]]:
        """Return each lattice's id and words, in the order of its corpus. A bad file is reported in `job.skipped`."""
        parts = job.workers.map(_rescore_files, self, batches(paths, lambda _: 1, _BATCH_FILES), "rescoring")
        outcomes = dict(zip(paths, (outcome for part in parts for outcome in part), strict=True))
        if all(isinstance(outcome, InputError) for outcome in outcomes.values()):
            raise next(error for error in outcomes.values() if isinstance(error, InputError))
        results: dict[str, Rescored] = {}
        for path, outcome in outcomes.items():
            if isinstance(outcome, InputError):
                job.skipped.add(path.name, outcome)
            elif results.setdefault(outcome.id, outcome) is not outcome:
                job.skipped.add(str(path), f"an earlier lattice is of the same utterance, {outcome.id}")
        self._check_vocabulary({word for result in results.values() for word in result.vocabulary})
        return [(result.id, result.words) for result in sorted(results.values(), key=lambda result: result.position)]

    def errors(self, sentences: Sequence[tuple[str, list[str]]], name: Path) -> Counts:
        """Return the errors against the references, as `score` counts them. `name` is for messages."""
        hypotheses = [Passage(*sentence) for sentence in sentences]
        return score_passages(list(self.references), hypotheses, name, ScoringRules(ScoringUnits())).total

    def rescored(self, named: NamedLattice, path: Path) -> Rescored:
        """Return the words of one lattice, which was read from `path`."""
        lattice = self._changed(named.lattice, path)
        if (reference := self._reference(named.id)) is None:
            words = next(iter(lattice.nbest()))
        else:
            letters = Spelling(dict.fromkeys(set(lattice.words) - {BOUNDARY})).letters
            words = lattice.closest(
                with_boundaries(map(letters, reference)) if lattice.spells else reference, str.lower
            )
        printed = list(filter(None, (lattice.outputs.get(word, word) for word in words)))
        return Rescored(
            named.position, named.id, printed, {word for word in lattice.words if lattice.outputs.get(word, word)}
        )

    def _changed(self, lattice: Lattice, path: Path) -> Lattice:
        weight = lattice.lm_weight if self.lm_weight is None else self.lm_weight
        bonus_factor = weight / lattice.lm_weight if lattice.spells and lattice.lm_weight else 1  # as in decoding
        penalty = bonus_factor * lattice.word_penalty if self.word_penalty is None else self.word_penalty
        lattice = replace(lattice, lm_weight=weight, word_penalty=penalty, outputs={**lattice.outputs, **self.outputs})
        if self.ngram is None or not lattice.words:
            return lattice
        if lattice.spells and BOUNDARY not in self.ngram.word_numbers:
            remedy = "make lattices of words, with `decode --lm FILE --lattices FOLDER`"
            raise InputError("is a lattice of letters, and the language model is of words", remedy, path)
        return lattice.rescored(at_first_word(self.ngram) if lattice.spells else self.ngram)

    @cached_property
    def _references(self) -> dict[str, list[str]]:
        return {passage.id: [word.lower() for word in passage.words] for passage in self.references}

    def _reference(self, name: str) -> list[str] | None:
        known = self._references
        return known.get(name if name in known else match_names([name], known).get(name, name))

    def _check_vocabulary(self, words: set[str]) -> None:
        if self.ngram and (missing := sorted(words - self.ngram.word_numbers.keys())):
            if len(missing) == len(words):
                cause = f"the language model has none of the lattices' words: {some_of(missing)}"
                raise InputError(cause, "give one in the same language, spelling and case")
            fate = f"count as {UNKNOWN}" if UNKNOWN in self.ngram.word_numbers else "are avoided"
            log.warning(
                "the language model lacks %d of the lattices' words, which %s: %s", len(missing), fate, some_of(missing)
            )


def _rescore_files(rescorer: LatticeRescorer, paths: list[Path]) -> list[Rescored | InputError]:
    outcomes: list[Rescored | InputError] = []
    for path in paths:
        try:
            outcomes.append(rescorer.rescored(read_lattice(path), path))
        except InputError as error:
            outcomes.append(error)
    return outcomes
