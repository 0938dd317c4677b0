"""Which alignments not to trust, and where."""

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
"""How far below the usual fit a poor one lies: so many median deviations, within these limits."""

LEAST_FIT = -1.0
LONGEST_PHONE_SECONDS = 1.25
LONGEST_UNKNOWN_WORD_SECONDS = 4.0
FASTEST_PHONES_A_SECOND = 25
LEAST_UNTRANSCRIBED_SECONDS = 0.5
UNSURE, FEWEST_UNSURE_WORDS = 0.3, 3
"""So many words in a row, each of a lower confidence, are a doubt."""

_FEWEST_PHONES_FOR_A_RATE = 3
_MOST_QUOTED = 8


class Doubt(NamedTuple):
    start: float
    end: float
    reason: str


def usual_fit(aligned: Sequence[Timed]) -> float:
    return median([one.fit for one in aligned if not math.isnan(one.fit)] or [math.nan])


def doubts(aligned: Sequence[Timed]) -> list[list[str]]:
    """The reasons to doubt each alignment. A fit is judged by the others', whose level depends on the model."""
    usual = usual_fit(aligned)
    deviation = median([abs(one.fit - usual) for one in aligned if not math.isnan(one.fit)] or [0.0])
    least = max(LEAST_FIT, usual - min(max(DEVIATIONS * deviation, NARROWEST_MARGIN), WIDEST_MARGIN))
    return [
        ["the words fit the sound poorly"] * (one.fit < least)
        + [doubt.reason for doubt in local_doubts(one)]
        + _absurdities(one)
        for one in aligned
    ]


def local_doubts(one: Timed) -> list[Doubt]:
    """The doubts that have a place, in order of time."""
    found = [*_unsure_runs(one), *_overlong(one)]
    for start, end, unspoken in one.mismatches:
        if unspoken:
            found.append(Doubt(start, end, f"not spoken at {start:.1f} s: {_quoted(unspoken)}"))
        elif end - start >= LEAST_UNTRANSCRIBED_SECONDS:
            found.append(Doubt(start, end, f"not in the transcript: {start:.1f} to {end:.1f} s"))
    found += [Doubt(a, b, f"overlaps {speaker} from {a:.1f} to {b:.1f} s") for a, b, speaker in one.overlaps]
    return sorted(found)


def _quoted(words: Sequence[str]) -> str:
    return " ".join(words) if len(words) <= _MOST_QUOTED else f"{len(words)} words, {' '.join(words[:3])} … {words[-1]}"


def _unsure_runs(one: Timed) -> Iterator[Doubt]:
    if (one.timeline.word_confidences() < UNSURE).sum() < FEWEST_UNSURE_WORDS:
        return
    for is_unsure, group in groupby(one.speech(), lambda word: word.confidence < UNSURE):
        if is_unsure and len(run := list(group)) >= FEWEST_UNSURE_WORDS:
            start, quoted = run[0].phones[0].start, _quoted([word.text for word in run])
            yield Doubt(start, run[-1].phones[-1].end, f"fitting poorly at {start:.1f} s: {quoted}")


def _overlong(one: Timed) -> Iterator[Doubt]:
    if np.diff(one.timeline.boundaries).max() <= LONGEST_PHONE_SECONDS:
        return
    for word in one.speech():
        for name, start, end, _ in word.phones:
            if name != GARBAGE and end - start > LONGEST_PHONE_SECONDS:
                yield Doubt(start, end, f"{name} in {word.text} lasts {end - start:.1f} s from {start:.1f} s")
            elif end - start > LONGEST_UNKNOWN_WORD_SECONDS and not word.noise:
                yield Doubt(start, end, f"{word.text} lasts {end - start:.1f} s from {start:.1f} s")


def _absurdities(one: Timed) -> list[str]:
    words = zip(one.timeline.tokens, one.timeline.ways, strict=True)
    phones = [(name, word.noise) for word, way in words for name in way.phones]
    is_known = [name != GARBAGE and name not in one.pauses for name, _ in phones]
    count, seconds = sum(is_known), np.diff(one.timeline.boundaries) @ is_known
    if count >= _FEWEST_PHONES_FOR_A_RATE and count > FASTEST_PHONES_A_SECOND * seconds:
        return [f"{count} phones are squeezed into {seconds:.2f} s"]
    if not count and not all(noise or name in one.pauses for name, noise in phones):
        return ["none of its words has a pronunciation"]
    return []


def with_overlaps(aligned: Sequence[Timed]) -> list[Timed]:
    """Each alignment with the times at which somebody else speaks into the same channel."""
    recordings: dict[Path, list[int]] = defaultdict(list)
    for number, one in enumerate(aligned):
        recordings[one.utterance.audio].append(number)
    found: dict[int, list[Overlap]] = defaultdict(list)
    for numbers in recordings.values():
        if len({(aligned[n].utterance.speaker, aligned[n].utterance.tier) for n in numbers}) == 1:
            continue
        spoken = ((n, aligned[n].speech()) for n in numbers)
        going_on: list[tuple[float, int]] = []
        for start, end, n in sorted((own[0].phones[0].start, own[-1].phones[-1].end, n) for n, own in spoken if own):
            going_on = [(until, other) for until, other in going_on if until - start >= OVERLAP_SECONDS]
            for until, other in going_on if end - start >= OVERLAP_SECONDS else ():
                a, b = aligned[n].utterance, aligned[other].utterance
                if (a.speaker, a.tier) != (b.speaker, b.tier) and (
                    a.channel == b.channel or None in (a.channel, b.channel)
                ):
                    found[n].append(Overlap(start, min(end, until), b.speaker))
                    found[other].append(Overlap(start, min(end, until), a.speaker))
            going_on.append((end, n))
    return [replace(one, overlaps=tuple(found[n])) if n in found else one for n, one in enumerate(aligned)]
