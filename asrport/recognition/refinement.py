"""Boundaries below the frame step, moved to where the sound itself changes.

A model sees several frames at once, so it starts speech too early, ends it too late, and lets a vowel run on into a
stop's closure. Each edge between frames near a boundary gets a score, linear in a few cues, with weights for each
kind of boundary. The boundary moves to the mean of the edges under the softmax of those scores.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from asrport.arrays import Bools, Doubles, Floats, Ints, Longs
from asrport.frontend.cepstra import cosine_basis, lifter_weights
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.phonetics.classes import classes
from asrport.search.alignment import Alignment

REACH = 12
"""How many frames a boundary may move."""

SHORTEST_PHONE = 1.5
"""In frames."""

KINDS = ("onset", "offset", "closure", "release", "other")
CUES = ("later", "nearness", "room", "rise", "loudness", "change", "division")
WEIGHTS = np.array(
    [
        [0.89, 0.1, 1.15, -0.27, -0.14, -0.87, 1.4],
        [-0.78, 0.1, 1.58, -3.99, -1.78, 3.78, 0.24],
        [0.31, 0.1, 0.5, -1.64, 0.21, 3.62, 1.57],
        [0.7, 1.07, 0.5, 0.81, 0.64, 0.5, 0.9],
        [0.2, 3.38, 2.5, 0.62, -0.21, 5.95, 0.36],
    ],
    np.float32,
)
"""A row for each kind and a column for each cue, from recipes/alignment/fit_weights.py."""

MOVES = np.arange(-REACH, REACH + 1)
_PAD = REACH + 2
_STEEPEST = 1.5  # in nepers a frame; the edge of digital silence is far steeper, and must not outweigh all else
_QUIETEST = -6.0


class Moves(NamedTuple):
    """For each inner boundary: its kind, and for each of `MOVES` the cues and whether the move is possible."""

    kinds: Longs
    cues: Floats
    possible: Bools

    def chances(self, weights: Floats | Doubles) -> Doubles:
        scores = np.where(self.possible, (self.cues @ weights[self.kinds, :, None])[:, :, 0], -np.inf)
        chances: Doubles = np.exp(scores - scores.max(axis=1, keepdims=True), dtype=np.float64)
        chances /= chances.sum(axis=1, keepdims=True)
        return chances


def can_refine(front_end: FrontEnd) -> bool:
    """Whether the frames are of the default front end's kind, which the cues are made for."""
    settings = front_end.settings
    is_default_kind = settings.method == "htk" and front_end.kind == "MFCC_0_Z" and front_end.centres_by_speaker
    return is_default_kind and abs(front_end.frame_step - 0.01) < 1e-4


def edge_times(front_end: FrontEnd, edges: Doubles | Longs) -> Doubles:
    """The edge before a frame lies midway between its centre and that of the frame before."""
    return edges * np.float64(front_end.frame_step) + (front_end.frame_length - front_end.frame_step) / 2


def refined(model: Model, frames: Sequence[Floats], alignments: Sequence[Alignment]) -> list[Doubles]:
    """The inner boundaries of each alignment in seconds, given the front end's frames."""
    moves = possible_moves(model, frames, alignments).chances(WEIGHTS) @ MOVES
    ends = np.cumsum([len(alignment.boundaries) - 2 for alignment in alignments])
    return [
        edge_times(model.front_end, _spaced(alignment.boundaries[1:-1] + own))
        for alignment, own in zip(alignments, np.split(moves, ends[:-1]), strict=True)
    ]


def _spaced(edges: Doubles) -> Doubles:
    """Neighbours that have come too close, or crossed, are pushed apart by equal amounts."""
    least = SHORTEST_PHONE * np.arange(len(edges), dtype=np.float64)
    slack = edges - least
    spaced: Doubles = least + (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    return spaced


def possible_moves(model: Model, frames: Sequence[Floats], alignments: Sequence[Alignment]) -> Moves:
    """The cues of all the alignments at once."""
    padded = [own.take(np.arange(-_PAD, len(own) + _PAD), axis=0, mode="clip") for own in frames]
    origins = np.cumsum([_PAD, *map(len, padded[:-1])])
    edges = [alignment.boundaries + origin for alignment, origin in zip(alignments, origins, strict=True)]
    before, at, after = (np.concatenate([own[part] for own in edges]) for part in np.s_[:-2, 1:-1, 2:])
    basis = _spectrum_basis(model.front_end)
    spectra = np.concatenate(padded)[:, : len(basis)] @ basis  # the cepstra come first in a frame
    places = at[:, None] + MOVES
    room = (places - before[:, None]) * (after[:, None] - places)

    loudness = np.maximum(np.log(np.exp(2 * spectra, dtype=np.float64).mean(axis=1)) / 2, _QUIETEST)
    change = np.sqrt(((spectra[3:] - spectra[:-3]) ** 2).mean(axis=1))
    cues = np.empty((*places.shape, len(CUES)), np.float32)
    cues[:, :, 0] = MOVES / 4
    cues[:, :, 1] = -((MOVES / 4) ** 2)
    cues[:, :, 2] = np.log(np.maximum(room, 1))
    cues[:, :, 3] = np.clip((loudness[3:] - loudness[:-3]) / 3, -_STEEPEST, _STEEPEST)[places - 2]
    cues[:, :, 4] = ((loudness[1:] + loudness[:-1]) / 2)[places - 1]
    cues[:, :, 5] = np.minimum(change / 3, _STEEPEST)[places - 2]
    cues[:, :, 6] = _division(spectra[places - 1], (places > before[:, None]) & (places <= after[:, None]))

    phones = [alignment.phones for alignment in alignments]
    left, right = (np.concatenate([own[part] for own in phones]) for part in np.s_[:-1, 1:])
    return Moves(_kinds(model, left, right), cues, (room > 0) | (MOVES == 0))


@cache
def _spectrum_basis(front_end: FrontEnd) -> Floats:
    """From cepstra back to the smoothed logarithms of the filterbank's magnitudes."""
    settings = front_end.settings
    inverse = np.linalg.pinv(cosine_basis(settings.channels, settings.cepstra)) / (2 if settings.power else 1)
    return np.asarray(inverse / lifter_weights(settings.cepstra, settings.lifter)[:, None], np.float32)


def _division(spectra: Floats, inside: Bools) -> Floats:
    """How well each edge divides the frames that are like the left phone from those like the right.

    `spectra` has the frame before each edge, and `inside` marks those that belong to either phone.
    """
    sides = np.stack([inside & (MOVES <= 0), inside & (MOVES > 0)], axis=1).astype(np.float32)
    left, right = (sides / np.maximum(sides.sum(axis=2, keepdims=True), 1) @ spectra).swapaxes(0, 1)
    direction = (right - left) / (((right - left) ** 2).sum(axis=1, keepdims=True) + 1)
    rightness = (spectra @ direction[:, :, None])[:, :, 0] - ((left + right) / 2 * direction).sum(axis=1, keepdims=True)
    division: Floats = -np.cumsum(np.clip(rightness, -0.5, 0.5), axis=1)
    return division


def _kinds(model: Model, left: Ints, right: Ints) -> Longs:
    def having(name: str, side: int) -> Bools:
        return np.array([name in classes(phone.ipa, side) for phone in model.phones])[left if side < 0 else right]

    silence = model.phone_index[model.settings.silence]
    closure = having("sonorant", -1) & ~having("nasal", -1) & having("plosive", 1)
    release = having("obstruent", -1) & having("sonorant", 1)
    return np.select([left == silence, right == silence, closure, release], range(len(KINDS) - 1), len(KINDS) - 1)
