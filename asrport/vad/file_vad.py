"""VAD for a whole recording: where it has speech, and where to cut it.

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
_SYLLABLE, _VOICED_HELD, _FAINTEST_VOICE_DB = _steps(0.3), 0.2, 45.0
_SHORTEST_TURN_VOWELS = 2

# The log odds of speech are linear in two cues, averaged over this window. Tuned on many languages and kinds of music.
_WINDOW, _CHANGE_WEIGHT, _HELD_WEIGHT, _OFFSET = _steps(3), 12.0, -19.0, -6.0
_MOST_CHANGE_DB = 5.0  # more is no sign of speech: a tune of pure tones has the most
_LENIENT_ODDS = -2.0
_THRESHOLDS = ((-1.0, 3.0), (4.0, 8.5))
"""A run above the first odds is speech if its mean is above the second. The higher pair finds speech amid music."""
_LONG_RUN, _LENIENCE = _steps(8), 3.0  # the mean of a shorter one is less sure, and it gets the benefit of the doubt
_SHORTEST_INTERLUDE = _steps(2)


@dataclass(frozen=True)
class Vad:
    """The voice activity of one channel.

    For each step of `CUE_SECONDS`, `levels` has its level in decibels, `loud` whether it stands out of the background,
    `vowels` whether it is the voiced peak of a syllable, and `odds` the log odds that it is speech (-inf in pauses).
    The methods take and return seconds.
    """

    levels: Floats
    loud: Bools
    vowels: Bools
    odds: Floats
    seconds: float

    @staticmethod
    def of(cues: Cues, seconds: float) -> "Vad":
        """Run the VAD on the features of a recording that lasts `seconds`."""
        levels = 10 * np.log10((10 ** (cues.bands / 10)).sum(axis=1))
        audible = _above_background(cues.bands) > _ABOVE_BACKGROUND_DB
        vowels = audible & _voiced_peaks(levels, cues.held)
        peaks = _voice_peaks(levels, vowels)
        loud = audible & (levels > peaks - _BELOW_PEAK_DB)
        change = _change(np.maximum(cues.bands, peaks[:, None] - _RANGE_DB))
        weights, odds = 10 ** (levels.astype(np.float64) / 40), np.full(len(levels), -np.inf, np.float32)
        for run in _sounds(loud, vowels, levels):
            changed, held = _local_mean(change[run], weights[run]), _local_mean(cues.held[run], weights[run] ** 2)
            odds[run] = (
                _CHANGE_WEIGHT * np.log(np.sqrt(changed).clip(0.1, _MOST_CHANGE_DB)) + _HELD_WEIGHT * held + _OFFSET
            )
        return Vad(levels, loud, vowels, odds, seconds)

    def speech_seconds(self, start: float, end: float) -> float:
        """Return the duration of the speech between two times, without its pauses."""
        steps = self._between(start, end)
        return CUE_SECONDS * int((self.loud[steps] & self._spoken[steps]).sum())

    def may_be_speech(self, start: float, end: float) -> bool:
        """Return whether a segment may hold speech. The test is lenient, as it is for segments that a user marked."""
        steps = self._between(start, end)
        return bool((self.loud[steps] & (self.odds[steps] > _LENIENT_ODDS)).sum() >= _SHORTEST_SOUND)

    def pieces(self, start: float, end: float) -> list[Span]:
        """Return the spans of speech between two times, with margins, cut to `LONGEST_PIECE_SECONDS` at most."""
        steps, end = self._between(start, end), min(end, self.seconds)
        cuts = (
            self._cuts(*turn)
            for first, last in _runs(self._spoken[steps], _PAUSE)
            if self.loud[steps][first:last].sum() >= _SHORTEST_SOUND
            for turn in self._turns(
                steps.start + max(first - _MARGIN, 0), min(steps.start + last + _MARGIN, steps.stop)
            )
        )
        return [(max(a * CUE_SECONDS, start), min(b * CUE_SECONDS, end)) for run in cuts for a, b in pairwise(run)]

    def passed_over(self) -> list[Span]:
        """Return the longer spans of sound that are taken for music or noise."""
        runs = _runs(np.isfinite(self.odds) & ~self._spoken, _PAUSE)
        return [(first * CUE_SECONDS, last * CUE_SECONDS) for first, last in runs if last - first >= _WINDOW]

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

    def _turns(self, first: int, last: int) -> Iterator[tuple[int, int]]:
        """Cut out the turns of a much quieter voice, so that they are normalised by themselves."""
        levels, edges = self.levels[first:last], {first, last}
        faint = levels < ndimage.maximum_filter1d(levels, 2 * _LONGEST_PIECE) - _FAINT_DB
        for start, end in _runs(faint, 0):
            vowels = first + start + np.flatnonzero(self.vowels[first + start : first + end])
            if len(vowels) >= _SHORTEST_TURN_VOWELS and end - start >= 2 * _PAUSE:
                before = self._quietest(first + start, vowels[0] + 1) if start else first
                edges |= {before, self._quietest(vowels[-1], first + end) if first + end < last else last}
        return pairwise(sorted(edges))

    def _cuts(self, first: int, last: int) -> Iterator[int]:
        yield first
        while last - first > _LONGEST_PIECE:
            first = self._quietest(first + _SHORTEST_PIECE, min(first + _LONGEST_PIECE, last - _SHORTEST_PIECE))
            yield first
        yield last

    def _outward(self, step: int, limit: int) -> int:
        """Move a blurred edge between speech and other sound towards `limit`, to a quiet point."""
        if abs(limit - step) <= _SHORTEST_INTERLUDE:
            return limit
        return self._quietest(*sorted((step, step + int(np.sign(limit - step)) * _WINDOW // 3)))

    def _quietest(self, first: int, last: int) -> int:
        return int(first + ndimage.uniform_filter1d(self.levels[first:last], _PAUSE // 2).argmin())


def _voiced_peaks(levels: Floats, held: Floats) -> Bools:
    """Return the steps at which a voiced sound peaks. A breath is not voiced, and an echo only decays."""
    voiced = ndimage.uniform_filter1d(held, _SHORTEST_SOUND) > _VOICED_HELD
    peaks: Bools = ndimage.binary_dilation(voiced, iterations=2) & (
        levels == ndimage.maximum_filter1d(levels, _SYLLABLE)
    )
    return peaks


def _voice_peaks(levels: Floats, vowels: Bools) -> Floats:
    """Return the peak level around each step. Around a quiet voice's vowels it is their own, not a louder voice's."""
    peaks = ndimage.maximum_filter1d(levels, _NEIGHBOURHOOD)
    faint = vowels & (levels < peaks - _FAINT_DB) & (levels > peaks - _FAINTEST_VOICE_DB)
    return np.where(ndimage.maximum_filter1d(faint, _PAUSE), ndimage.maximum_filter1d(levels, _PAUSE), peaks)


def _sounds(loud: Bools, vowels: Bools, levels: Floats) -> list[slice]:
    """Return the stretches between pauses, except brief unvoiced ones far below their neighbours, such as breaths."""
    sounds = [slice(*run) for run in _runs(loud, _PAUSE) if loud[slice(*run)].sum() >= _SHORTEST_SOUND]
    peaks = np.array([levels[run].max() for run in sounds])
    drops = ndimage.percentile_filter(peaks, 75, _NEIGHBOURS) - peaks
    return [
        run
        for run, drop in zip(sounds, drops, strict=True)
        if drop <= (_FAINTEST_VOICE_DB if vowels[run].any() else _FAINT_DB) or loud[run].sum() > _BRIEF
    ]


def _above_background(bands: Floats) -> Floats:
    """Return by how many decibels the bands together exceed their running minima, the noise floor."""
    background = ndimage.minimum_filter1d(ndimage.uniform_filter1d(bands, _SHORTEST_SOUND, axis=0), _BACKGROUND, axis=0)
    above: Floats = 10 * np.log10((10 ** ((bands - background) / 10)).mean(axis=1))
    return above


def _change(bands: Floats) -> Floats:
    """Return the mean squared deviation of the slopes between bands from their mean over a second.

    The last band is left out, as telephone speech lacks it.
    """
    slopes = np.diff(bands[:, :-1], axis=1)
    brief, lasting = (ndimage.uniform_filter1d(slopes, _steps(seconds), axis=0) for seconds in (0.1, 1))
    return np.asarray(((brief - lasting) ** 2).mean(axis=1), np.float32)


def _local_mean(values: Floats, weights: Doubles) -> Doubles:
    total, weight = (ndimage.convolve1d(row, np.ones(_WINDOW), mode="constant") for row in (values * weights, weights))
    mean: Doubles = total / weight
    return mean


def _runs(marked: Bools, min_gap: int) -> list[tuple[int, int]]:
    """Return the (start, stop) of each run of True, merging runs less than `min_gap` apart."""
    starts, ends = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2).T
    apart = starts[1:] - ends[:-1] >= min_gap
    return list(
        zip(
            [*starts[:1].tolist(), *starts[1:][apart].tolist()],
            [*ends[:-1][apart].tolist(), *ends[-1:].tolist()],
            strict=True,
        )
    )
