"""Sentences as paths through word networks."""

import math

import pytest

from asrport.lm.network import WordArc, WordNetwork
from asrport.lm.paths import edge_words, path_weights, prefix_tree

NETWORK = WordNetwork(
    4,
    [
        WordArc(0, 1, "a", -1.0),
        WordArc(0, 2, "a", -0.5),
        WordArc(0, 1, None, -3.0),
        WordArc(1, 2, "b", -0.25),
        WordArc(2, 2, "b", -2.0),
        WordArc(2, 3, None, -0.125),
    ],
    {3: -4.0},
)


def test_prefix_tree_shares_starts():
    tree, ends = prefix_tree([("a", "b"), ("a",), (), ("a", "c"), ("b",)])
    assert [arc[:3] for arc in tree.arcs] == [(0, 1, "a"), (1, 2, "b"), (1, 3, "c"), (0, 4, "b")]
    assert ends == list(tree.finals) == [2, 1, 0, 3, 4]


def test_the_best_path_gives_the_weight():
    weights = path_weights(NETWORK, [("a", "b"), ("a",), ("b",), (), ("b", "a")])
    assert weights.tolist() == pytest.approx([-5.375, -4.625, -7.375, -math.inf, -math.inf])


def test_edge_words_are_found_through_empty_arcs():
    assert edge_words(NETWORK) == ({"a", "b"}, {"a", "b"})
    assert edge_words(prefix_tree([("a", "b", "c")])[0]) == ({"a"}, {"c"})
