"""Language-adaptive clustering: Byrne et al., "Towards Language Independent Acoustic Modeling", section 4.1.

A phone is a point: the means of its start, middle and end, in units of a state's usual deviation. As the paper writes
it, a free transform would take any source phone to any codeword. So phones are assigned under one transform for their
whole language, which starts as the identity, and a phone's own transform is shrunk towards its language's.
As `published`, each phone has only its own transform, which starts as the identity and is not shrunk.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from asrport.arrays import Doubles, Longs
from asrport.mapping.bootstrap import Bootstrap, matching_states, source_frames
from asrport.mapping.borrowing import borrow
from asrport.mapping.choices import PhoneMapping, whole_phones
from asrport.model.acoustic import Model
from asrport.model.hmm.merging import merge_states
from asrport.model.hmm.topology import PHONE_STATES
from asrport.phonetics.lexicon import Lexicon
from asrport.training.accumulation import Aligned, accumulate
from asrport.training.statistics import Moments
from asrport.workers.threads import Workers

Family = Literal["shift", "rotation"]

_ROUNDS = 10
_PRIOR_FRAMES = 100.0
_LEAST_PRIOR_FRAMES = 1e-3  # of all the rotations that fit three points, this picks the smallest
_LISTED = 4


class Points(NamedTuple):
    """Phones as points: `means` is (phones, positions, dimensions), and `frames` is each phone's frame count."""

    means: Doubles
    frames: Doubles


class MeanTransform(NamedTuple):
    """The transform x -> W x + b, either a rotation (b = 0) or a shift (W = I)."""

    rotation: Doubles
    shift: Doubles

    def __call__(self, means: Doubles) -> Doubles:
        return means @ self.rotation.T + self.shift

    def refitted(self, family: Family, means: Doubles, goals: Doubles, frames: Doubles, prior: float) -> Self:
        """Return the least-squares transform from the phones' means to `goals`. This one counts as `prior` frames."""
        if family == "shift":
            pull = frames @ (goals - means).mean(axis=1) + prior * self.shift
            return self._replace(shift=pull / (frames.sum() + prior))
        size = means.shape[2]
        cross = (frames[:, None, None] * goals).reshape(-1, size).T @ means.reshape(-1, size) / PHONE_STATES
        left, _, right = np.linalg.svd(cross + prior * self.rotation)  # orthogonal Procrustes
        return self._replace(rotation=left @ right)


class Clusters(NamedTuple):
    """Squared distances (source phones, codewords) under each language's transform, and each phone's own transform."""

    distances: Doubles
    motions: list[MeanTransform]


def cluster(
    target: Points, source: Points, languages: Sequence[str], family: Family, published: bool = False
) -> Clusters:
    """Alternate assignments, transforms and centroids. Each target phone has a codeword, and is never moved.

    Every source language counts as much speech as the target has, and moves no further than that speech can tell.
    """
    size = target.means.shape[2]
    identity = MeanTransform(np.eye(size), np.zeros(size))
    language_of: Longs = np.unique(languages, return_inverse=True)[1]
    weights = target.frames.sum() * source.frames / np.bincount(language_of, source.frames)[language_of]
    codewords, shared = target.means, [identity] * (language_of.max() + 1)
    motions = [identity] * len(languages)
    for _ in range(_ROUNDS):
        placing = motions if published else [shared[language] for language in language_of]
        placed = [move(means) for move, means in zip(placing, source.means, strict=True)]
        distances = np.array([((codewords - means) ** 2).sum(axis=2).mean(axis=1) for means in placed])
        cell = distances.argmin(axis=1)
        goals, counts = codewords[cell], np.minimum(weights, target.frames[cell])
        shared = [
            identity.refitted(family, source.means[members], goals[members], counts[members], _PRIOR_FRAMES)
            for members in (language_of == language for language in range(len(shared)))
        ]
        priors, weight = ([identity] * len(shared), _LEAST_PRIOR_FRAMES) if published else (shared, _PRIOR_FRAMES)
        motions = [
            priors[language].refitted(family, source.means[[phone]], goals[[phone]], counts[[phone]], weight)
            for phone, language in enumerate(language_of)
        ]
        sums = target.frames[:, None, None] * target.means
        np.add.at(sums, cell, [n * move(x) for n, move, x in zip(counts, motions, source.means, strict=True)])
        codewords = sums / (target.frames + np.bincount(cell, counts, len(sums)))[:, None, None]
    return Clusters(distances, motions)


@dataclass(frozen=True, eq=False)
class Clustering:
    """A clustering of the source phones around the target phones that occur in the speech.

    `deviations` are the standard deviations that the means were divided by.
    """

    targets: list[str]
    sources: list[str]
    clusters: Clusters
    deviations: Doubles

    @staticmethod
    def of(start: Bootstrap, family: Family, workers: Workers, published: bool = False) -> "Clustering":
        """Cluster the source's phones around the target's state means, taken from the bootstrap alignment."""
        mixtures, phones = start.source.mixtures, start.source.phones[1:]
        deviations = np.sqrt(np.average(mixtures.variances, axis=0, weights=mixtures.weights), dtype=np.float64)
        moments = accumulate(_state_moments, start.target, start.dataset, workers)
        states = matching_states(start.target)
        seen = np.flatnonzero(moments.counts[states].all(axis=1))
        target = Points(moments.means[states[seen]] / deviations, moments.counts[states[seen]].sum(axis=1))
        means = np.array([merge_states(mixtures, [state], 1).means[0] for state in range(len(mixtures))])
        source = Points(means[matching_states(start.source)] / deviations, np.array([p.frames + 1.0 for p in phones]))
        clusters = cluster(target, source, [phone.language for phone in phones], family, published)
        names = [start.target.phones[1 + index].name for index in seen]
        return Clustering(names, [phone.name for phone in phones], clusters, deviations)

    def mapping(self, source: Model) -> PhoneMapping:
        """Map each target phone to the nearest source phone of its cluster, or of all if its cluster has none."""
        mapping: PhoneMapping = {}
        cell = self.clusters.distances.argmin(axis=1)
        for index, (name, distances) in enumerate(zip(self.targets, self.clusters.distances.T, strict=True)):
            ranked = np.lexsort((distances, cell != index))[:_LISTED]
            listed = ", ".join(f"{self.sources[one]} {distances[one]:.1f}" for one in ranked)
            note = f"{(cell == index).sum()} in its cluster; distances: {listed}"
            mapping[name] = whole_phones(source, [self.sources[ranked[0]]], note)
        return mapping

    def moved(self, source: Model) -> Model:
        """Return the source, untied, with each phone's transform applied to all its means."""
        identity = {phone.name: whole_phones(source, [phone.name]) for phone in source.phones}
        untied = borrow(source, identity, Lexicon({}, {phone.name: phone.ipa for phone in source.phones if phone.ipa}))
        means = untied.mixtures.means.astype(np.float64)
        for name, motion in zip(self.sources, self.clusters.motions, strict=True):
            densities = untied.mixtures.densities_of(untied.states_of(untied.phones[untied.phone_index[name]]))
            means[densities] = motion(means[densities] / self.deviations) * self.deviations
        return replace(untied, mixtures=replace(untied.mixtures, means=means.astype(np.float32)))


def _state_moments(aligned: Aligned) -> Moments:
    return Moments.of(source_frames(aligned), aligned.states, len(aligned.model.mixtures))
