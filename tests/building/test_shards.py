"""`accumulate` and `update`, and the file between them."""

import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from folders import contents
from hypothesis import given
from hypothesis import strategies as st

from asrport.adaptation.fmllr import with_fmllr
from asrport.corpus.read import read_corpus
from asrport.dataset.examples import prepare
from asrport.errors import InputError, Skipped
from asrport.model.folder import load_model
from asrport.training.accumulation import BAUM_WELCH, VITERBI, accumulate, model_statistics
from asrport.training.statistics_file import Shard, read_statistics
from asrport.training.update import PLAIN, reestimate
from asrport.workers.job import Job
from asrport.workers.threads import Workers

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def shard(run, toy_model, toy_test, tmp_path):
    def shard(which, *options):
        path = tmp_path / which.replace("/", "-of-")
        run("accumulate", toy_model, toy_test.folder, "--shard", which, *options, "-o", path)
        return path

    return shard


@pytest.mark.parametrize(("shards", "options"), [(2, ["--baum-welch"]), (14, [])])
def test_shards_that_cut_through_speakers_or_are_empty_sum_to_one_pass(
    shards, options, shard, run, toy_model, toy_test, tmp_path
):
    files = [shard(f"{number}/{shards}", *options) for number in range(1, shards + 1)]
    assert "Warning" not in run("update", toy_model, *files, "--plain", "-o", tmp_path / "forward").stderr
    run("update", toy_model, *reversed(files), "--plain", "-o", tmp_path / "backward")
    assert contents(tmp_path / "forward") == contents(tmp_path / "backward")

    model, corpus, workers = load_model(toy_model), read_corpus(toy_test.folder, Skipped()), Workers(1)
    utterances = sorted(corpus.utterances, key=lambda one: one.id)
    dataset = with_fmllr(model, prepare(model.front_end, utterances, model.lexicon, Job(workers)), workers)
    statistics = accumulate(model_statistics, model, dataset, workers, BAUM_WELCH if options else VITERBI)
    expected, found = reestimate(model, statistics, PLAIN), load_model(tmp_path / "forward")
    for name in ("counts", "weights", "means", "variances"):
        np.testing.assert_allclose(getattr(found.mixtures, name), getattr(expected.mixtures, name), 1e-5, 1e-6)
    np.testing.assert_allclose(found.phones[1].transitions, expected.phones[1].transitions, 1e-5)


def test_update_grows_mixtures_on_request(shard, run, toy_model, tmp_path):
    whole, sizes = shard("1/1"), []
    for options in ((), ("--densities", 500)):
        run("update", toy_model, whole, *options, "-o", tmp_path / "model")
        sizes.append(len(load_model(tmp_path / "model").mixtures.weights))
    assert sizes[0] < sizes[1] <= 2 * sizes[0]


def test_wrong_repeated_and_missing_shards_are_named(shard, run, toy_model, toy_test, toy_lm, tmp_path):
    first, whole, new = shard("1/3"), shard("1/1"), tmp_path / "new"
    assert "missing: 2, 3" in run("update", toy_model, first, "-o", new).stderr
    for arguments, cause in (
        ((toy_model, first, first), "same speech"),
        ((toy_model, first, whole), "same speech"),
        ((new, first), f"another model, then called {toy_model}"),
        ((toy_model, toy_lm), "does not hold statistics"),
        ((toy_model, shard("1/99")), "no frames"),
    ):
        assert cause in run("update", *arguments, "-o", tmp_path / "never", code=1).stderr
    assert "left alone" in run("accumulate", toy_model, toy_test.folder, "-o", new / "dict", code=1).stderr
    for bad in ("0/2", "3/2", "2"):
        run("accumulate", toy_model, toy_test.folder, "--shard", bad, "-o", first, code=2)


def test_the_first_format_still_opens_and_a_later_one_asks_for_an_upgrade(tmp_path):
    model = load_model(SAMPLES / "model-1")
    statistics, origin = read_statistics(SAMPLES / "statistics-1", model)
    moments = statistics.densities
    assert (origin, statistics.log_likelihood) == (Shard("model-1", "sample", "0" * 32, 2, 3), -12.5)
    assert statistics.transitions.tolist() == list(range(len(statistics.transitions)))
    assert moments.counts.tolist() == list(range(1, len(model.mixtures.weights) + 1))
    np.testing.assert_allclose(moments.means, model.mixtures.means)
    np.testing.assert_allclose(moments.variances, model.mixtures.variances)
    (tmp_path / "later").write_bytes(b"asrport statistics 2\nanything at all")
    with pytest.raises(InputError, match="upgrade"):
        read_statistics(tmp_path / "later", model)


@given(st.integers(0, 300), st.integers(1, 999), st.binary(max_size=8))
def test_damage_is_refused_and_a_forged_checksum_gives_no_crash(tmp_path_factory, start, cut, patch):
    model, path = load_model(SAMPLES / "model-1"), tmp_path_factory.getbasetemp() / "damaged statistics"
    whole = (SAMPLES / "statistics-1").read_bytes()
    damaged = whole[:start] + patch + whole[start + cut : -4]
    if damaged != whole[:-4]:
        path.write_bytes(damaged + whole[-4:])
        with pytest.raises(InputError):
            read_statistics(path, model)
    path.write_bytes(damaged + zlib.crc32(damaged).to_bytes(4, "little"))
    with suppress(InputError):
        read_statistics(path, model)
