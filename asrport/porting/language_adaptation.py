"""Adapting a borrowed GMM-HMM to a language's speech, in a chain of steps from fMLLR to MAP.

It goes from the changes that all states share to those of single densities, and each step is the prior of the next.
So whatever the speech is too little to decide stays as the step before left it, and one chain serves any amount.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from asrport.adaptation import map as map_adaptation
from asrport.adaptation.fmllr import estimate_fmllr, estimate_fmllr_without_words, with_fmllr
from asrport.adaptation.map import Priors
from asrport.adaptation.mllr import mean_transforms, transform_means
from asrport.adaptation.regression import regression_tree
from asrport.adaptation.shifts import phone_states, shifted
from asrport.arrays import Longs
from asrport.dataset.examples import Dataset
from asrport.model.acoustic import Model
from asrport.model.hmm.merging import merge_states
from asrport.model.hmm.mixtures import Mixtures
from asrport.porting.specialisation import specialise
from asrport.porting.tree_pruning import find_ties
from asrport.training.accumulation import accumulate, model_statistics
from asrport.training.augmentation import PERTURB_BELOW_MINUTES, SPEEDS, with_copies
from asrport.training.schedule import Plan
from asrport.training.statistics import Moments
from asrport.workers.threads import Workers

_SHARED_FRAMES = 200_000
_CLASSES = 16
_MAP_PASSES = 3
_ENOUGH_SPEAKERS = 10

# Priors, in frames. The pairs are for means and variances.
_TRANSFORM_PRIOR = 3000
_PHONE_PRIORS = (40, 200)
_LEAF_PRIORS = (40, 200)
_DENSITY_PRIORS = Priors(means=15, variances=60, weights=30)


def adapt_to_language(
    model: Model, dataset: Dataset, workers: Workers, new_leaves: int | None = None, prune: bool = True
) -> Model:
    """Return the model after fMLLR, MLLR, shifts of whole phones, tree pruning, new leaves (PDTS) and MAP."""
    borrowed, minutes, utterances, speakers = model, dataset.minutes, len(dataset.examples), _speaker_count(dataset)
    if minutes < PERTURB_BELOW_MINUTES and not model.front_end.encoding:  # an encoder is robust to the speaker
        dataset = with_copies(model.front_end, dataset, SPEEDS, len(SPEEDS), workers)
    if model.settings.speaker_adaptive:
        dataset = with_fmllr(model, estimate_fmllr_without_words(model, dataset, workers), workers)
    for round_number in range(2):
        if round_number and model.settings.speaker_adaptive:
            dataset = estimate_fmllr(model, dataset, workers)
        sample = dataset.sample(_SHARED_FRAMES)
        moments = accumulate(model_statistics, model, sample, workers).densities
        model = _mllr_and_shifts(borrowed, moments, dataset.copies * sample.frame_count / dataset.frame_count)

    steps = "MLLR"
    if prune and not model.front_end.encoding:
        ties = find_ties(model, dataset, workers)
        model, borrowed = ties.applied(model), ties.applied(borrowed)
        steps += f", pruned to {len(model.mixtures)} leaves"
    prior, parents = specialise(model, dataset, Plan(leaves=new_leaves), workers)
    model = prior
    for _ in range(_MAP_PASSES):
        statistics = accumulate(model_statistics, model, dataset, workers)
        priors = (frames * dataset.copies for frames in _LEAF_PRIORS)
        leaves = shifted(prior.mixtures, statistics.densities, prior.mixtures.state_of, *priors)
        model = map_adaptation.adapt(replace(prior, mixtures=leaves), statistics, _DENSITY_PRIORS, dataset.copies)
    if speakers < _ENOUGH_SPEAKERS:
        model = replace(model, mixtures=_with_seed(model.mixtures, borrowed.mixtures, parents, 1 / (2 + speakers)))
    added = len(model.mixtures) - len(borrowed.mixtures)
    return model.noted(f"adapted to {minutes:.1f} minutes in {utterances} utterances: {steps}, {added} new leaves, MAP")


def _mllr_and_shifts(model: Model, moments: Moments, copies: float) -> Model:
    """Apply MLLR by regression tree, and then a shift and scale for each state of a phone."""
    tree, mixtures = regression_tree(model, _CLASSES), model.mixtures
    mixtures = transform_means(mixtures, mean_transforms(mixtures, moments, tree, _TRANSFORM_PRIOR * copies), tree)
    priors = (frames * copies for frames in _PHONE_PRIORS)
    return replace(model, mixtures=shifted(mixtures, moments, phone_states(model), *priors))


def _speaker_count(dataset: Dataset) -> float:
    """Return the effective number of speakers, in which one with little of the speech counts for little."""
    frames: Counter[str] = Counter()
    for example in dataset.examples:
        frames[example.speaker] += example.features.frame_count
    return frames.total() ** 2 / sum(count**2 for count in frames.values())


def _with_seed(adapted_states: Mixtures, seed: Mixtures, parents: Longs, share: float) -> Mixtures:
    """Mix a reduced copy of the seed's GMM into each state with weight `share`, for speakers unlike the few seen."""
    halves = [merge_states(seed, [state], max(2, (size + 1) // 2)) for state, size in enumerate(seed.sizes.tolist())]
    kept = Mixtures.joined(halves).take(parents)
    both = Mixtures.joined([adapted_states, replace(kept, counts=np.zeros_like(kept.counts))])
    is_kept, state = np.divmod(both.state_of, len(adapted_states))
    return both.regrouped(np.arange(len(state)), state, both.weights * np.where(is_kept, share, 1 - share))
