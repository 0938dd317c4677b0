"""Confusion networks, queries and the kernel, on posteriors that are written out here."""

import numpy as np
import pytest

from asrport._native.spotting import spot
from asrport.errors import InputError
from asrport.keywords.alphabet import Alphabet, QueryReader
from asrport.keywords.confusion_network import PROBS, SLOT, Links, confusion_network
from asrport.keywords.spotting import FOR_CTC, Spotter
from asrport.phonetics.orthography import Orthography

ALPHABET = Alphabet(("", " ", *"aáeiklmnsu2"))


def network(text):
    """The slots of a CTC head that is sure of each sign of the text, for two frames and then a blank."""
    path = [unit for sign in text for unit in (*[ALPHABET.letters.index(sign)] * 2, 0)]
    return confusion_network(Links.of_ctc(np.log(np.eye(len(ALPHABET.letters))[path] + 1e-9), 0.02))


def found(query, *texts, ignore_tones=False):
    slots, reader = np.concatenate([*map(network, texts)]), QueryReader(ALPHABET, Orthography(), ignore_tones)
    matches = Spotter(slots, ALPHABET, reader.ignored, FOR_CTC).matches(reader.pattern(query), 0.2)
    return ["".join(ALPHABET.letters[n] for n in slots["letters"][a : b + 1, 0]) for a, b, _ in sorted(matches)]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("Masi,", [" masi ", " masi "]),
        ("masi kelu", [" masi kelu "]),
        ("*elu*", ["elu", "elu"]),
        ("sel*", [" sel"]),
        ("s*una", [" seluna "]),
        ("seluna nuika", []),
    ],
)
def test_words_phrases_and_parts_are_found_within_a_piece(query, expected):
    assert found(query, "masi masi kelu seluna", "nu") == expected


def test_tones_count_unless_they_are_ignored():
    assert found("masi", "mási ma2si masi") == [" masi "]
    assert found("mási", "mási ma2si masi", ignore_tones=True) == [" mási ", " ma2si ", " masi "]


@pytest.mark.parametrize(("query", "message"), [("maxi", "letter x;"), ("másì", "ignore-tones"), ("* ,", "no letters")])
def test_a_query_that_cannot_be_spelt_is_explained(query, message):
    with pytest.raises(InputError, match=message):
        found(query, "masi")


def test_rivals_share_a_slot_and_a_word_is_spelt_out():
    rows = [(0, 1.0, 1.2, 0.64, True), (1, 1.0, 1.2, 0.36, False)]
    slots = confusion_network(Links(*map(np.array, zip(*rows, strict=True))).spelt([[8, 2], [8, 4]]), 10)[1:-2]
    assert slots["letters"][0, 0] == 8 and slots["letters"][1, :2].tolist() == [2, 4]
    assert PROBS[slots["costs"][1, :2]] == pytest.approx([0.8 / 1.4, 0.6 / 1.4], rel=0.03)
    assert slots["start"] == pytest.approx([11, 11.1])


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_agrees_with_matrix_products(seed):
    rng, slots = np.random.default_rng(seed), np.zeros(40, SLOT)
    slots["letters"], slots["costs"] = rng.integers(0, 5, (40, 6)), np.sort(rng.integers(20, 256, (40, 6)))
    weights, skips = rng.random((5, 2, 4)) ** 4, rng.random(4) / 100
    closure = np.linalg.inv(np.eye(5) - np.diag(skips, -1))
    alpha, entered = np.eye(5)[0], []
    for slot in slots:
        enter, stay = np.tensordot(PROBS[slot["costs"]], weights[slot["letters"]], 1)
        new = closure @ (np.diag([1, *stay]) + np.diag(enter, -1)) @ alpha
        entered.append(new[-1] - stay[-1] * alpha[-1])
        alpha = new
    matches = spot(slots, PROBS, weights, skips)
    assert len(matches) > 2 and (matches["first"][1:] >= matches["last"][:-1]).all()
    assert matches["prob"] == pytest.approx(np.array(entered)[matches["last"]], rel=1e-4)
    assert matches["prob"].max() == pytest.approx(max(entered), rel=1e-4)
