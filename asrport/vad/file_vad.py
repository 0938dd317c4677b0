"""Where a recording has speech, and where to cut it.

Sound is what rises above the background. It is speech where the shape of its spectrum changes at the pace of
syllables, which that of noise does not, and its pitch does not hold as a note's does. Scheirer and Slaney (1997),
"Construction and evaluation of a robust multifeature speech/music discriminator", compare cues of these kinds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import ndimage

from asrport.arrays import Bools, Doubles, Floats
from asrport.vad.features import CUE_SECONDS, Cues

Span = tuple[float, float]

LONGEST_PIECE_SECONDS = 30.0


def _steps(seconds: float) -> int:
    return round(seconds / CUE_SECONDS)


_PAUSE, _MARGIN, _SHORTEST_SOUND = _steps(0.6), _steps(0.2), _steps(0.12)
_SHORTEST_PIECE, _LONGEST_PIECE = _steps(8), _steps(LONGEST_PIECE_SECONDS)
_BACKGROUND, _ABOVE_BACKGROUND_DB = _steps(10), 5.0
_NEIGHBOURHOOD, _BELOW_PEAK_DB, _RANGE_DB = _steps(2), 27.0, 40.0
_NEIGHBOURS, _FAINT_DB, _BRIEF = 11, 22.0, _steps(2)

# The odds of speech are a line in the two cues, over this window. It was tuned on many languages and kinds of music.
_JUDGED, _CHANGE_WEIGHT, _HELD_WEIGHT, _OFFSET = _steps(3), 12.0, -19.0, -6.0
_MOST_CHANGE_DB = 5.0  # more is no sign of speech: a tune of pure tones has the most
_HARDLY = -2.0
_THRESHOLDS = ((-1.0, 3.0), (4.0, 8.5))
"""A run above the first odds is speech if its mean is above the second. The higher pair finds speech amid music."""
_LONG_RUN, _LENIENCE = _steps(8), 3.0  # the mean of a shorter one is less sure, and it gets the benefit of the doubt
_SHORTEST_INTERLUDE = _steps(2)


@dataclass(frozen=True)
class Vad:
    """For each step: its level, whether it stands out of the background, and the log odds that it is speech."""

    levels: Floats
    loud: Bools
    odds: Floats
    seconds: float

    @staticmethod
    def of(cues: Cues, seconds: float) -> "Vad":
        levels = 10 * np.log10((10 ** (cues.bands / 10)).sum(axis=1))
        peaks = ndimage.maximum_filter1d(levels, _NEIGHBOURHOOD)
        loud = (_above_background(cues.bands) > _ABOVE_BACKGROUND_DB) & (levels > peaks - _BELOW_PEAK_DB)
        change = _change(np.maximum(cues.bands, peaks[:, None] - _RANGE_DB))
        weights, odds = 10 ** (levels.astype(np.float64) / 40), np.full(len(levels), -np.inf, np.float32)
        for own in _sounds(loud, levels):
            changed, held = _local_mean(change[own], weights[own]), _local_mean(cues.held[own], weights[own] ** 2)
            odds[own] = (
                _CHANGE_WEIGHT * np.log(np.sqrt(changed).clip(0.1, _MOST_CHANGE_DB)) + _HELD_WEIGHT * held + _OFFSET
            )
        return Vad(levels, loud, odds, seconds)

    def speech_seconds(self, start: float, end: float) -> float:
        own = self._between(start, end)
        return CUE_SECONDS * int((self.loud[own] & self._spoken[own]).sum())

    def may_be_speech(self, start: float, end: float) -> bool:
        """For a segment that a person has marked, which gets the benefit of the doubt."""
        own = self._between(start, end)
        return bool((self.loud[own] & (self.odds[own] > _HARDLY)).sum() >= _SHORTEST_SOUND)

    def pieces(self, start: float, end: float) -> list[Span]:
        """The speech between two times, with margins, in pieces short enough to be recognised."""
        own, end = self._between(start, end), min(end, self.seconds)
        cuts = (
            self._cuts(own.start + max(first - _MARGIN, 0), min(own.start + last + _MARGIN, own.stop))
            for first, last in _runs(self._spoken[own], _PAUSE)
            if self.loud[own][first:last].sum() >= _SHORTEST_SOUND
        )
        return [(max(a * CUE_SECONDS, start), min(b * CUE_SECONDS, end)) for run in cuts for a, b in pairwise(run)]

    def passed_over(self) -> list[Span]:
        """The longer stretches of sound that are not taken for speech."""
        runs = _runs(np.isfinite(self.odds) & ~self._spoken, _PAUSE)
        return [(first * CUE_SECONDS, last * CUE_SECONDS) for first, last in runs if last - first >= _JUDGED]

    def _between(self, start: float, end: float) -> slice:
        return slice(*(_steps(min(max(time, 0), self.seconds)) for time in (start, end)))

    @cached_property
    def _spoken(self) -> Bools:
        """The steps that are speech, with the short pauses between them."""
        spoken = np.zeros(len(self.odds), bool)
        for first, last in _runs(np.isfinite(self.odds), 0):
            odds = self.odds[first:last]
            for floor, mean in _THRESHOLDS:
                for start, end in _runs(odds > floor, _SHORTEST_INTERLUDE):
                    if odds[start:end].mean() > mean - _LENIENCE * max(1 - (end - start) / _LONG_RUN, 0):
                        spoken[self._outward(first + start, first) : self._outward(first + end, last)] = True
        return spoken

    def _cuts(self, first: int, last: int) -> Iterator[int]:
        yield first
        while last - first > _LONGEST_PIECE:
            first = self._quietest(first + _SHORTEST_PIECE, min(first + _LONGEST_PIECE, last - _SHORTEST_PIECE))
            yield first
        yield last

    def _outward(self, step: int, limit: int) -> int:
        """An edge between speech and other sound is blurred, so it moves towards the limit, to a quiet point."""
        if abs(limit - step) <= _SHORTEST_INTERLUDE:
            return limit
        return self._quietest(*sorted((step, step + int(np.sign(limit - step)) * _JUDGED // 3)))

    def _quietest(self, first: int, last: int) -> int:
        return first + int(ndimage.uniform_filter1d(self.levels[first:last], _PAUSE // 2).argmin())


def _sounds(loud: Bools, levels: Floats) -> list[slice]:
    """The stretches between pauses, except brief ones far below their neighbours, which are breaths and rustles."""
    sounds = [slice(*run) for run in _runs(loud, _PAUSE) if loud[slice(*run)].sum() >= _SHORTEST_SOUND]
    peaks = np.array([levels[own].max() for own in sounds])
    faint = peaks < ndimage.percentile_filter(peaks, 75, _NEIGHBOURS) - _FAINT_DB
    return [own for own, is_faint in zip(sounds, faint, strict=True) if not is_faint or loud[own].sum() > _BRIEF]


def _above_background(bands: Floats) -> Floats:
    """By how many decibels the bands together exceed the least that each has had nearby."""
    background = ndimage.minimum_filter1d(ndimage.uniform_filter1d(bands, _SHORTEST_SOUND, axis=0), _BACKGROUND, axis=0)
    above: Floats = 10 * np.log10((10 ** ((bands - background) / 10)).mean(axis=1))
    return above


def _change(bands: Floats) -> Floats:
    """How far the slopes between bands stray from their mean over a second, squared. Telephones lack the last band."""
    slopes = np.diff(bands[:, :-1], axis=1)
    brief, lasting = (ndimage.uniform_filter1d(slopes, _steps(seconds), axis=0) for seconds in (0.1, 1))
    return np.asarray(((brief - lasting) ** 2).mean(axis=1), np.float32)


def _local_mean(values: Floats, weights: Doubles) -> Doubles:
    total, weight = (ndimage.convolve1d(own, np.ones(_JUDGED), mode="constant") for own in (values * weights, weights))
    mean: Doubles = total / weight
    return mean


def _runs(marked: Bools, least_gap: int) -> list[tuple[int, int]]:
    """The first step of each run, and the one after its last. Runs with a shorter gap between them are one."""
    starts, ends = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).T
    apart = starts[1:] - ends[:-1] >= least_gap
    return list(
        zip(
            [*starts[:1].tolist(), *starts[1:][apart].tolist()],
            [*ends[:-1][apart].tolist(), *ends[-1:].tolist()],
            strict=True,
        )
    )
