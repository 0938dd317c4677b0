"""The steps of the training schedule: monophones, tied states, and LDA with MLLT."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from asrport.dataset.examples import Dataset
from asrport.errors import log
from asrport.frontend.encoding import Encoding
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.projection import Projection
from asrport.model.hmm.topology import PHONE_STATES
from asrport.model.hmm.trees import Question, Trees
from asrport.training.accumulation import BAUM_WELCH, VITERBI, AlignmentMethod, accumulate, model_statistics
from asrport.training.contexts import (
    CENTRE,
    POSITION,
    STATE,
    ContextStatistics,
    codebook_statistics,
    gaussian_statistics,
    moments_of,
)
from asrport.training.discriminant import estimate_lda, with_mllt
from asrport.training.flat_start import VARIANCE_FLOOR, PhonePlan, flat_start
from asrport.training.growth import grow
from asrport.training.questions import file_questions, language_questions, phonetic_questions
from asrport.training.statistics import Statistics
from asrport.training.tree_growth import GrownTrees, Limits, entropy_criterion, gaussian_criterion, grow_trees
from asrport.training.update import reestimate
from asrport.workers.threads import Workers

_MIN_LEAF_FRAMES = 40
_FLAT_FRAMES = 100_000
_FRAMES_WHILE_GROWING = 250  # for each density; the last passes see everything
_EARLY_FRAMES = 500_000
_TRANSFORM_FRAMES = 500_000


@dataclass(frozen=True)
class Plan:
    """What to train. `leaves` and `densities` are chosen from the amount of speech unless they are given.

    `width` is the phones of context on each side. `lda` is the dimension after LDA, or 0 for none, and `window` its
    frames before and after. `groups` names sets of languages that trees may ask about. With an `encoder`, LDA is of
    that one's output, and the front end's own frames give only the first alignments.
    """

    width: int = 1
    leaves: int | None = None
    densities: int | None = None
    states: int = PHONE_STATES
    criterion: Literal["likelihood", "entropy"] = "likelihood"
    questions: Path | None = None
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    lda: int = 40
    window: tuple[int, int] = (4, 4)
    speaker_adaptive: bool = True
    baum_welch: bool = False
    laplacian: bool = False
    encoder: Encoding | None = None

    @property
    def method(self) -> AlignmentMethod:
        """The alignment method: Baum-Welch or Viterbi."""
        return BAUM_WELCH if self.baum_welch else VITERBI

    def size(self, dataset: Dataset) -> "Size":
        """Return the model size to aim for: as given, or else from the hours of speech."""
        hours = dataset.frame_count / 360_000
        return Size(self.leaves or round(750 * hours**0.6), self.densities or round(7000 * hours**0.75))

    def questions_for(self, model: Model) -> list[Question]:
        """Return the tree questions. A question file replaces the built-in ones about context."""
        if self.questions is None:
            return phonetic_questions(model, self.width) + language_questions(model, self.groups)
        centre = phonetic_questions(model, 0) + language_questions(model, self.groups)
        return centre + file_questions(self.questions, model, self.width)


class Size(NamedTuple):
    """A model's size: its tied states (tree leaves) and its densities."""

    leaves: int
    densities: int

    def scaled(self, leaves: float, densities: float) -> "Size":
        """Return the size with each count multiplied by its factor."""
        return Size(round(self.leaves * leaves), round(self.densities * densities))


def train_pass(model: Model, dataset: Dataset, workers: Workers, method: AlignmentMethod = VITERBI) -> Model:
    """Return the model after one pass of alignment and re-estimation."""
    statistics: Statistics = accumulate(model_statistics, model, dataset, workers, method)
    log.debug("%d densities: %.3f a frame", len(model.mixtures.weights), statistics.per_frame)
    return reestimate(model, statistics)


def grow_mixtures(
    model: Model,
    dataset: Dataset,
    densities: int,
    passes: int,
    workers: Workers,
    method: AlignmentMethod = VITERBI,
    between: Callable[[Model, int], tuple[Model, Dataset]] | None = None,
) -> Model:
    """Re-estimate `passes` times, growing the GMMs geometrically to `densities` until three passes remain.

    `between` may change the model and the dataset before each pass.
    """
    start, growing = len(model.mixtures.weights), max(1, passes - 3)
    for number in range(passes):
        if between:
            model, dataset = between(model, number)
        if number >= growing or densities <= start:
            model = train_pass(model, dataset, workers, method)
            continue
        sample = dataset.sample(max(_FLAT_FRAMES, _FRAMES_WHILE_GROWING * len(model.mixtures.weights)))
        model = train_pass(model, sample, workers, method)
        copies = dataset.copies * sample.frame_count / dataset.frame_count
        model = grow(model, round(start * (densities / start) ** ((number + 1) / growing)), copies)
    return model


def train_monophones(
    front_end: FrontEnd, phones: Mapping[str, PhonePlan], dataset: Dataset, plan: Plan, workers: Workers
) -> Model:
    """Train monophones from a flat start.

    The first passes are Baum-Welch on the shorter utterances, where alignment cannot go far wrong.
    """
    by_length = sorted(dataset.examples, key=lambda example: example.features.frame_count)
    enough = int(np.searchsorted(np.cumsum([item.features.frame_count for item in by_length]), _FLAT_FRAMES)) + 1
    short = dataset.only(by_length[: max(enough, len(by_length) // 2)]).sample(2 * _FLAT_FRAMES)
    model = flat_start(front_end, phones, dataset, plan.states)
    for _ in range(4):
        model = train_pass(model, short, workers, BAUM_WELCH)
    early = dataset.sample(_EARLY_FRAMES)
    densities = min(plan.size(dataset).densities // 3, 8 * len(model.mixtures))
    return grow_mixtures(model, early, densities, 14, workers, plan.method)


def tie_states(
    model: Model,
    monophones: Model,
    dataset: Dataset,
    leaves: int,
    plan: Plan,
    workers: Workers,
    projection: Projection | None = None,
) -> Model:
    """Grow new decision trees from the monophones' roots, on the model's alignments, with one Gaussian a leaf.

    With `projection`, the new model is in that feature space.
    """
    collect = partial(gaussian_statistics, width=plan.width, view=projection)
    statistics = _from_roots(accumulate(collect, model, dataset, workers), monophones)
    phones = tuple(replace(new, roots=old.roots) for new, old in zip(model.phones, monophones.phones, strict=True))
    roots = replace(model, phones=phones, trees=Trees(), mixtures=monophones.mixtures)
    limits = Limits(leaves - len(monophones.mixtures), _MIN_LEAF_FRAMES * dataset.copies)
    grown = grow_trees(roots, statistics, plan.questions_for(model), gaussian_criterion(statistics), limits)
    return replace(_single_gaussians(grown), projection=projection or model.projection)


def tie_by_entropy(codebooks: Model, dataset: Dataset, leaves: int, plan: Plan, workers: Workers) -> Model:
    """Grow trees by the entropy criterion, over monophones whose GMMs serve as codebooks.

    Each leaf starts from the two densities of its codebook that it uses most.
    """
    statistics = accumulate(partial(codebook_statistics, width=plan.width), codebooks, dataset, workers)
    limits = Limits(leaves - len(codebooks.mixtures), _MIN_LEAF_FRAMES * dataset.copies)
    grown = grow_trees(codebooks, statistics, plan.questions_for(codebooks), entropy_criterion, limits)
    mixtures = grown.model.mixtures
    entry = np.arange(len(mixtures.weights)) - mixtures.offsets[mixtures.state_of]
    counts = grown.values[mixtures.state_of, 1 + entry] + mixtures.weights
    order = np.lexsort((-counts, mixtures.state_of))
    kept = order[entry < 2]
    return replace(grown.model, mixtures=mixtures.regrouped(kept, mixtures.state_of[kept], counts[kept]))


def _from_roots(statistics: ContextStatistics, monophones: Model) -> ContextStatistics:
    """Return the statistics with each event's state replaced by its monophone state."""
    states = np.zeros((len(monophones.phones), max(len(phone.roots) for phone in monophones.phones)), np.int32)
    for row, phone in zip(states, monophones.phones, strict=True):
        row[: len(phone.roots)] = [~root for root in phone.roots]
    events = statistics.events.copy()
    events[:, STATE] = states[events[:, CENTRE], events[:, POSITION]]
    return ContextStatistics(events, statistics.values)


def _single_gaussians(grown: GrownTrees) -> Model:
    """Give each leaf one Gaussian, smoothed with two frames of the global average. An unseen leaf has only those."""
    everything = grown.values.sum(axis=0, keepdims=True)
    leaves = moments_of(grown.values + 2 * everything / everything[0, 0])
    floor = np.maximum(VARIANCE_FLOOR * moments_of(everything).variances[0], 1e-6).astype(np.float32)
    ones = np.ones(len(leaves.counts))
    mixtures = Mixtures.of([1] * len(ones), ones, leaves.means, np.maximum(leaves.variances, floor), grown.values[:, 0])
    return replace(grown.model, mixtures=mixtures, variance_floor=floor)


def train_tied(model: Model, monophones: Model, dataset: Dataset, size: Size, plan: Plan, workers: Workers) -> Model:
    """Train a tied-state model: new decision trees, and then mixture growth."""
    model = tie_states(model, monophones, dataset, size.leaves, plan, workers)
    return grow_mixtures(model, dataset, size.densities, 7, workers, plan.method)


def train_lda(model: Model, monophones: Model, dataset: Dataset, size: Size, plan: Plan, workers: Workers) -> Model:
    """Train a tied-state model on LDA and MLLT features.

    A wide window splices only the static features, since the deltas are linear combinations of those.
    """
    front_end = model.front_end
    columns = front_end.static_dimension if sum(plan.window) >= 4 else front_end.dimension
    projection = estimate_lda(model, dataset.sample(4 * _TRANSFORM_FRAMES), workers, plan.lda, *plan.window, columns)
    model = tie_states(model, monophones, dataset, size.leaves, plan, workers, projection)
    return grow_with_mllt(model, dataset, size.densities, plan, workers)


def grow_with_mllt(model: Model, dataset: Dataset, densities: int, plan: Plan, workers: Workers) -> Model:
    """Grow the GMMs, with an MLLT update before several of the passes."""
    sample = dataset.sample(_TRANSFORM_FRAMES)

    def rotate(model: Model, number: int) -> tuple[Model, Dataset]:
        return with_mllt(model, sample, workers) if number in (0, 1, 2, 4, 6) else model, dataset

    return grow_mixtures(model, dataset, densities, 9, workers, plan.method, rotate)
