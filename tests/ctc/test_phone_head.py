"""A seed's primer, and the changes that batches make to sentences. The speech is synthetic, the encoder random."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

import asrport
from asrport.corpus.features import extract
from asrport.corpus.read import read_corpus
from asrport.ctc import training
from asrport.ctc.batches import UNLABELLED, batch_frames, epoch_batches
from asrport.ctc.examples import Drills
from asrport.ctc.phone_head import primed_weights
from asrport.ctc.tuning import as_spelt, character_errors, likeliest_outputs
from asrport.dataset.examples import prepare
from asrport.decoding.nbest_rescoring import SecondOpinion
from asrport.errors import InputError
from asrport.lm.network import word_loop
from asrport.model.ctc.network import letter_table
from asrport.model.ctc.speller import Attempt
from asrport.search.ctc import Outputs
from asrport.search.graph import Hypothesis
from asrport.search.task import Task
from asrport.workers.job import Job


@pytest.fixture(scope="module")
def seed(run, toy_train, toy_encoder, tmp_path_factory):
    path = tmp_path_factory.mktemp("primed") / "seed"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(training, "planned_epochs", lambda minutes: 12)
        patch.setattr(training, "_RISING_STEPS", 3)
        patch.setattr(training, "_RATE", 6e-3)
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
        columns = {name: seed.primer.columns[lender] for name, lender in lenders.items()}
        weights = primed_weights(replace(seed, primer=replace(seed.primer, columns=columns)), drills)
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


@pytest.mark.parametrize("with_speech", [False, True])
def test_a_ported_primer_overrules_mixtures_that_are_wrong(seed, toy_train, toy_test, tmp_path, with_speech):
    corpus, lexicon = toy_test.folder if with_speech else None, toy_train.folder / "lexicon.txt"
    asrport.port(corpus, lexicon=lexicon, seed=seed).save(tmp_path / "model")
    model = asrport.Model.load(tmp_path / "model")
    assert model.primer.is_adapted == with_speech
    name, words = next((name, tuple(own)) for name, own in toy_test.words.items() if own != own[::-1])
    utterances = [one for one in read_corpus(toy_test.folder, Job().skipped).utterances if one.id == name]
    [features] = extract(model.front_end, utterances, Job())
    entries = model.lexicon.entries
    opinion = SecondOpinion.of(model, Task(word_loop(list(entries)), entries))
    rivals = [Hypothesis(words[::-1], -100.0), Hypothesis(words * 100, -101.0), Hypothesis(words, -110.0)]
    assert opinion.ranked(features, rivals)[0].words == words


def test_decoding_asks_the_primer(seed, toy_train, toy_test, toy_lm):
    model, (name, words) = (
        asrport.port(lexicon=toy_train.folder / "lexicon.txt", seed=seed),
        next(iter(toy_test.words.items())),
    )

    def heard():
        return asrport.Recogniser(model, lm=toy_lm, effort=100).recognise(toy_test.folder / f"{name}.wav").text.split()

    assert heard() == words
    biases = np.where(np.arange(model.primer.size), 0, 1e3).astype(np.float32)
    model = replace(model, primer=replace(model.primer, weights={**model.primer.weights, "letters.bias": biases}))
    assert len(heard()) < len(words)  # it hears nothing but blanks


def test_a_damaged_primer_is_named(seed, drills):
    weights = {name: values for name, values in seed.primer.weights.items() if name != "0.up"}
    with pytest.raises(InputError, match=r"primer\.safetensors"):
        primed_weights(replace(seed, primer=replace(seed.primer, weights=weights)), drills)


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
