"""Phonetic distance between two phones, from their IPA symbols alone.

A diacritic costs 0.1 to 0.3, a step to a neighbouring sound about 1, and unrelated sounds are 3 or more apart. The
scales of the IPA chart give the bulk. Binary features add a share that orders sounds which the chart ties.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles
from asrport.phonetics.articulation import CELLS, OBSTRUENTS, respelled
from asrport.phonetics.chart import GLIDE_VOWELS, PLACES, VOWELS
from asrport.phonetics.distinctive_features import FEATURE_WEIGHTS, features_of
from asrport.phonetics.ipa import Segment, parse

UNRELATED = 5.0
"""The distance between a vowel and an obstruent, and to anything that is not IPA."""

_MIN_DISTANCE = 0.02
_SONORANT_TO_VOWEL = 3.5
_FEATURE_SHARE = 0.25
_VOICING = 0.95
_RESPELLING = 0.35
_TONE = 0.1
_MOVEMENT = 0.3

_PLACE_SCALE = dict(zip(PLACES, (0, 0.5, 1.3, 2.1, 2.9, 3.2, 3.35, 3.9, 5.0, 5.4, 5.6, 6.4, 7.0), strict=True))
_FARTHEST_PLACE = 2.0
_NEAR_PLACES = {("labiovelar", "bilabial"): 0.6, ("labiovelar", "labiodental"): 0.9, ("labiovelar", "uvular"): 1.2}

_FARTHEST_MANNER = 2.8
_NEAR_MANNERS = {
    ("stop", "implosive"): 0.4, ("stop", "click"): 0.8, ("stop", "affricate"): 1.0, ("stop", "fricative"): 1.7,
    ("stop", "tap"): 1.2, ("stop", "nasal"): 1.8, ("implosive", "nasal"): 1.5, ("click", "affricate"): 1.2,
    ("affricate", "fricative"): 0.9, ("affricate", "lateral-fricative"): 1.3, ("fricative", "lateral-fricative"): 0.8,
    ("fricative", "approximant"): 1.2, ("fricative", "trill"): 1.7, ("lateral-fricative", "lateral"): 1.0,
    ("nasal", "lateral"): 1.6, ("nasal", "approximant"): 2.0, ("trill", "tap"): 0.4, ("trill", "approximant"): 1.0,
    ("tap", "approximant"): 0.9, ("tap", "lateral"): 1.1, ("trill", "lateral"): 1.5, ("approximant", "lateral"): 1.2,
}  # fmt: skip

# Pairs that are closer perceptually than their articulation suggests.
_ALIKE = {
    ("h", "ɦ"): 0.4, ("h", "ħ"): 0.7, ("h", "x"): 1.2, ("h", "ʔ"): 1.5, ("ʕ", "ʔ"): 1.1, ("ʕ", "ɑ"): 1.0,
    ("ʕ", "a"): 1.3, ("ʢ", "ʕ"): 0.3, ("ʜ", "ħ"): 0.3, ("ʀ", "ʁ"): 0.5, ("ʀ", "r"): 1.2, ("ɣ", "ɰ"): 0.5,
    ("ɣ", "ɡ"): 1.2, ("β", "b"): 1.1, ("ð", "d"): 1.2, ("β", "ʋ"): 0.6, ("β", "w"): 1.2, ("v", "ʋ"): 0.6,
    ("ʝ", "j"): 0.5, ("ɬ", "ʃ"): 1.1, ("ɮ", "ʒ"): 1.1, ("ʍ", "w"): 0.7, ("ɧ", "ʃ"): 1.0, ("ɽ", "ɖ"): 0.9,
    ("ɽ", "ɾ"): 0.6, ("ɺ", "ɾ"): 0.4, ("ɺ", "l"): 0.7, ("ɻ", "ɹ"): 0.4, ("ɭ", "l"): 0.6, ("ɳ", "n"): 0.6,
    ("ɫ", "w"): 1.4, ("ʎ", "j"): 1.0, ("ɚ", "ɹ"): 0.9, ("ɝ", "ɹ"): 1.0, ("ɚ", "ɻ"): 0.9, ("ɝ", "ɻ"): 1.0,
    ("c", "tɕ"): 1.0, ("ɟ", "dʑ"): 1.0, ("m", "n"): 1.3, ("n", "ŋ"): 1.2, ("m", "ŋ"): 1.4, ("ɲ", "n"): 1.0,
    ("θ", "s"): 1.2, ("ð", "z"): 1.3, ("tɬ", "ɬ"): 0.8, ("tɬ", "tʃ"): 0.8, ("tɬ", "ts"): 0.9, ("dɮ", "dʒ"): 0.8,
}  # fmt: skip

_OTHER_MARK = 0.1
_MARK_COSTS = {
    "long": 0.2, "nasalised": 0.3, "rhotic": 0.3, "palatalised": 0.3, "labiopalatalised": 0.3, "labialised": 0.25,
    "velarised": 0.25, "pharyngealised": 0.3, "aspirated": 0.25, "ejective": 0.3, "glottalised": 0.2, "breathy": 0.2,
    "creaky": 0.2, "devoiced": 0.3, "voiced": 0.3, "syllabic": 0.2, "non-syllabic": 0.2, "unreleased": 0.2,
}  # fmt: skip

_SOUNDS = {letters: index for index, letters in enumerate([*CELLS, *VOWELS])}


class _Reading(NamedTuple):
    """One interpretation of a segment: a sound of the chart, its diacritics, and the cost of reading it so."""

    sound: int
    marks: frozenset[str]
    cost: float


_Point = tuple[_Reading, ...]


class _Trajectory(NamedTuple):
    """A phone at its start, its nucleus and its end. A steady phone has one point."""

    points: tuple[_Point, ...]
    tone: str


def _pair_costs(values: list[str], near: dict[tuple[str, str], float], costs: Doubles) -> Doubles:
    """Return `costs`, a matrix over all pairs of `values`, with the pairs in `near` overwritten in place."""
    names = np.array(values)
    for (first, second), cost in near.items():
        pairs = np.outer(names == first, names == second)
        costs[pairs | pairs.T] = cost
    return costs


def _differ(values: list[str] | list[bool]) -> Doubles:
    return np.not_equal.outer(values, values).astype(np.float64)


def _gaps(values: list[float]) -> Doubles:
    return np.abs(np.subtract.outer(values, values), dtype=np.float64)


def _consonant_distances() -> Doubles:
    places, manners, voiced = (list(column) for column in zip(*CELLS.values(), strict=True))
    place = _pair_costs(places, _NEAR_PLACES, np.minimum(_gaps([_PLACE_SCALE[p] for p in places]), _FARTHEST_PLACE))
    manner = _pair_costs(manners, _NEAR_MANNERS, _FARTHEST_MANNER * _differ(manners))
    return place + manner + _VOICING * _differ(voiced)


def _vowel_distances() -> Doubles:
    """Height stands for the first formant and backness for the second, which rounding lowers too."""
    first = _gaps([vowel.height for vowel in VOWELS.values()])
    second = _gaps([1.4 * vowel.backness + 0.6 * vowel.rounded for vowel in VOWELS.values()])
    return np.hypot(first, second) + 0.15 * _differ([vowel.rounded for vowel in VOWELS.values()])


def _feature_distances() -> Doubles:
    values = np.array([[name in features_of(sound) for name in FEATURE_WEIGHTS] for sound in _SOUNDS])
    return np.asarray((values[:, None] != values) @ np.array(list(FEATURE_WEIGHTS.values())))


@cache
def _sound_distances() -> list[list[float]]:
    count = len(CELLS)
    vowels = _vowel_distances()
    across = np.array([[UNRELATED if c.manner in OBSTRUENTS else _SONORANT_TO_VOWEL] for c in CELLS.values()])
    across = across.repeat(len(VOWELS), axis=1)
    for glide, vowel in GLIDE_VOWELS.items():
        across[_SOUNDS[glide]] = 0.7 + vowels[_SOUNDS[vowel] - count]
    matrix = np.block([[_consonant_distances(), across], [across.T, vowels]]) + _FEATURE_SHARE * _feature_distances()
    for (first, second), cost in _ALIKE.items():
        matrix[_SOUNDS[first], _SOUNDS[second]] = matrix[_SOUNDS[second], _SOUNDS[first]] = cost
    rows: list[list[float]] = np.minimum(matrix, UNRELATED).tolist()
    return rows


def _readings(segment: Segment, in_diphthong: bool) -> _Point:
    """Return the segment's interpretations. A part of a diphthong counts as long, since it lasts about as long."""
    extra = {"long"} if in_diphthong else set()
    marks = (segment.marks - {"non-syllabic"} if in_diphthong else segment.marks) | extra
    literal_cost = 0.0
    readings = []
    if not in_diphthong and (other := respelled(segment)):
        readings.append(_Reading(_SOUNDS[other[0]], other[1], _RESPELLING))
        # Friction changes a sound more than its small sign suggests.
        literal_cost = 0.4 if "raised" in marks - other[1] else 0.0
    if "syllabic" in marks and not segment.is_vowel:
        readings.append(_Reading(_SOUNDS["ɚ" if segment.letters in "rɹɻɾ" else "ə"], frozenset(), 1.2))
    return (_Reading(_SOUNDS[segment.letters], marks, literal_cost), *readings)


@cache
def _trajectory(ipa: str) -> _Trajectory:
    parts = parse(ipa)
    tone = "".join(part.tone for part in parts)
    if len(parts) <= 1:
        return _Trajectory(tuple(_readings(part, False) for part in parts), tone)
    nucleus = next((part for part in parts if part.is_vowel and "non-syllabic" not in part.marks), parts[-1])
    if len(parts) > 2 and all(part.is_vowel for part in parts):
        nucleus = parts[1]
    return _Trajectory(tuple(_readings(part, part.is_vowel) for part in (parts[0], nucleus, parts[-1])), tone)


@cache
def _mark_distance(first: frozenset[str], second: frozenset[str]) -> float:
    return sum(_MARK_COSTS.get(mark, _OTHER_MARK) for mark in sorted(first ^ second))


def _point_distance(first: _Point, second: _Point) -> float:
    if first == second:
        return 0.0
    distances, best = _sound_distances(), UNRELATED
    for sound, marks, cost in first:
        for other_sound, other_marks, other_cost in second:
            same_letter = sound == other_sound and "raised" in marks & other_marks
            total = distances[sound][other_sound] + (0.0 if same_letter else cost + other_cost)
            if total < best:
                best = min(best, total + _mark_distance(marks, other_marks))
    return best


def distance(a: str, b: str) -> float:
    """Return the symmetric phonetic distance between two IPA phones, from 0 for equal symbols to about 5."""
    if a == b:
        return 0.0
    (first, first_tone), (second, second_tone) = _trajectory(a), _trajectory(b)
    if not first or not second:
        return UNRELATED
    total = _point_distance(first[0], second[0])
    if len(first) > 1 or len(second) > 1:
        nucleus = _point_distance(first[len(first) // 2], second[len(second) // 2])
        total = 0.25 * total + 0.4 * nucleus + 0.35 * _point_distance(first[-1], second[-1])
        total += _MOVEMENT * (len(first) != len(second))
    return max(total + _TONE * (first_tone != second_tone), _MIN_DISTANCE)
