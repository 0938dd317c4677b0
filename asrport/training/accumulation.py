"""The first of every trainer's and adapter's three steps: align a batch, and collect statistics from it."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.corpus.features import View, joined_frames
from asrport.dataset.examples import Dataset, Example, too_short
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
"""What a frame of silence counts in estimating a transform, which is meant for speech."""


@dataclass(frozen=True, eq=False)
class Aligned:
    """A batch of examples with their frames one after another, and the states' shares of those.

    Examples without a path are not among them, and frames of the garbage phone have no share.
    Forward-backward gives no `alignments`.
    """

    model: Model
    examples: list[Example]
    frames: Floats
    states: Shares
    transitions: Doubles
    log_likelihood: float
    alignments: list[Alignment]

    def shares(self, silence_weight: float) -> Shares:
        """The states' shares, with those of silence scaled."""
        factors = np.ones(len(self.model.mixtures), np.float32)
        factors[self.model.silence_states] = silence_weight
        return self.states if silence_weight == 1 else self.states.scaled(factors)

    def densities(self, best_only: bool = False, silence_weight: float = 1.0) -> Shares:
        return self.model.mixtures.share_out(self.frames, self.shares(silence_weight), best_only)

    def frames_as(self, view: View) -> Floats:
        """The same frames in another space, reached from the front end's."""
        return joined_frames([example.features for example in self.examples], view)


class AlignmentMethod(NamedTuple):
    """`soft` is Baum-Welch, over all paths; otherwise the best path takes all."""

    soft: bool = False
    beam: float = TRAINING_BEAM


VITERBI = AlignmentMethod()
BAUM_WELCH = AlignmentMethod(soft=True)


def align_batch(
    model: Model, builder: GraphBuilder, examples: Sequence[Example], method: AlignmentMethod
) -> Aligned | None:
    """None if no example has a path."""
    alignments: list[Alignment] = []
    if method.soft and examples:
        kept, frames, (log_likelihood, states, transitions) = forced_posteriors(builder, examples, method.beam)
    elif found := force_align(builder, examples, method.beam):
        kept, frames, alignments = map(list, zip(*found, strict=True))
        log_likelihood = sum(alignment.score for alignment in alignments)
        states = Shares.whole(np.concatenate([alignment.states for alignment in alignments]))
        taken = np.concatenate([alignment.transitions for alignment in alignments])
        transitions = np.bincount(taken, minlength=len(builder.transitions.phone)).astype(np.float64)
    else:
        return None
    if not kept:
        return None
    if any(example.weight != 1 for example in kept):
        weights = np.repeat(np.array([example.weight for example in kept], np.float32), [len(own) for own in frames])
        states = states._replace(weight=states.weight * weights[states.frame])
    if builder.model is not model:
        states = states.scaled((np.arange(len(builder.model.mixtures)) < len(model.mixtures)).astype(np.float32))
    own_transitions = transitions[builder.transitions.phone < len(model.phones)]
    return Aligned(model, kept, np.concatenate(frames), states, own_transitions, log_likelihood, alignments)


@dataclass(frozen=True)
class _Part(Generic[Total]):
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
    failed = [(one.id, too_short(one)) for one in examples if not (one.id in kept or one.features.is_perturbed)]
    return _Part(collect(aligned) if aligned else None, failed)


def accumulate(
    collect: Callable[[Aligned], Total],
    model: Model,
    dataset: Dataset,
    workers: Workers,
    method: AlignmentMethod = VITERBI,
    skipped: Skipped | None = None,
) -> Total:
    """The sum of what `collect` finds in each aligned batch. It must be picklable: a function, or a partial one."""
    part = workers.sum(_collect, (collect, model, dataset.builder(model), method), dataset.batches(), "aligning")
    if skipped is not None:
        for name, reason in part.failed:
            skipped.add(name, reason)
    if part.total is None:
        raise InputError("no utterance can be aligned with its transcript", "run `asrport check` on the corpus")
    return part.total


def model_statistics(aligned: Aligned) -> Statistics:
    densities = Moments.of(aligned.frames, aligned.densities(), len(aligned.model.mixtures.weights))
    return Statistics(densities, aligned.transitions, aligned.log_likelihood)


def alignable(model: Model, dataset: Dataset, skipped: Skipped) -> Dataset:
    """Without the examples that have fewer frames than their phones need. These are named."""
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
            skipped.add(example.id, too_short(example))
    if not kept:
        raise InputError("every utterance is too short for its transcript", "run `asrport check` on the corpus")
    return dataset.only(kept)
