"""Refining phone boundaries below the frame step, by moving them to where the signal changes.

A model sees several frames at once, so it starts speech too early, ends it too late, and lets a vowel run on into a
stop's closure. Each edge between frames near a boundary gets a score, linear in a few cues, with weights that
depend on the phones at each side. The boundary moves to the mean of the edges under the softmax of those scores.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from asrport.alignment.refinement_weights import WEIGHTS
from asrport.arrays import Bools, Doubles, Floats, Ints, Longs
from asrport.frontend.cepstra import cosine_basis, lifter_weights
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.phonetics.classes import classes
from asrport.search.alignment import Alignment

REACH = 12
"""How many frames a boundary may move."""

SHORTEST_PHONE = 1.5
"""The least duration of a refined phone, in frames."""

KINDS = ("onset", "offset", "closure", "release", "other")
MANNERS = ("vowel", "plosive", "fricative", "nasal", "oral-sonorant", "voiceless")
TRAITS = ("any", *KINDS, *(f"after {name}" for name in MANNERS), *(f"before {name}" for name in MANNERS))
_OF_SOUND = ("loudness", "rise", "low rise", "middle rise", "high rise", "change", "new shape")
CUES = (*_OF_SOUND, "division", "later", "squared move", "move", "hurried move", "left room", "right room")

MOVES = np.arange(-REACH, REACH + 1)
_PAD = REACH + 2
_STEEPEST = 1.5  # in nepers a frame; the edge of digital silence is far steeper, and must not outweigh all else
_QUIETEST = -6.0
_BAND_EDGES = 3 / 16, 10 / 16  # of the filterbank: about 450 and 2,800 Hz


class Phones(NamedTuple):
    """The part of an `Alignment` that refinement reads: phone indices and boundary frames."""

    phones: Ints
    boundaries: Longs


class Moves(NamedTuple):
    """The features of each inner boundary's candidate moves.

    `traits` is (boundaries, `TRAITS`), `cues` is (boundaries, `CUES`, `MOVES`), and `possible` is (boundaries,
    `MOVES`).
    """

    traits: Floats
    cues: Floats
    possible: Bools

    def chances(self, weights: Floats | Doubles) -> Doubles:
        """Return the softmax over each boundary's moves. Its weights are the sum of its traits' rows of `weights`."""
        summed = self.traits @ weights.astype(np.float32)
        scores = np.where(self.possible, (summed[:, None] @ self.cues)[:, 0], -np.inf)
        chances: Doubles = np.exp(scores - scores.max(axis=1, keepdims=True), dtype=np.float64)
        chances /= chances.sum(axis=1, keepdims=True)
        return chances


def can_refine(front_end: FrontEnd) -> bool:
    """Return whether the front end is of the default kind (MFCC_0_Z, 10 ms, speaker CMN), which the cues need."""
    settings = front_end.settings
    is_default_kind = settings.method == "htk" and front_end.kind == "MFCC_0_Z" and front_end.centres_by_speaker
    return is_default_kind and abs(front_end.frame_step - 0.01) < 1e-4


def edge_times(front_end: FrontEnd, edges: Doubles | Longs) -> Doubles:
    """Convert frame edges to seconds. The edge before a frame is midway between its centre and the previous one's."""
    return edges * np.float64(front_end.frame_step) + (front_end.frame_length - front_end.frame_step) / 2


def refined(model: Model, frames: Sequence[Floats], alignments: Sequence[Alignment | Phones]) -> list[Doubles]:
    """Return each alignment's refined inner boundaries in seconds, given the front end's frames."""
    if model.front_end.encoding:  # an encoder's wider context puts boundaries further off, so they move twice
        nearer = zip(alignments, _moved(model, frames, alignments), strict=True)
        alignments = [_on_frames(alignment, edges) for alignment, edges in nearer]
    return [edge_times(model.front_end, edges) for edges in _moved(model, frames, alignments)]


def _moved(model: Model, frames: Sequence[Floats], alignments: Sequence[Alignment | Phones]) -> list[Doubles]:
    """Return the inner boundaries after their expected moves, in fractional frames."""
    moves = possible_moves(model, frames, alignments).chances(np.array(WEIGHTS)) @ MOVES
    ends = np.cumsum([len(alignment.boundaries) - 2 for alignment in alignments])
    parts = zip(alignments, np.split(moves, ends[:-1]), strict=True)
    return [_spaced(alignment.boundaries[1:-1] + shifts) for alignment, shifts in parts]


def _on_frames(alignment: Alignment | Phones, edges: Doubles) -> Phones:
    end = alignment.boundaries[-1]
    return Phones(alignment.phones, np.concatenate([[0], edges.round().clip(1, end - 1), [end]]).astype(np.int64))


def _spaced(edges: Doubles) -> Doubles:
    """Push apart, by equal amounts, neighbouring boundaries that have come too close or crossed."""
    least = SHORTEST_PHONE * np.arange(len(edges), dtype=np.float64)
    slack = edges - least
    spaced: Doubles = least + (np.maximum.accumulate(slack) + np.minimum.accumulate(slack[::-1])[::-1]) / 2
    return spaced


def possible_moves(model: Model, frames: Sequence[Floats], alignments: Sequence[Alignment | Phones]) -> Moves:
    """Return the features of the candidate moves for all the alignments' inner boundaries at once."""
    basis = _spectrum_basis(model.front_end.plain)
    cepstra = [mfcc[:, : len(basis)].take(np.arange(-_PAD, len(mfcc) + _PAD), axis=0, mode="clip") for mfcc in frames]
    origins = np.cumsum([_PAD, *map(len, cepstra[:-1])])
    edges = [alignment.boundaries + origin for alignment, origin in zip(alignments, origins, strict=True)]
    before, at, after = (np.concatenate([row[part] for row in edges])[:, None] for part in np.s_[:-2, 1:-1, 2:])
    spectra, places = np.concatenate(cepstra) @ basis, at + MOVES
    distance, shorter = np.abs(MOVES) / 4, np.minimum(at - before, after - at)
    columns = (
        *_sound_at_edges(spectra)[:, places - 2],
        _division(spectra[places - 1], (places > before) & (places <= after)),
        MOVES / 4,
        -(distance**2),
        -distance,
        -distance * 8 / np.minimum(shorter + 4, 30),
        np.log(np.maximum(places - before, 1)),
        np.log(np.maximum(after - places, 1)),
    )
    cues = np.stack(np.broadcast_arrays(*columns), axis=1, dtype=np.float32)
    phones = [alignment.phones for alignment in alignments]
    left, right = (np.concatenate([row[part] for row in phones]) for part in np.s_[:-1, 1:])
    return Moves(_traits(model, left, right), cues, ((places > before) & (places < after)) | (MOVES == 0))


def _sound_at_edges(spectra: Floats) -> Floats:
    """Return the acoustic cues: a row for each cue, and a column for the edge before each frame from the third on."""
    loudness = np.maximum(np.log(np.exp(2 * spectra, dtype=np.float64).mean(axis=1)) / 2, _QUIETEST)
    slopes = (spectra[3:] - spectra[:-3]) / 3
    bands = np.split(slopes, np.round(np.multiply(_BAND_EDGES, slopes.shape[1])).astype(int), axis=1)
    power = (slopes**2).mean(axis=1)
    changes = [(loudness[3:] - loudness[:-3]) / 3, *(band.mean(axis=1) for band in bands)]
    changes += [np.sqrt(power), np.sqrt(np.maximum(power - slopes.mean(axis=1) ** 2, 0))]
    return np.vstack([(loudness[1:-2] + loudness[2:-1]) / 2, np.clip(changes, -_STEEPEST, _STEEPEST)], dtype=np.float32)


@cache
def _spectrum_basis(front_end: FrontEnd) -> Floats:
    """Return the matrix that maps cepstra back to smoothed log filterbank magnitudes."""
    settings = front_end.settings
    inverse = np.linalg.pinv(cosine_basis(settings.channels, settings.cepstra)) / (2 if settings.power else 1)
    return np.asarray(inverse / lifter_weights(settings.cepstra, settings.lifter)[:, None], np.float32)


def _division(spectra: Floats, inside: Bools) -> Floats:
    """Score how well each edge divides the frames that are like the left phone from those like the right.

    `spectra` has the frame before each edge, and `inside` marks those that belong to either phone.
    """
    sides = np.stack([inside & (MOVES <= 0), inside & (MOVES > 0)], axis=1).astype(np.float32)
    left, right = (sides / np.maximum(sides.sum(axis=2, keepdims=True), 1) @ spectra).swapaxes(0, 1)
    direction = (right - left) / (((right - left) ** 2).sum(axis=1, keepdims=True) + 1)
    rightness = (spectra @ direction[:, :, None])[:, :, 0] - ((left + right) / 2 * direction).sum(axis=1, keepdims=True)
    division: Floats = -np.cumsum(np.clip(rightness, -0.5, 0.5), axis=1)
    return division


def _traits(model: Model, left: Ints, right: Ints) -> Floats:
    """Return a row of `TRAITS` indicators for each boundary, given the phones at its sides."""
    names = (*MANNERS, "sonorant", "obstruent")

    def having(side: int, phones: Ints) -> dict[str, Bools]:
        membership = np.array([[name in classes(phone.ipa, side) for name in names] for phone in model.phones])
        return dict(zip(names, membership[phones].T, strict=True))

    silence, first, second = model.phone_index[model.settings.silence], having(-1, left), having(1, right)
    closure, release = first["sonorant"] & ~first["nasal"] & second["plosive"], first["obstruent"] & second["sonorant"]
    kind = np.select([left == silence, right == silence, closure, release], range(len(KINDS) - 1), len(KINDS) - 1)
    manners = (side[name] for side in (first, second) for name in MANNERS)
    return np.stack([np.ones(len(kind)), *np.eye(len(KINDS))[kind].T, *manners], axis=1, dtype=np.float32)
