"""Clustering blocks of speech by voice: too many clusters at first, then HMM resegmentation and merging in turn.

A voice is a Gaussian of unit covariance. Its mean is only ever compared with speech from another moment, so that a
cluster cannot confirm itself and noise does not add to the distance between two. The distance is thus the
cross-validated Mahalanobis distance of Walther and others (2016), "Reliability of dissimilarity measures".
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import squareform

from asrport._native.paths import forward_backward
from asrport.arrays import Doubles, Floats, Longs
from asrport.diarization.features import Blocks
from asrport.search.lattice import Lattice

UNKNOWN = -1

_WINDOW_BLOCKS, _MOST_WINDOWS = 7, 1500
_FEWEST_CLUSTERS, _MOST_CLUSTERS, _BLOCKS_A_CLUSTER = 8, 16, 300
_ROUNDS, _CHANGE_PENALTY = 5, 10.0
_SCORING_GAP, _SCORING_PRIOR = 3, 60.0  # in blocks, and in frames
_MERGING_GAP, _MERGING_PRIOR = 10, 80.0
_HALF_SURE_FRAMES, _SHORT_FRAMES, _MOST_SURE = 400.0, 4000, 0.7
_LEAST_DISTANCE = 0.8
_EXPECTED, _UNEXPECTED = 0.5, 1.5


class Clusters(NamedTuple):
    """Each block's voice, counting from 0, and its log-likelihood `scores` for every voice."""

    voices: Longs
    scores: Doubles


def cluster(blocks: Blocks, known: Longs | None = None, count: int | None = None, expected: int = 0) -> Clusters:
    """Return the blocks' voices: at most `count`, or else as many as differ enough.

    `known` has the voice of some blocks, numbered from 0 without gaps, and `UNKNOWN` for the rest. Those numbers stay.
    Less of a difference is enough for the first `expected` voices, and more is needed for further ones.
    """
    known = np.full(len(blocks.counts), UNKNOWN) if known is None else known
    named, hmm, apart = known.max() + 1, _Hmm(blocks, known), _Products(blocks, _MERGING_GAP)
    fewest = max(count or 1, named)
    voices = np.where(known == UNKNOWN, _first_clusters(blocks, 2 * fewest), known)
    voices[(known == UNKNOWN) & (voices != UNKNOWN)] += named
    while (found := (voices := hmm.resegmented(voices, max(fewest, 2))).max() + 1) > fewest:
        distances = _distances(apart, voices, named)
        kept, merged = sorted(np.unravel_index(distances.argmin(), distances.shape))
        factor = _EXPECTED if found <= expected else _UNEXPECTED if max(expected, named) > 1 else 1.0
        if not count and distances[kept, merged] > factor * _LEAST_DISTANCE:
            break
        voices[voices == merged] = kept
    return Clusters(voices, hmm.scores(voices))


class _Products:
    """Dot products between blocks and clusters, without those of blocks that are at most `gap` apart."""

    def __init__(self, blocks: Blocks, gap: int) -> None:
        self.sums, self.counts = blocks.sums, blocks.counts
        self._near = _gram_band(self.sums, gap), _gram_band(self.counts[:, None], gap)

    def __call__(self, voices: Longs) -> tuple[Floats, Floats, Floats]:
        """Return, as (blocks, clusters): 1 for a member, the sum of the products, and how many pairs of frames."""
        members = (voices[:, None] == np.arange(voices.max() + 1)).astype(np.float32)
        products = self.sums @ (self.sums.T @ members) - self._near[0] @ members
        return members, products, np.outer(self.counts, self.counts @ members) - self._near[1] @ members


def _gram_band(rows: Floats, width: int) -> sparse.csr_matrix:
    """Return `rows @ rows.T` with only the diagonals that are at most `width` from the main one."""
    lags = range(min(width + 1, len(rows)))
    products = [np.einsum("ij,ij->i", rows[lag:], rows[: len(rows) - lag]) for lag in lags]
    return sparse.diags(products[:0:-1] + products, range(1 - len(lags), len(lags)), format="csr", dtype=np.float32)


def _distances(apart: _Products, voices: Longs, named: int) -> Doubles:
    """Return the squared distances between clusters, lowered for small ones. Two named ones are infinitely far."""
    members, products, pairs = apart(voices)
    means = members.T @ products / (members.T @ pairs + _MERGING_PRIOR**2)
    sizes = apart.counts @ members
    frames = 1 / (1 / sizes[:, None] + 1 / sizes)
    half_sure = _HALF_SURE_FRAMES * max(np.sqrt(sizes.sum() / _SHORT_FRAMES), 1)  # more speech has more odd moments
    distances: Doubles = (means.diagonal()[:, None] + means.diagonal() - 2 * means).astype(np.float64)
    distances *= np.minimum(frames / (frames + half_sure), _MOST_SURE)
    distances[:named, :named] = np.inf
    np.fill_diagonal(distances, np.inf)
    return distances


def _first_clusters(blocks: Blocks, fewest: int) -> Longs:
    """Return Ward's clusters of an even sample of windows, by their cosines. The other blocks are `UNKNOWN`."""
    total = len(blocks.counts)
    centres = np.arange(0, total, max(2, -(-total // _MOST_WINDOWS)))
    around = centres[:, None] + np.arange(_WINDOW_BLOCKS) - _WINDOW_BLOCKS // 2
    windows = blocks.sums.take(around, axis=0, mode="clip").sum(axis=1)
    windows /= np.linalg.norm(windows, axis=1, keepdims=True) + 1e-9
    voices = np.full(total, UNKNOWN if len(centres) > 1 else 0)
    if len(centres) > 1:
        tree = linkage(np.sqrt(np.maximum(1 - squareform(windows @ windows.T, checks=False), 0)), "ward")
        wanted = max(fewest, min(_FEWEST_CLUSTERS + total // _BLOCKS_A_CLUSTER, _MOST_CLUSTERS))
        sampled = fcluster(tree, wanted, "maxclust") - 1
        voices[around.clip(0, total - 1)] = sampled[:, None]
        voices[centres] = sampled
    return voices


class _Hmm:
    """An ergodic HMM with a state for each voice. A change of voice costs less after a pause."""

    def __init__(self, blocks: Blocks, known: Longs) -> None:
        self._products, self._known = _Products(blocks, _SCORING_GAP), known
        self._penalties = _CHANGE_PENALTY / np.where(np.diff(blocks.places, prepend=0) > 1, 2, 1)

    def scores(self, voices: Longs) -> Doubles:
        """Return the log-likelihood of each block under each cluster's mean, up to a constant for the block."""
        (members, products, pairs), counts = self._products(voices), self._products.counts[:, None]
        sizes = (counts * members).sum(axis=0)
        lengths = (members * products).sum(axis=0) / ((members * pairs).sum(axis=0) + _SCORING_PRIOR**2)
        lengths = np.maximum(lengths, 0) * sizes / (sizes + _SCORING_PRIOR)
        return np.asarray(products / (pairs / counts + _SCORING_PRIOR) - counts * lengths / 2, np.float64)

    def resegmented(self, voices: Longs, fewest: int) -> Longs:
        """Return the clusters after Viterbi training, numbered without gaps. It stops short of leaving too few."""
        voices = _renumbered(voices)
        for _ in range(_ROUNDS):
            scores, is_known = self.scores(voices), self._known != UNKNOWN
            scores[is_known] = np.where(self._known[is_known, None] == np.arange(scores.shape[1]), 0, -np.inf)
            new = _renumbered(best_path(scores, self._penalties))
            if (new == voices).all() or (new.max() + 1 < fewest and voices.min() != UNKNOWN):
                break
            voices = new
        return voices


def _renumbered(voices: Longs) -> Longs:
    return np.where(voices == UNKNOWN, UNKNOWN, np.searchsorted(np.unique(voices[voices != UNKNOWN]), voices))


def best_path(scores: Doubles, penalties: Doubles) -> Longs:
    """Return the state of each row of `scores` on the best path. Changing state just before a row costs its penalty.

    The trellis is searched as a lattice. Each row has a node for each state, after one that all changes go through.
    """
    rows, width = scores.shape[0], scores.shape[1] + 1
    hubs = width * np.arange(rows, dtype=np.int32)[:, None]
    states = hubs + np.arange(1, width, dtype=np.int32)
    sources = np.hstack([hubs.repeat(width - 1, axis=1), states.repeat(2, axis=1)]).ravel()
    onward = np.dstack([np.broadcast_to(hubs, states.shape), states]).reshape(rows, -1) + width
    targets = np.hstack([states, onward]).ravel().clip(max=rows * width)
    staying = np.dstack([np.zeros_like(scores), np.pad(scores[1:], ((0, 1), (0, 0)))]).reshape(rows, -1)
    weights = np.hstack([scores - penalties[:, None], staying]).ravel()
    trellis = Lattice((), np.zeros(rows * width + 1), sources, targets, targets, weights, weights)
    path: Longs = np.add(*forward_backward(trellis, weights, False))[states].argmax(axis=1)
    return path
