"""The passes after the first search: speakers' shifts of the GMMs, and the GMMs' rescoring of a head's list."""

import pickle
from dataclasses import replace
from pathlib import Path

import pytest
import synthetic

import asrport
from asrport.corpus.features import extract
from asrport.corpus.read import read_corpus
from asrport.decoding.scorer_choice import decoder_for, front_end_for
from asrport.lm.kneser_ney import estimate
from asrport.model.scorers import CtcScorer
from asrport.model.vocabulary import letter_bonus
from asrport.search.graph import Pruning
from asrport.search.task import default_task
from asrport.workers.job import Job

SAMPLES = Path(__file__).resolve().parents[1] / "samples/model-2-ctc"


def recognised(model, corpus):
    task, job = default_task(model), Job()
    features = extract(front_end_for(model, task), read_corpus(corpus, job.skipped).utterances, job)
    decoder = pickle.loads(pickle.dumps(decoder_for(model, task)))  # as a cluster's workers get it
    return list(decoder.recognise(features, job.workers, decoder.widened(Pruning(max_active=50_000))))


@pytest.fixture(scope="module")
def spelt(toy_model, toy_train, tmp_path_factory):
    table = tmp_path_factory.mktemp("spelt") / "spelling.txt"
    table.write_text("".join(f"{one} → {one}\n" for one in synthetic.RESONANCES), "utf-8")
    return asrport.port(toy_train.folder, spelling=table, seed=toy_model)


def test_shifts_raise_the_scores_of_a_new_voice_and_keep_the_order(spelt, tmp_path):
    corpus = synthetic.write_corpus(tmp_path / "new", 50, seed=4, voices=(1.12, 0.9))
    spelt.save(tmp_path / "model")
    shifted = recognised(asrport.Model.load(tmp_path / "model"), corpus.folder)
    plain = recognised(replace(spelt, settings=replace(spelt.settings, speaker_shifts=False)), corpus.folder)
    assert [one.example.id for one in shifted] == [one.example.id for one in plain]
    assert sum(a.hypotheses[0].score > b.hypotheses[0].score for a, b in zip(shifted, plain, strict=True)) > 45


def test_a_text_that_repeats_itself_gets_a_smaller_bonus(spelt):
    letters = "".join(synthetic.RESONANCES)
    varied = [
        [a + b + c + d for d in letters[n % 3 :: 3]] for a in letters for b in letters for n, c in enumerate("aiu")
    ]
    assert letter_bonus(spelt, [["masi", "lu"]] * 200) == 0.3 < letter_bonus(spelt, varied[::5] + varied[3::7])


def test_the_gmms_overrule_a_head_that_mishears(toy_encoder, monkeypatch):
    monkeypatch.setenv("ASRPORT_ENCODER", str(toy_encoder))
    model = asrport.Model.load(SAMPLES / "rescoring")
    head = model.heads["phones"]
    units = asrport.Model.load(SAMPLES / "both").heads["characters"].units
    bias = head.networks[0]["output.bias"].copy()
    bias[units.columns["i"]] -= 9
    head = replace(head, units=units, networks=({**head.networks[0], "output.bias": bias},))

    def text(gmm_weight, model=model):
        scorers = {"own": CtcScorer(lm_weight=0.1, unit_bonus=0.0, gmm_weight=gmm_weight)}
        [result] = recognised(replace(model, heads={"characters": head}, scorers=scorers), SAMPLES / "synthetic.flac")
        return "".join(result.example.words)

    assert text(0.0).count("i") < 2 == text(5.0).count("i")
    on_words = replace(model, spelling=None, word_ngram=estimate([list(model.lexicon.entries)], 2))
    assert text(5.0, on_words) == text(0.0)  # as `port --update --lexicon` makes it from a model with a spelling
