"""Discriminative model combination, as in "Towards Language Independent Acoustic Modeling" (Byrne et al.)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.optimize import minimize

from asrport.arrays import Doubles, Longs
from asrport.combining.candidates import Candidates, Member, feature_names
from asrport.combining.rescoring import CLASSES
from asrport.corpus.utterance import Corpus
from asrport.decoding.task_errors import task_errors
from asrport.errors import InputError, log, some_of
from asrport.evaluation.tables import Cell, Table
from asrport.formats.combination_weights import WeightTable, read_weights
from asrport.phonetics.lexicon import Lexicon
from asrport.search.task import Task

SHARPNESS = (0.5, 2.0)
"""Posterior scales. The error count is piecewise constant, so its expectation under each in turn is minimised."""

PRIOR = 1.0
"""The L2 penalty: the errors that a change of one step in a parameter must save."""

SIMPLEX_SIZES = (1.0, -1.0, 2.0, -2.0, 0.5, -0.5)
"""On the unsmoothed count, the simplex shrinks on the first plateau. So it restarts at each of these sizes."""

Objective = Literal["smooth", "errors"]

_NO_TRANSCRIPTS = "there are no transcripts to fit weights on", "give a transcribed corpus, or --weights"


@dataclass(frozen=True, eq=False)
class GradedLists:
    """The N-best lists that have a reference, each sentence's word errors, and the number of reference words."""

    candidates: Candidates
    errors: Longs
    words: int

    @classmethod
    def of(cls, candidates: Candidates, task: Task, lexicon: Lexicon) -> "GradedLists | None":
        """Count each sentence's errors, as `task_errors` does, or return None if there are no reference words."""
        known = [utterance.words is not None for utterance in candidates.utterances]
        utterances, lists = list(compress(candidates.utterances, known)), list(compress(candidates.lists, known))
        counts = task_errors(task, lexicon, [(one.words or (), n) for one, n in zip(utterances, lists, strict=True)])
        if not (words := sum(first.words for first, *_ in counts)):
            return None
        if unknown := [utterance.id for utterance in candidates.utterances if utterance.words is None]:
            log.warning("without a transcript, so not in the error rates: %s", some_of(unknown))
        rows = np.repeat(known, list(map(len, candidates.lists)))
        errors = np.array([one.errors for listed in counts for one in listed])
        return cls(Candidates(utterances, lists, candidates.features[rows]), errors, words)

    def errors_by(self, scores: Doubles) -> int:
        """Return the total word errors of the sentences that score highest in their lists."""
        return int(self.errors[self.candidates.highest(scores)].sum())

    def wer(self, weights: Sequence[float]) -> float:
        """Return the WER, in percent, under these feature weights."""
        return 100 * self.errors_by(self.candidates.features @ np.array(weights)) / self.words

    @property
    def oracle_wer(self) -> float:
        """The WER, in percent, if the sentence with the fewest errors is chosen from each list."""
        return 100 * int(np.minimum.reduceat(self.errors, self.candidates.firsts).sum()) / self.words


def check_transcribed(corpus: Corpus) -> None:
    """Raise `InputError` if the corpus has no transcripts to fit weights on."""
    if not any(utterance.words for utterance in corpus.utterances):
        raise InputError(*_NO_TRANSCRIPTS)


def fit(
    members: Sequence[Member], graded: GradedLists | None, objective: Objective = "smooth", absolute: bool = False
) -> WeightTable:
    """Fit log-linear weights for each model alone, for all at sentence level, and from there by phone class.

    The LM's weight is always 1. `absolute` is how the lists were scored, which the features' names record.
    """
    if graded is None:
        raise InputError(*_NO_TRANSCRIPTS)
    names = feature_names(len(members), absolute)
    descend = fewest_errors if objective == "errors" else _fewest_expected_errors
    language, words, *by_class = np.eye(len(names))
    settings = [member.task.settings(member.model) for member in members]
    class_steps = np.array(by_class).reshape(len(members), len(CLASSES), -1)
    class_steps /= np.array([search.lm_weight for search in settings])[:, None, None]
    model_steps = class_steps.sum(axis=1)
    starts = [
        language + step + words * search.word_penalty / search.lm_weight
        for step, search in zip(model_steps, settings, strict=True)
    ]
    systems = {
        str(number): descend(graded, start, np.array([words, step / 4]))
        for number, (start, step) in enumerate(zip(starts, model_steps, strict=True), 1)
    }
    systems["sentence"] = descend(graded, np.mean(starts, axis=0), np.vstack([words, model_steps / 4]))
    systems["class"] = descend(graded, systems["sentence"], np.vstack([words, *class_steps / 4]))
    return WeightTable(names, {name: weights.tolist() for name, weights in systems.items()})


def fewest_errors(graded: GradedLists, start: Doubles, steps: Doubles) -> Doubles:
    """Return the weights that minimise the word errors, by simplex search from `start` along the `steps`.

    This is the paper's fit, on the unsmoothed count. It restarts for as long as the count falls.
    """
    base, slopes = graded.candidates.features @ start, steps @ graded.candidates.features.T

    def cost(point: Doubles) -> float:
        return graded.errors_by(base + point @ slopes)

    point, before = np.zeros(len(steps)), np.inf
    while cost(point) < before:
        before = cost(point)
        for size in SIMPLEX_SIZES:
            point = min(point, _simplex(cost, point, size), key=cost)
    return start + point @ steps


def _fewest_expected_errors(graded: GradedLists, start: Doubles, steps: Doubles) -> Doubles:
    """Return the weights that minimise the expected word errors, with an L2 penalty on the distance from `start`."""
    features, firsts = graded.candidates.features, graded.candidates.firsts
    base, slopes = features @ start, steps @ features.T
    sizes = np.diff(firsts, append=len(base))

    def cost(sharpness: float, point: Doubles) -> float:
        scores = base + point @ slopes
        shares = np.exp(sharpness * (scores - np.repeat(np.maximum.reduceat(scores, firsts), sizes)))
        expected = np.add.reduceat(shares * graded.errors, firsts) / np.add.reduceat(shares, firsts)
        return float(expected.sum() + PRIOR * point @ point)

    point = np.zeros(len(steps))
    for sharpness in SHARPNESS:
        point = _simplex(partial(cost, sharpness), point, 1.0)
    return start + point @ steps


def _simplex(cost: Callable[[Doubles], float], point: Doubles, size: float) -> Doubles:
    """Nelder and Mead, "A Simplex Method for Function Minimization", from `point` and one step along each axis."""
    corners = point + size * np.vstack([np.zeros(len(point)), np.eye(len(point))])
    result = minimize(
        cost,
        point,
        (),
        "Nelder-Mead",
        options={"initial_simplex": corners, "xatol": 0.05, "fatol": 0.05, "adaptive": True},
    )
    return result.x


def load_weights(path: Path, models: int) -> WeightTable:
    """Read a file of weights, and check that it is for this number of models."""
    table = read_weights(path)
    systems = [*map(str, range(1, models + 1)), "sentence", "class"]
    if list(table.features) != feature_names(models, is_absolute(table)) or list(table.systems) != systems:
        raise InputError(f"is not for {models} models", "give the models that it was fitted for, in their order", path)
    return table


def is_absolute(table: WeightTable) -> bool:
    """Return whether the weights were fitted to absolute scores."""
    return table.features[-1].endswith(":absolute")


def report(members: Sequence[Member], graded: GradedLists, weights: WeightTable) -> Table:
    """Return the table of error rates: each model alone, both combinations, and the oracle."""
    labels = [*(f"{member.name} alone" for member in members), "sentence level", "class level"]
    rows: list[list[Cell]] = [
        [label, graded.wer(column)] for label, column in zip(labels, weights.systems.values(), strict=True)
    ]
    rate = "PER" if members[0].task.kind == "phones" else "WER"
    return Table("Combination", ("system", rate), [*rows, ["oracle", graded.oracle_wer]])


def best_sentences(candidates: Candidates, task: Task, weights: Sequence[float]) -> list[tuple[str, list[str]]]:
    """Return the id and the best words of each utterance under these weights."""
    picks = zip(candidates.utterances, candidates.lists, candidates.best(weights), strict=True)
    return [(utterance.id, task.spelled(sentences[best])) for utterance, sentences, best in picks]
