"""A seed's CTC head on phones, and the augmentation of batches. The speech is synthetic, the encoder random."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

import asrport
from asrport.corpus.features import extract
from asrport.corpus.read import read_corpus
from asrport.ctc.batches import PADDING, batch_frames, epoch_batches
from asrport.ctc.examples import TrainingSet
from asrport.ctc.training import pretrained_weights
from asrport.ctc.tuning import character_errors, greedy_path
from asrport.dataset.examples import prepare
from asrport.decoding.scorer_choice import decoder_for, front_end_for
from asrport.lm.network import word_loop
from asrport.model.ctc.head import HeldOutResult
from asrport.model.ctc.network import log_posteriors
from asrport.model.ctc.units import Units
from asrport.search.graph import Hypothesis
from asrport.search.task import Task
from asrport.workers.job import Job


@pytest.fixture(scope="module")
def seed(run, toy_train, toy_encoder, tmp_path_factory, epochs):
    path, sizes = tmp_path_factory.mktemp("pooled") / "seed", ("--leaves", 45, "--densities", 120, "--lda", 16)
    with epochs(12):
        run("pool", toy_train.folder, "--encoder", toy_encoder, *sizes, "--gzip", "-o", path)
    return asrport.Model.load(path)


@pytest.fixture(scope="module")
def data(toy_neural, toy_test):
    model, job = asrport.Model.load(toy_neural), Job()
    dataset = prepare(model.front_end, read_corpus(toy_test.folder, job.skipped).utterances, model.lexicon, job)
    return TrainingSet(model, Units.of(model.letter_ngram.vocabulary), dataset, job, None)


def with_head(model, **changes):
    return replace(model, heads={"phones": replace(model.heads["phones"], **changes)})


def test_a_phone_head_spells_new_speech_before_any_training_on_its_letters(seed, data):
    def cer(lenders):
        phone_units = {name: seed.heads["phones"].phone_units[lender] for name, lender in lenders.items()}
        weights, results = pretrained_weights(replace(seed.heads["phones"], phone_units=phone_units), data), []
        for number, example in enumerate(data.examples):
            path = greedy_path(log_posteriors(data.config, weights, data.frames(number) @ weights["input"]))
            results.append(HeldOutResult(example.id, data.units.text(example.targets), data.units.text(path)))
        return character_errors(results).wer

    names = [phone.name for phone in seed.phones[1:]]
    assert cer(dict(zip(names, names, strict=True))) < 30
    assert cer(dict(zip(names, names[1:] + names[:1], strict=True))) > 50


@pytest.mark.parametrize("with_speech", [False, True])
def test_a_ported_head_overrules_gmms_that_are_wrong(seed, toy_train, toy_test, tmp_path, with_speech):
    corpus, lexicon = toy_test.folder if with_speech else None, toy_train.folder / "lexicon.txt"
    asrport.port(corpus, lexicon=lexicon, seed=seed).save(tmp_path / "model")
    model = asrport.Model.load(tmp_path / "model")
    inputs = (one.heads["phones"].networks[0]["input"] for one in (model, seed))
    assert np.array_equal(*inputs) != with_speech
    name, words = next((name, tuple(words)) for name, words in toy_test.words.items() if words != words[::-1])
    utterances = [one for one in read_corpus(toy_test.folder, Job().skipped).utterances if one.id == name]
    task = Task(word_loop(list(model.lexicon.entries)), model.lexicon.entries)
    [features] = extract(front_end_for(model, task), utterances, Job())
    rivals = [Hypothesis(words[::-1], -100.0), Hypothesis(words * 100, -101.0), Hypothesis(words, -110.0)]
    assert decoder_for(model, task).rescorer.ranked(features, rivals)[0].words == words


def test_decoding_asks_the_head(seed, toy_train, toy_test, toy_lm, run, tmp_path):
    model = asrport.port(lexicon=toy_train.folder / "lexicon.txt", seed=seed)
    name, words = next(iter(toy_test.words.items()))
    clip, weights = toy_test.folder / f"{name}.wav", model.heads["phones"].networks[0]
    assert asrport.Recogniser(model, lm=toy_lm, effort=100).recognise(clip).text.split() == words
    model.save(tmp_path / "model")
    assert run("decode", tmp_path / "model", clip, "--lm", toy_lm, "--scorer", "phones").stdout.split()[1:] == words
    only_blanks = np.where(np.arange(len(weights["output.bias"])), 0, 1e3).astype(np.float32)
    model = with_head(model, networks=({**weights, "output.bias": only_blanks},))
    assert len(asrport.Recogniser(model, lm=toy_lm, effort=100).recognise(clip).text.split()) < len(words)


def test_recombined_sentences_keep_every_word_with_its_own_frames(data):
    def words(sentences):
        return sorted(word for targets in sentences for word in data.units.text(targets).split())

    _, batches = epoch_batches(data, range(len(data.examples)), batch_frames(data), np.random.default_rng(0))
    sentences = [(targets, batch.frame_labels[rows]) for batch in batches for targets, rows in batch.spans]
    originals = [example.targets for example in data.examples]
    assert words(targets for targets, _ in sentences) == words(originals)
    assert {targets for targets, _ in sentences} - set(originals)
    for targets, labels in sentences:
        assert PADDING not in labels
        marked, written = ([key for key, _ in groupby(x for x in row if x > 1)] for row in (labels, targets))
        assert marked == written
