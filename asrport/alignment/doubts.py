"""Heuristics that flag doubtful alignments, and say where and why."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np

from asrport.alignment.fit import GOOD_FIT
from asrport.corpus.check import OVERLAP_SECONDS
from asrport.dataset.timeline import Overlap, Timed
from asrport.model.garbage import GARBAGE

NARROWEST_MARGIN, WIDEST_MARGIN, DEVIATIONS = -GOOD_FIT, 0.55, 5
"""A poor fit is `DEVIATIONS` median absolute deviations below the median, clamped to these margins."""

LEAST_FIT = -1.0
LONGEST_PHONE_SECONDS = 1.25
LONGEST_UNKNOWN_WORD_SECONDS = 4.0
FASTEST_PHONES_A_SECOND = 25
LEAST_UNTRANSCRIBED_SECONDS = 0.5
UNSURE, FEWEST_UNSURE_WORDS = 0.3, 3
"""A run of at least `FEWEST_UNSURE_WORDS` words with confidences below `UNSURE` is a doubt."""

_FEWEST_PHONES_FOR_A_RATE = 3
_MOST_QUOTED = 8


class Doubt(NamedTuple):
    """A doubtful stretch of a recording, in seconds, with the reason to show the user."""

    start: float
    end: float
    reason: str


def usual_fit(aligned: Sequence[Timed]) -> float:
    """Return the median fit, ignoring NaNs, or NaN if there is none."""
    return median([one.fit for one in aligned if not math.isnan(one.fit)] or [math.nan])


def doubts(aligned: Sequence[Timed]) -> list[list[str]]:
    """Return the reasons to doubt each alignment. Fits are compared with the median, which depends on the model."""
    usual = usual_fit(aligned)
    deviation = median([abs(one.fit - usual) for one in aligned if not math.isnan(one.fit)] or [0.0])
    threshold = max(LEAST_FIT, usual - min(max(DEVIATIONS * deviation, NARROWEST_MARGIN), WIDEST_MARGIN))
    return [
        ["the words fit the sound poorly"] * (one.fit < threshold)
        + [doubt.reason for doubt in local_doubts(one)]
        + _absurdities(one)
        for one in aligned
    ]


def local_doubts(timed: Timed) -> list[Doubt]:
    """Return the doubts that concern a particular stretch of the alignment, in order of time."""
    located = [*_unsure_runs(timed), *_overlong(timed)]
    for start, end, unspoken in timed.mismatches:
        if unspoken:
            located.append(Doubt(start, end, f"not spoken at {start:.1f} s: {_quoted(unspoken)}"))
        elif end - start >= LEAST_UNTRANSCRIBED_SECONDS:
            located.append(Doubt(start, end, f"not in the transcript: {start:.1f} to {end:.1f} s"))
    located += [Doubt(a, b, f"overlaps {speaker} from {a:.1f} to {b:.1f} s") for a, b, speaker in timed.overlaps]
    return sorted(located)


def _quoted(words: Sequence[str]) -> str:
    return " ".join(words) if len(words) <= _MOST_QUOTED else f"{len(words)} words, {' '.join(words[:3])} … {words[-1]}"


def _unsure_runs(timed: Timed) -> Iterator[Doubt]:
    if (timed.timeline.word_confidences() < UNSURE).sum() < FEWEST_UNSURE_WORDS:
        return
    for is_unsure, group in groupby(timed.speech(), lambda word: word.confidence < UNSURE):
        if is_unsure and len(run := list(group)) >= FEWEST_UNSURE_WORDS:
            start, quoted = run[0].phones[0].start, _quoted([word.text for word in run])
            yield Doubt(start, run[-1].phones[-1].end, f"fitting poorly at {start:.1f} s: {quoted}")


def _overlong(timed: Timed) -> Iterator[Doubt]:
    if np.diff(timed.timeline.boundaries).max() <= LONGEST_PHONE_SECONDS:
        return
    for word in timed.speech():
        for name, start, end, _ in word.phones:
            if name != GARBAGE and end - start > LONGEST_PHONE_SECONDS:
                yield Doubt(start, end, f"{name} in {word.text} lasts {end - start:.1f} s from {start:.1f} s")
            elif end - start > LONGEST_UNKNOWN_WORD_SECONDS and not word.noise:
                yield Doubt(start, end, f"{word.text} lasts {end - start:.1f} s from {start:.1f} s")


def _absurdities(timed: Timed) -> list[str]:
    """Return a reason if the speaking rate is impossible, or if every word is OOV."""
    words = zip(timed.timeline.tokens, timed.timeline.ways, strict=True)
    phones = [(name, word.noise) for word, pron in words for name in pron.phones]
    is_known = [name != GARBAGE and name not in timed.pauses for name, _ in phones]
    count, seconds = sum(is_known), np.diff(timed.timeline.boundaries) @ is_known
    if count >= _FEWEST_PHONES_FOR_A_RATE and count > FASTEST_PHONES_A_SECOND * seconds:
        return [f"{count} phones are squeezed into {seconds:.2f} s"]
    if not count and not all(noise or name in timed.pauses for name, noise in phones):
        return ["none of its words has a pronunciation"]
    return []


def with_overlaps(aligned: Sequence[Timed]) -> list[Timed]:
    """Return the alignments with `overlaps` set to the times at which another speaker talks on the same channel."""
    recordings: dict[Path, list[int]] = defaultdict(list)
    for number, timed in enumerate(aligned):
        recordings[timed.utterance.audio].append(number)
    overlaps: dict[int, list[Overlap]] = defaultdict(list)
    for numbers in recordings.values():
        if len({(aligned[n].utterance.speaker, aligned[n].utterance.tier) for n in numbers}) == 1:
            continue
        spoken = ((n, aligned[n].speech()) for n in numbers)
        active: list[tuple[float, int]] = []
        for start, end, n in sorted((run[0].phones[0].start, run[-1].phones[-1].end, n) for n, run in spoken if run):
            active = [(until, other) for until, other in active if until - start >= OVERLAP_SECONDS]
            for until, other in active if end - start >= OVERLAP_SECONDS else ():
                a, b = aligned[n].utterance, aligned[other].utterance
                if (a.speaker, a.tier) != (b.speaker, b.tier) and (
                    a.channel == b.channel or None in (a.channel, b.channel)
                ):
                    overlaps[n].append(Overlap(start, min(end, until), b.speaker))
                    overlaps[other].append(Overlap(start, min(end, until), a.speaker))
            active.append((end, n))
    return [replace(timed, overlaps=tuple(overlaps[n])) if n in overlaps else timed for n, timed in enumerate(aligned)]
