"""Clustering blocks whose voices are known by construction."""

from itertools import product

import numpy as np
import pytest

from asrport.diarization.clustering import UNKNOWN, best_path, cluster
from asrport.diarization.features import Blocks


def drawn(voices, seed=0):
    """Blocks of ten frames with noise of the usual length, around means that are a squared distance of 4 apart."""
    sums = 10 * np.sqrt(2) * np.eye(200)[voices] + np.random.default_rng(seed).normal(0, 2.2, (len(voices), 200))
    return Blocks((sums - sums.mean(axis=0)).astype("f4"), np.full(len(voices), 10, "f4"), np.arange(len(voices)))


def pairs(truth, found):
    """The pairs of a true and a found voice, and the share of blocks that are in the commonest of each true voice."""
    table = np.zeros((truth.max() + 1, found.max() + 1))
    np.add.at(table, (truth, found), 1)
    return table.argmax(axis=1).tolist(), table.max(axis=1).sum() / len(truth)


@pytest.mark.parametrize("seed", range(8))
def test_the_best_path_is_the_best_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    scores, penalties = rng.normal(size=(1 + seed % 6, 3)), rng.uniform(0, 2, 1 + seed % 6)

    def total(path):
        return scores[range(len(path)), path].sum() - penalties[1:] @ (np.diff(path) != 0)

    assert tuple(best_path(scores, penalties)) == max(product(range(3), repeat=len(scores)), key=total)


@pytest.mark.parametrize("turns", [[0] * 12, [0, 0, 0, 1] * 4, [0, 1, 2, 0, 3, 0] * 4, [0, 1, 0, 2] * 50])
def test_the_number_of_voices_is_found_with_no_pause_between_them(turns):
    truth = np.repeat(turns, 20)
    found = cluster(drawn(truth)).voices
    names, share = pairs(truth, found)
    assert found.max() == truth.max() == len(set(names)) - 1
    assert share > 0.97


def test_a_given_number_overrules_the_evidence():
    blocks = drawn(np.repeat([0, 1, 2] * 4, 20))
    assert [cluster(blocks, count=count).voices.max() + 1 for count in (1, 2, 4)] == [1, 2, 4]


def test_known_voices_keep_their_numbers_and_a_stranger_gets_a_new_one():
    truth = np.repeat([1, 0, 2] * 8, 20)
    known = np.where(np.arange(len(truth)) < 40, truth, UNKNOWN)
    names, share = pairs(truth, cluster(drawn(truth), known, expected=2).voices)
    assert names == [0, 1, 2]
    assert share > 0.97


@pytest.mark.parametrize("length", [1, 2, 3, 9])
def test_a_moment_of_speech_is_one_voice(length):
    assert cluster(drawn(np.zeros(length, int))).voices.tolist() == [0] * length
    assert cluster(drawn(np.zeros(length, int)), count=5).voices.min() == 0
