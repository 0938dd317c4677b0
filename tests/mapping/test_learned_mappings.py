"""Mappings learned from the synthetic toy language, whose phones are disguised by a known permutation."""

from dataclasses import replace

import numpy as np
import pytest
import synthetic
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.mapping.adaptive_clustering import Points, cluster
from asrport.mapping.choices import SourceState
from asrport.mapping.confusion import Confusions, by_confusion, overlapping_units
from asrport.mapping.map_phones import MappingOptions, map_phones
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.porting.seed import load_seed
from asrport.workers.job import Job
from asrport.workers.threads import Workers

PHONES = tuple(synthetic.RESONANCES)
DISGUISE = dict(zip(PHONES, ("p5", "p2", "p7", "p0", "p3", "p6", "p1", "p4"), strict=True))
TRUTH = {symbol: phone for phone, symbol in DISGUISE.items()}


@pytest.fixture(scope="module")
def seed(toy_model):
    return load_seed(toy_model)


@pytest.fixture(scope="module")
def corpus(toy_test):
    return read_corpus(toy_test.folder, Skipped())


def disguised(names, ipa=None, guessed=()):
    entries = {word: (Pronunciation(tuple(names.get(phone, phone) for phone in word)),) for word in synthetic.WORDS}
    return Lexicon(entries, ipa or {}, frozenset(guessed))


def learn(seed, lexicon, corpus, *method, table=None, **options):
    return map_phones(seed, lexicon, corpus, table, MappingOptions(*method, **options), Job(Workers(1)))


def middles(mapped):
    return {name: choice.states[1][0].phone for name, choice in mapped.mapping.items()}


@pytest.mark.parametrize("method", ["auto", "phone", "state", "3-state", "clustering"])
def test_each_method_recovers_the_permutation(seed, corpus, method):
    mapped = learn(seed, disguised(DISGUISE), corpus, method)
    assert middles(mapped) == TRUTH
    assert mapped.lexicon.ipa == TRUTH


def test_speech_overrules_guesses_but_not_ipa(seed, corpus):
    swap, values = {"a": "e", "e": "a", "m": "s", "s": "m"}, {phone: phone for phone in PHONES}
    assert middles(learn(seed, disguised(swap, values, PHONES), corpus)) == values | swap
    assert middles(learn(seed, disguised(swap, values), corpus)) == values


def test_only_the_symbols_without_a_value_are_learned(seed, corpus):
    mapped = learn(seed, disguised({"ʃ": "?1"}, {phone: phone for phone in PHONES if phone != "ʃ"}), corpus)
    assert mapped.mapping["?1"].sequence == ("ʃ",)
    assert [name for name, choice in mapped.mapping.items() if "frames" in choice.note] == ["?1"]


def test_a_symbol_that_is_never_spoken_stays_unmapped(seed, corpus):
    lexicon = disguised(DISGUISE).merged(Lexicon({"unsaid": (Pronunciation(("p9",)),)}))
    assert learn(seed, lexicon, corpus, "state").unmapped == ["p9"]


def test_an_edit_wins_even_when_it_is_wrong(seed, corpus, tmp_path):
    (tmp_path / "edits").write_text("p5\te\n")
    assert middles(learn(seed, disguised(DISGUISE), corpus, table=tmp_path / "edits")) == TRUTH | {"p5": "e"}


def test_shifts_take_a_displaced_source_back_to_the_speech(seed, corpus):
    seed = replace(seed, settings=replace(seed.settings, speaker_adaptive=False))
    step = 0.5 * np.sqrt(seed.mixtures.variances.mean(axis=0))
    displaced = replace(seed, mixtures=replace(seed.mixtures, means=seed.mixtures.means + step))
    first, second = (
        learn(source, disguised(DISGUISE), corpus, transform="shift").model().mixtures for source in (seed, displaced)
    )
    speech = first.offsets[3]
    assert np.abs(((second.means - first.means)[speech:] / step).mean()) < 0.25


@pytest.mark.parametrize("family", ["shift", "rotation"])
def test_clustering_recovers_each_languages_transform_and_permutation(family):
    rng = np.random.default_rng(0)
    means, frames = rng.normal(size=(20, 3, 6)), np.full(20, 50_000.0)
    orders, skews = [rng.permutation(20) for _ in "xy"], rng.normal(0, 0.15, (2, 6, 6))
    rotations = [expm(skew - skew.T) if family == "rotation" else np.eye(6) for skew in skews]
    shifts = rng.normal(0, 0.6, (2, 6)) * (family == "shift")
    moved = [(means[order] - b) @ w for order, w, b in zip(orders, rotations, shifts, strict=True)]
    found = cluster(Points(means, frames), Points(np.concatenate(moved), np.ones(40)), ["x"] * 20 + ["y"] * 20, family)
    assert found.distances.argmin(axis=1).tolist() == np.concatenate(orders).tolist()
    for phone, motion in enumerate(found.motions):
        np.testing.assert_allclose(motion.rotation, rotations[phone // 20], atol=0.02)
        np.testing.assert_allclose(motion.shift, shifts[phone // 20], atol=0.02)


@given(st.sets(st.integers(1, 29)), st.sets(st.integers(1, 29)), st.integers(1, 4))
def test_meetings_agree_with_comparing_every_pair(first, second, overlap):
    a, b = (np.array([0, *sorted(cuts), 30]) for cuts in (first, second))
    pairs = np.ndindex(len(a) - 1, len(b) - 1)
    expected = [(i, j) for i, j in pairs if min(a[i + 1], b[j + 1]) - max(a[i], b[j]) >= overlap]
    found = overlapping_units((np.arange(len(a) - 1), a), (np.arange(len(b) - 1), b), overlap)
    assert list(zip(*found, strict=True)) == expected


def test_normalising_discounts_a_source_that_is_heard_everywhere(seed):
    sources = [SourceState(name, 0) for name in "aiue"]
    counts, heard = np.array([[60.0, 30, 10, 1]]), np.array([590.0, 40, 40, 1])
    confusions = Confusions([SourceState("x", 0)], sources, counts, heard, True)
    assert by_confusion(seed, confusions, raw=True)["x"].states == ((SourceState("a", 0),),)
    choice = by_confusion(seed, confusions, raw=False, mixed=3)["x"]
    assert {one.phone: one.weight for one in choice.states[0]} == pytest.approx({"i": 6 / 9, "u": 2 / 9, "a": 1 / 9})
    assert choice.note == "counts: i#1 30 (0.60), u#1 10 (0.20), a#1 60 (0.10), e#1 1 (0.09)"


def test_as_published_a_phones_shift_takes_it_all_the_way_to_its_codeword():
    rng = np.random.default_rng(0)
    means, shifts = rng.normal(size=(8, 3, 6)), rng.normal(0, 0.1, (8, 1, 6))
    found = cluster(Points(means, np.full(8, 20.0)), Points(means - shifts, np.ones(8)), ["x"] * 8, "shift", True)
    np.testing.assert_allclose([motion.shift for motion in found.motions], shifts[:, 0], atol=1e-3)
