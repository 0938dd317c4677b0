"""Clustering a recording's utterances by their mean frames, so that each voice and room is normalised by itself.

This is not full diarization: one person may get two clusters, and two people one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from asrport.arrays import Bools, Doubles, Longs
from asrport.corpus.features import Features
from asrport.frontend.front_end import FrontEnd

_LEAST_SECONDS = 20.0
_LEAST_GAIN = 0.3  # the share of the scatter that a division must explain
_ROUNDS = 5


def split_by_voice(front_end: FrontEnd, features: Sequence[Features]) -> list[Features]:
    """Return the same utterances, with each speaker split into pseudo-speakers where their mean frames differ.

    Each pseudo-speaker gets its own CMN mean, if the front end normalises by speaker.
    """
    speakers: dict[str, list[int]] = defaultdict(list)
    for place, one in enumerate(features):
        speakers[one.utterance.speaker].append(place)
    sums = np.array([front_end.sums(one.uncentred()) for one in features])
    seconds, grouped = np.array([one.seconds for one in features]), list(features)
    for speaker, places in speakers.items():
        for number, group in enumerate(_groups(sums[:, :-1] / sums[:, -1:], seconds, np.array(places)), 1):
            mean = front_end.mean(sums[group].sum(axis=0))
            for place in group.tolist():
                one = features[place]
                utterance = replace(one.utterance, speaker=f"{speaker} voice {number}")
                grouped[place] = replace(
                    one, utterance=utterance, mean=mean if front_end.centres_by_speaker else one.mean
                )
    return grouped


def _groups(means: Doubles, seconds: Doubles, members: Longs) -> Iterator[Longs]:
    """Yield the members of each cluster, found by recursive bisection."""
    side = _division(means[members], seconds[members])
    if side is None:
        yield members
    else:
        yield from _groups(means, seconds, members[side])
        yield from _groups(means, seconds, members[~side])


def _division(points: Doubles, weights: Doubles) -> Bools | None:
    """Return one side of a 2-means split that starts across the principal axis, or None if it is not worth making."""
    points = points - np.average(points, axis=0, weights=weights)
    scatter = (points.T * weights) @ points
    side: Bools = points @ np.linalg.eigh(scatter)[1][:, -1] > 0
    for _ in range(_ROUNDS):
        if side.all() or not side.any():
            return None
        first, second = (np.average(points[mask], axis=0, weights=weights[mask]) for mask in (side, ~side))
        side = (points - (first + second) / 2) @ (first - second) > 0
    sizes = weights[side].sum(), weights[~side].sum()
    explained = sizes[0] * first @ first + sizes[1] * second @ second
    return side if min(sizes) >= _LEAST_SECONDS and explained >= _LEAST_GAIN * np.trace(scatter) else None
