"""A seed's primer, and the changes that batches make to sentences. The speech is synthetic, the encoder random."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

import asrport
from asrport.corpus.read import read_corpus
from asrport.errors import InputError
from asrport.model.speller import Attempt
from asrport.neural import fitting
from asrport.neural.batches import UNLABELLED, batch_frames, epoch_batches
from asrport.neural.drills import Drills
from asrport.neural.layers import letter_table
from asrport.neural.priming import primed_weights
from asrport.neural.tuning import as_spelt, character_errors, likeliest_outputs
from asrport.search.dataset import prepare
from asrport.search.letters import Outputs
from asrport.workers.job import Job


@pytest.fixture(scope="module")
def seed(run, toy_train, toy_encoder, tmp_path_factory):
    path = tmp_path_factory.mktemp("primed") / "seed"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "planned_epochs", lambda minutes: 12)
        patch.setattr(fitting, "_RISING_STEPS", 3)
        patch.setattr(fitting, "_RATE", 6e-3)
        run(
            "pool",
            toy_train.folder,
            "--encoder",
            toy_encoder,
            "--leaves",
            45,
            "--densities",
            120,
            "--lda",
            16,
            "--gzip",
            "-o",
            path,
        )
    return asrport.Model.load(path)


@pytest.fixture(scope="module")
def drills(toy_neural, toy_test):
    model, job = asrport.Model.load(toy_neural), Job()
    dataset = prepare(model.front_end, read_corpus(toy_test.folder, job.skipped).utterances, model.lexicon, job)
    return Drills(model, Outputs.of(model.letter_ngram), dataset, job, None)


def test_a_primer_spells_new_speech_before_any_training_on_its_letters(seed, drills):
    def errors(lenders):
        weights = primed_weights(seed, lenders, drills)
        tables = (
            letter_table(weights, drills.frames(n) * drills.scales @ weights["input"]) for n in range(len(drills))
        )
        heard = (as_spelt(drills.outputs, likeliest_outputs(table)) for table in tables)
        return character_errors(
            map(Attempt, drills, (as_spelt(drills.outputs, one.targets) for one in drills), heard)
        ).wer

    names = [phone.name for phone in seed.phones[1:]]
    assert errors(dict(zip(names, names, strict=True))) < 30
    assert errors(dict(zip(names, names[1:] + names[:1], strict=True))) > 50


def test_a_primer_stays_with_its_seed(seed, toy_train):
    assert seed.primer is not None
    assert asrport.port(lexicon=toy_train.folder / "lexicon.txt", seed=seed).primer is None


def test_a_primer_of_other_phones_is_named(seed, drills):
    with pytest.raises(InputError, match=r"primer\.safetensors"):
        primed_weights(replace(seed, phones=seed.phones[:-1]), {}, drills)


def test_crossed_sentences_keep_every_word_with_its_own_frames(drills):
    def words(targets):
        return as_spelt(drills.outputs, targets).split()

    _, batches = epoch_batches(drills, range(len(drills)), batch_frames(drills), np.random.default_rng(0))
    sentences = [(targets, batch.letters[rows]) for batch in batches for targets, rows in batch.spans]
    assert sorted(w for own, _ in sentences for w in words(own)) == sorted(w for d in drills for w in words(d.targets))
    assert {own for own, _ in sentences} - {drill.targets for drill in drills}
    for targets, letters in sentences:
        assert UNLABELLED not in letters
        marked, written = ([key for key, _ in groupby(x for x in own if x > 1)] for own in (letters, targets))
        assert marked == written
