"""A first alignment of a new language, for which no phone's sound need be known.

Each new phone starts as a mixture of all the source's phones, and only its weights are learned. They are few, and every
state remains a sound of the source, so this converges on a minute of speech, where a flat start fails.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from asrport.adaptation.fmllr import estimate_fmllr
from asrport.adaptation.map import Priors, adapt
from asrport.arrays import Doubles, Floats, Longs
from asrport.dataset.examples import Dataset, Example
from asrport.errors import InputError
from asrport.mapping.choices import PhoneMapping
from asrport.mapping.phone_loop import normalise_speakers
from asrport.mapping.sources import context_free
from asrport.model.acoustic import Model, Phone
from asrport.model.garbage import GARBAGE
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.topology import PHONE_STATES, left_to_right
from asrport.phonetics.distance import distance
from asrport.phonetics.lexicon import Lexicon
from asrport.training.accumulation import TRAINING_BEAM, Aligned, AlignmentMethod, accumulate, model_statistics
from asrport.workers.threads import Workers

SAMPLE_FRAMES = 60_000
_EARLY_FRAMES = 15_000
_UTTERANCES_A_PHONE = 8
_MONOPHONE_DENSITIES = 8
_TEMPERATURES = (8.0, 6.5, 5.0, 4.0, 3.0, 2.5, 2.0, 1.5, 1.0, 1.0)
_FREE_PASSES = 3
_FREE_PRIORS = Priors(means=20.0, variances=50.0)
_PRIOR_FRAMES = 5.0
_MIN_WEIGHT = 0.003
_MAX_WEIGHTS = 20_000  # bounds the model for a script with thousands of signs
_SELF_LOOP = 0.6
_NOT_GIVEN = 0.02
_KNOWN_SPREAD = 0.3
_GUESSED_SPREAD = 1.0


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """A first model of the target language, with the source and the data that it was trained from.

    `target` aligns `dataset`, whose speakers have fMLLR transforms towards `source`. Both models are untied monophones
    with silence first. `prior` is (target speech phones, source speech phones).
    """

    source: Model
    target: Model
    dataset: Dataset
    prior: Doubles


def bootstrap(seed: Model, lexicon: Lexicon, given: PhoneMapping, dataset: Dataset, workers: Workers) -> Bootstrap:
    """Train target monophones as mixtures of the seed's phones, by Baum-Welch on the weights and then MAP.

    The densities are flattened at first (deterministic annealing), so that no early guess sticks. A phone starts near
    its `given` source, or else near its IPA value, if it has either.
    """
    source, codebook = context_free(seed, _MONOPHONE_DENSITIES), context_free(seed, 1)
    names = [name for name in Lexicon(dataset.entries).phones if name not in (GARBAGE, seed.settings.silence)]
    if not names:
        raise InputError("the transcripts hold only pauses and noises", "give speech with words")
    prior = weights = np.array([_prior(source, name, lexicon, given) for name in names])
    dataset = _covering_sample(dataset, names, SAMPLE_FRAMES)
    for _ in range(2):
        dataset = normalise_speakers(source, dataset, workers)
    early = _covering_sample(dataset, names, _EARLY_FRAMES)
    for temperature in _TEMPERATURES:
        target, cells = _mixed(codebook, names, weights)
        method = AlignmentMethod(soft=True, beam=TRAINING_BEAM / temperature)
        gamma = accumulate(model_statistics, _tempered(target, temperature), early, workers, method).densities.counts
        counts = np.bincount(cells, gamma[-len(cells) :], weights.size).reshape(weights.shape) + _PRIOR_FRAMES * prior
        weights = counts / counts.sum(axis=1, keepdims=True)
    target, _ = _mixed(codebook, names, weights)
    dataset = estimate_fmllr(target, dataset, workers)
    for _ in range(_FREE_PASSES):
        target = adapt(target, accumulate(model_statistics, target, dataset, workers), _FREE_PRIORS)
    return Bootstrap(source, target, dataset, prior)


def source_frames(aligned: Aligned) -> Floats:
    """Return the frames as the source will see them in use: with fMLLR only if the model is speaker-adaptive."""
    return aligned.frames if aligned.model.settings.speaker_adaptive else aligned.frames_as(aligned.model.project)


def matching_states(source: Model) -> Longs:
    """Return the state of each untied speech monophone at each position of a new phone: (phones, PHONE_STATES)."""
    middles = (np.arange(PHONE_STATES) + 0.5) / PHONE_STATES
    return np.array([[~phone.roots[int(at * len(phone.roots))] for at in middles] for phone in source.phones[1:]])


def _prior(source: Model, name: str, lexicon: Lexicon, given: PhoneMapping) -> Doubles:
    """Return a phone's prior over source phones, favouring the well-trained and the given or nearest in IPA."""
    phones = source.phones[1:]
    probs: Doubles = np.sqrt([phone.frames + 100.0 for phone in phones])
    if name in given:
        named = {one.phone for state in given[name].states for one in state}
        probs *= [1.0 if phone.name in named else _NOT_GIVEN for phone in phones]
    elif name in lexicon.ipa:
        spread = _GUESSED_SPREAD if name in lexicon.guessed else _KNOWN_SPREAD
        probs *= np.exp([-distance(lexicon.ipa[name], phone.ipa) / spread for phone in phones])
    probs /= probs.sum()
    return probs


def _mixed(codebook: Model, names: list[str], weights: Doubles) -> tuple[Model, Longs]:
    """Return the model with these weights, and for each density after silence's its flat index in `weights`."""
    rank = np.argsort(np.argsort(-weights, axis=1, kind="stable"), axis=1)
    kept = (rank == 0) | ((weights >= _MIN_WEIGHT) & (rank < _MAX_WEIGHTS // len(names)))
    row, position, column = np.nonzero(np.repeat(kept[:, None], PHONE_STATES, axis=1))
    speech = codebook.mixtures.regrouped(
        matching_states(codebook)[column, position], row * PHONE_STATES + position, weights[row, column]
    )
    silence, chain = codebook.phones[0], left_to_right([_SELF_LOOP] * PHONE_STATES)
    roots = ~(len(silence.roots) + np.arange(len(speech))).reshape(-1, PHONE_STATES)
    phones = (silence, *(Phone(name, "", tuple(ids.tolist()), chain) for name, ids in zip(names, roots, strict=True)))
    mixtures = Mixtures.joined([codebook.mixtures.take(range(len(silence.roots))), speech])
    return replace(codebook, phones=phones, mixtures=mixtures), row * weights.shape[1] + column


def _tempered(model: Model, temperature: float) -> Model:
    """Return the model with every density raised to the power of 1 / temperature, up to a common factor."""
    old = model.mixtures
    volume = np.log(old.variances).sum(axis=1) * (1.0 if old.laplacian else 0.5)
    weights = old.weights * np.exp((1 - 1 / temperature) * (volume - volume.mean()))
    mixtures = replace(old, weights=weights.astype(np.float32), variances=old.variances * np.float32(temperature))
    settings = replace(model.settings, lm_weight=model.settings.lm_weight / temperature)
    return replace(model, mixtures=mixtures, settings=settings)


def _covering_sample(dataset: Dataset, names: Collection[str], frames: int) -> Dataset:
    """Return an even sample of about `frames` frames, plus the shortest other utterances that have its rare phones."""

    def phones_in(example: Example) -> set[str]:
        return {phone for word in example.words for phone in dataset.entries[word][0].phones if phone in names}

    chosen = {example.id for example in dataset.sample(frames).examples}
    counts = Counter(phone for example in dataset.examples if example.id in chosen for phone in phones_in(example))
    for example in sorted(dataset.examples, key=lambda example: example.features.frame_count):
        if example.id not in chosen and any(counts[phone] < _UTTERANCES_A_PHONE for phone in phones_in(example)):
            chosen.add(example.id)
            counts.update(phones_in(example))
    return dataset.only(example for example in dataset.examples if example.id in chosen)
