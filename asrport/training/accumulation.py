"""The E-step of all GMM training and adaptation: align each batch, and accumulate statistics from it."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.corpus.features import FrameTransform, joined_frames
from asrport.dataset.examples import Dataset, Example, too_short_reason
from asrport.dataset.forced import force_align, forced_posteriors
from asrport.errors import InputError, Skipped
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Shares
from asrport.search.alignment import Alignment
from asrport.search.graph import GraphBuilder
from asrport.training.statistics import Moments, Statistics
from asrport.workers.threads import Total, Workers

TRAINING_BEAM = 100.0
SILENCE_WEIGHT = 0.1
"""The weight of a silence frame in estimating a transform, which is meant for speech."""


@dataclass(frozen=True, eq=False)
class Aligned:
    """An aligned batch: its examples, their concatenated frames, state posteriors and transition counts.

    Examples without a path are left out, and frames of the garbage phone have no posterior. Forward-backward gives no
    `alignments`.
    """

    model: Model
    examples: list[Example]
    frames: Floats
    states: Shares
    transitions: Doubles
    log_likelihood: float
    alignments: list[Alignment]

    def shares(self, silence_weight: float) -> Shares:
        """Return the state posteriors, with those of silence scaled by `silence_weight`."""
        factors = np.ones(len(self.model.mixtures), np.float32)
        factors[self.model.silence_states] = silence_weight
        return self.states if silence_weight == 1 else self.states.scaled(factors)

    def densities(self, best_only: bool = False, silence_weight: float = 1.0) -> Shares:
        """Return the density posteriors. With `best_only`, a state's best density takes all of its posterior."""
        return self.model.mixtures.share_out(self.frames, self.shares(silence_weight), best_only)

    def frames_as(self, view: FrameTransform) -> Floats:
        """Return the same frames in another feature space, which `view` computes from the front end's features."""
        return joined_frames([example.features for example in self.examples], view)


class AlignmentMethod(NamedTuple):
    """How to align: by forward-backward (Baum-Welch) if `soft` and else by Viterbi, within `beam`."""

    soft: bool = False
    beam: float = TRAINING_BEAM


VITERBI = AlignmentMethod()
BAUM_WELCH = AlignmentMethod(soft=True)


def align_batch(
    model: Model, builder: GraphBuilder, examples: Sequence[Example], method: AlignmentMethod
) -> Aligned | None:
    """Force-align the examples with their transcripts. Return None if no example has a path."""
    alignments: list[Alignment] = []
    if method.soft and examples:
        kept, frames, (log_likelihood, states, transitions) = forced_posteriors(builder, examples, method.beam)
    elif paths := force_align(builder, examples, method.beam):
        kept, frames, alignments = map(list, zip(*paths, strict=True))
        log_likelihood = sum(alignment.score for alignment in alignments)
        states = Shares.whole(np.concatenate([alignment.states for alignment in alignments]))
        taken = np.concatenate([alignment.transitions for alignment in alignments])
        transitions = np.bincount(taken, minlength=len(builder.transitions.phone)).astype(np.float64)
    else:
        return None
    if not kept:
        return None
    if any(example.weight != 1 for example in kept):
        weights = np.repeat(np.array([example.weight for example in kept], np.float32), [len(part) for part in frames])
        states = states._replace(weight=states.weight * weights[states.frame])
    if builder.model is not model:
        states = states.scaled((np.arange(len(builder.model.mixtures)) < len(model.mixtures)).astype(np.float32))
    model_transitions = transitions[builder.transitions.phone < len(model.phones)]
    return Aligned(model, kept, np.concatenate(frames), states, model_transitions, log_likelihood, alignments)


@dataclass(frozen=True)
class _Part(Generic[Total]):
    """The statistics of some batches, with the id and the reason of each example that failed to align."""

    total: Total | None
    failed: list[tuple[str, str]]

    def __add__(self, other: "_Part[Total]") -> "_Part[Total]":
        return self._joined(other, operator.add)

    def __iadd__(self, other: "_Part[Total]") -> "_Part[Total]":
        return self._joined(other, operator.iadd)

    def _joined(self, other: "_Part[Total]", add: Callable[[Total, Total], Total]) -> "_Part[Total]":
        if self.total is None or other.total is None:
            return _Part(other.total if self.total is None else self.total, self.failed + other.failed)
        return _Part(add(self.total, other.total), self.failed + other.failed)


def _collect(
    shared: tuple[Callable[[Aligned], Total], Model, GraphBuilder, AlignmentMethod], examples: list[Example]
) -> _Part[Total]:
    collect, model, builder, method = shared
    aligned = align_batch(model, builder, examples, method)
    kept = {example.id for example in aligned.examples} if aligned else set()
    failed = [
        (item.id, too_short_reason(item)) for item in examples if not (item.id in kept or item.features.is_perturbed)
    ]
    return _Part(collect(aligned) if aligned else None, failed)


def accumulate(
    collect: Callable[[Aligned], Total],
    model: Model,
    dataset: Dataset,
    workers: Workers,
    method: AlignmentMethod = VITERBI,
    skipped: Skipped | None = None,
) -> Total:
    """Align the dataset, and return the sum of `collect` over its batches.

    `collect` must be picklable: a function, or a partial one.
    """
    part = workers.sum(_collect, (collect, model, dataset.builder(model), method), dataset.batches(), "aligning")
    if skipped is not None:
        for name, reason in part.failed:
            skipped.add(name, reason)
    if part.total is None:
        raise InputError("no utterance can be aligned with its transcript", "run `asrport check` on the corpus")
    return part.total


def model_statistics(aligned: Aligned) -> Statistics:
    """Return a batch's statistics for re-estimating the GMMs and the transitions."""
    densities = Moments.of(aligned.frames, aligned.densities(), len(aligned.model.mixtures.weights))
    return Statistics(densities, aligned.transitions, aligned.log_likelihood)


def alignable(model: Model, dataset: Dataset, skipped: Skipped) -> Dataset:
    """Return the dataset without the examples that have fewer frames than their phones need. These go in `skipped`."""
    needed = {phone.name: len(phone.roots) * (phone.transitions[0, -1] == 0) for phone in model.phones}
    shortest = {
        word: min(sum(needed.get(phone, 3) for phone in variant.phones) for variant in variants)
        for word, variants in dataset.entries.items()
    }
    kept = []
    for example in dataset.examples:
        if sum(shortest[word] for word in example.words) <= example.features.frame_count:
            kept.append(example)
        elif not example.features.is_perturbed:
            skipped.add(example.id, too_short_reason(example))
    if not kept:
        raise InputError("every utterance is too short for its transcript", "run `asrport check` on the corpus")
    return dataset.only(kept)
