"""Re-estimation and mixture growth, against HERest and closed forms."""

import re
from dataclasses import replace

import numpy as np
import pytest
from random_models import random_model

from asrport.corpus.read import read_corpus
from asrport.dataset.examples import prepare
from asrport.errors import Skipped
from asrport.model.hmm.mixtures import Shares
from asrport.model.htk.importing import import_model
from asrport.model.htk.origin import read_dictionaries
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.search.alignment import Transitions
from asrport.training.accumulation import AlignmentMethod, accumulate, model_statistics
from asrport.training.growth import grow
from asrport.training.statistics import Moments, Statistics
from asrport.training.update import PLAIN, reestimate
from asrport.workers.job import Job
from asrport.workers.threads import Workers


def test_one_baum_welch_pass_equals_herest(shared, monkeypatch):
    golden = shared / "formats" / "htk-golden"
    monkeypatch.chdir(golden)
    model, expected = (
        import_model([hmmdefs], golden / "hmmlist", golden / "config", read_dictionaries([golden / "dict"], None))
        for hmmdefs in (golden / "hmmdefs", golden / "herest" / "hmmdefs")
    )
    model = replace(model, settings=replace(model.settings, edge_probability=0, pause_probability=0))
    lexicon = Lexicon({phone.name: (Pronunciation((phone.name,)),) for phone in model.phones})
    corpus = read_corpus(None, Skipped(), golden / "wav.scp", golden / "phones.mlf")
    dataset = prepare(model.front_end, corpus.utterances, lexicon, Job(Workers(1)))

    def statistics(dataset):
        return accumulate(model_statistics, model, dataset, Workers(1), AlignmentMethod(soft=True, beam=600))

    logged = [float(value) for value in re.findall(r"per frame = (\S+)", (golden / "herest" / "log").read_text())]
    total = statistics(dataset)
    per_frame = [statistics(dataset.only([example])).per_frame for example in dataset.examples]
    assert [*per_frame, total.per_frame] == pytest.approx(logged, abs=2e-4)

    occupancy = model.mixtures.by_state(total.densities.counts)
    for _, name, _, *counts in map(str.split, (golden / "herest" / "stats").read_text().splitlines()):
        states = [~root for root in model.phones[model.phone_index[name.strip('"')]].roots]
        assert occupancy[states] == pytest.approx([float(count) for count in counts], rel=3e-4, abs=0.02)

    found = reestimate(model, total, PLAIN)
    for ours, theirs in zip(found.phones, expected.phones, strict=True):
        np.testing.assert_allclose(ours.transitions, theirs.transitions, atol=1e-3)
    ours, theirs = found.mixtures, expected.mixtures
    kept = ours.weights > 1.1e-5  # HERest drops the densities that we hold at the least weight
    assert np.array_equal(ours.state_of[kept], theirs.state_of)
    np.testing.assert_allclose(ours.weights[kept], theirs.weights, atol=1e-3)
    errors = np.abs(ours.variances[kept] / theirs.variances - 1)
    assert np.median(errors) < 1e-4 and errors.max() < 0.05  # the worst rest on a frame or two
    assert np.abs((ours.means[kept] - theirs.means) / np.sqrt(theirs.variances)).max() < 0.01


def statistics_of(model, frames, densities):
    moments = Moments.of(frames, Shares.whole(np.array(densities)), len(model.mixtures.weights))
    return Statistics(moments, np.zeros(len(Transitions.of(model.phones).phone)), 0.0)


def test_the_plain_update_is_the_sample_mean_and_floored_variance_and_leaves_unheard_states():
    model = random_model(most_densities=1)
    frames = np.random.default_rng(0).normal(5, [2, 1, 0], (40, 3)).astype(np.float32)
    found = reestimate(model, statistics_of(model, frames, [0] * 40), PLAIN)
    np.testing.assert_allclose(found.mixtures.means, [frames.mean(axis=0), *model.mixtures.means[1:]], rtol=1e-6)
    variances = [np.maximum(frames.var(axis=0), 0.01), *model.mixtures.variances[1:]]
    np.testing.assert_allclose(found.mixtures.variances, variances, rtol=1e-5)
    np.testing.assert_allclose(found.phones[1].transitions, model.phones[1].transitions)


def test_smoothing_drops_a_starved_density_but_never_a_states_last():
    model = random_model()
    first, second = np.flatnonzero(model.mixtures.sizes == 2)[:2]
    one, other = model.mixtures.offsets[[first, second]]
    frames = np.random.default_rng(0).normal(size=(33, 3)).astype(np.float32)
    found = reestimate(model, statistics_of(model, frames, [one] * 30 + [one + 1] * 2 + [other])).mixtures
    assert found.take([first, second]).counts.tolist() == [30, 1]
    assert found.take([second]).variances.min() > 0.3  # of one frame, it would be the floor


def test_growth_splits_the_heaviest_densities_of_states_with_frames_and_keeps_their_means():
    model = random_model()
    old = model.mixtures
    counts = (1000 * old.weights * (old.state_of != 4)).astype(np.float32)
    grown = grow(replace(model, mixtures=replace(old, counts=counts)), 3 * len(old)).mixtures
    speech = np.arange(5, len(old))
    assert grown.sizes[speech].tolist() == np.minimum(2 * old.sizes, 3)[speech].tolist()
    assert grown.sizes[4] == old.sizes[4]
    means = [mixtures.by_state(mixtures.weights[:, None] * mixtures.means) for mixtures in (old, grown)]
    np.testing.assert_allclose(*means, atol=1e-5)
    state = next(state for state in speech if old.sizes[state] == 2)
    light, heavy = sorted(old.take([state]).weights)
    assert sorted(grown.take([state]).weights) == pytest.approx(sorted([light, heavy / 2, heavy / 2]))
