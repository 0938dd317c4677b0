"""Reasons to doubt an alignment."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from asrport.alignment.doubts import doubts, with_overlaps
from asrport.corpus.utterance import Utterance
from asrport.dataset.timeline import Timed, Timeline
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.transcripts import Token


def timed(phones=(("a", 0.1),), fit=-0.3, noise=False):
    names, seconds = zip(*phones, strict=True)
    word = Token("word", "word", noise)
    spoken = Timeline([word], [Pronunciation(names)], np.cumsum([0, *seconds]), np.zeros(len(names)))
    return Timed(Utterance("u", Path("u.wav"), "s", ("word",), "u"), True, 0.0, 9.0, spoken, frozenset({"sil"}), fit)


def test_a_fit_is_judged_by_the_others():
    assert doubts([timed(fit=fit) for fit in (-0.2, -0.2, -0.9)]) == [[], [], ["the words fit the sound poorly"]]
    assert not any(doubts([timed(fit=fit) for fit in (-0.6, -0.6, -0.9)]))
    assert all(doubts([timed(fit=-1.4)] * 3))


@pytest.mark.parametrize(
    ("one", "reasons"),
    [
        (timed([("a", 2.0)]), ["a in word lasts 2.0 s from 0.0 s"]),
        (timed([("a", 0.1), ("sil", 5.0)]), []),
        (timed([("a", 0.03)] * 4), ["4 phones are squeezed into 0.12 s"]),
        (timed([("a", 0.1), ("spn", 5.0)]), ["word lasts 5.0 s from 0.1 s"]),
        (timed([("spn", 1.0)], math.nan), ["none of its words has a pronunciation"]),
        (timed([("spn", 5.0)], math.nan, noise=True), []),
    ],
)
def test_absurd_durations_are_flagged_whatever_the_fit(one, reasons):
    assert doubts([one]) == [reasons]


def turn(speaker, start, channel=None):
    """A word of one second."""
    one = timed([("a", 0.5), ("i", 0.5)])
    timeline = one.timeline._replace(boundaries=one.timeline.boundaries + start)
    return replace(one, utterance=replace(one.utterance, speaker=speaker, channel=channel), timeline=timeline)


def test_both_of_two_overlapping_speakers_are_doubted():
    turns = [turn("Ann", 0.0), turn("Bo", 0.6), turn("Ann", 1.5), turn("Ann", 4.0, 0), turn("Bo", 4.0, 1)]
    expected = [["overlaps Bo from 0.6 to 1.0 s"], ["overlaps Ann from 0.6 to 1.0 s"], [], [], []]
    assert doubts(with_overlaps(turns)) == expected
