"""A small model with well-separated states, and dataset whose frames are drawn from a model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from asrport.corpus.cache import ComputedFrames
from asrport.corpus.features import Features
from asrport.corpus.utterance import Utterance
from asrport.dataset.examples import Dataset, Example
from asrport.frontend.front_end import DEFAULT_FRONT_END
from asrport.model.acoustic import Model, Phone, SearchSettings
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.topology import left_to_right
from asrport.model.hmm.trees import Trees
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.transcripts import Token

SIZE = 6
PHONES = ("sil", *"ieauoptksfxmnl")


def spread_model():
    """Monophones with two Gaussians a state. Each phone is also a word."""
    rng = np.random.default_rng(0)
    count = 6 * len(PHONES)
    variances = rng.uniform(0.5, 2, (count, SIZE))
    return Model(
        front_end=DEFAULT_FRONT_END,
        projection=None,
        phones=tuple(
            Phone(name, name * (n > 0), (~(3 * n), ~(3 * n + 1), ~(3 * n + 2)), left_to_right([0.8] * 3))
            for n, name in enumerate(PHONES)
        ),
        trees=Trees(),
        mixtures=Mixtures.of(
            [2] * (count // 2), np.ones(count), rng.normal(0, 6, (count, SIZE)), variances, np.full(count, 50)
        ),
        variance_floor=np.full(SIZE, 0.01, np.float32),
        lexicon=Lexicon({name: (Pronunciation((name,)),) for name in PHONES}),
        settings=SearchSettings(edge_probability=0.0, pause_probability=0.0),
    )


def draw(model, utterances=40, move=lambda frames: frames, speaker="one", words=PHONES, dwell=8):
    """Each utterance says all the words, and stays `dwell` frames in each state."""
    rng, mixtures, examples = np.random.default_rng(1), model.mixtures, []
    for number in range(utterances):
        said = rng.permutation(words).tolist()
        states = np.repeat([~root for word in said for root in model.phones[model.phone_index[word]].roots], dwell)
        densities = 2 * states + rng.integers(2, size=len(states))
        frames = move(rng.normal(mixtures.means[densities], np.sqrt(mixtures.variances[densities]))).astype(np.float32)
        utterance = Utterance(f"{speaker}-{number}", Path(), speaker, None, "")
        speech = Features.held(model.front_end, utterance, ComputedFrames(frames, len(frames) / 100, centred=True))
        speech = replace(speech, mean=np.zeros(frames.shape[1], np.float32))
        examples.append(Example(speech, tuple(Token(word, word) for word in said)))
    return Dataset(tuple(examples), model.lexicon.entries)


def own_frames(example):
    """Not a copy, so that a test can change them."""
    return example.features._stored.frames


def affine(free=True, seed=2):
    """An [A b] near the identity, which departs from it only in the `free` entries."""
    change = np.random.default_rng(seed).normal(0, [0.06] * SIZE + [0.7], (SIZE, SIZE + 1))
    return np.eye(SIZE, SIZE + 1) + free * change


def apply(matrix, rows):
    return (rows @ matrix[:, :-1].T + matrix[:, -1]).astype(np.float32)
