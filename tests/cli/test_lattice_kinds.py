"""Lattices from each kind of scorer and task have the best path that `decode` printed."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
import synthetic

SAMPLES = Path(__file__).resolve().parents[1] / "samples"
HEADS = SAMPLES / "model-2-ctc"
GRAMMAR = "--grammar", HEADS / "words.grammar"


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("both", ()),
        ("both", (*GRAMMAR, "--scorer", "characters")),
        ("both", (*GRAMMAR, "--scorer", "phones")),
        ("both", (*GRAMMAR, "--scorer", "gmm")),
        ("rescoring", ("--scorer", "gmm")),
    ],
    ids=["a head's letters", "words on characters", "words on phones", "a grammar", "the GMMs' letters"],
)
def test_each_scorer(run, toy_encoder, tmp_path, monkeypatch, model, options):
    monkeypatch.setenv("ASRPORT_ENCODER", str(toy_encoder))
    heard = run("decode", HEADS / model, HEADS / "synthetic.flac", *options, "--lattices", tmp_path / "out").stdout
    assert run("rescore", tmp_path / "out").stdout == heard == "synthetic masi ʃil\n"


def test_an_utterance_that_is_searched_in_pieces(run, toy_model, toy_lm, tmp_path):
    random = np.random.default_rng(0)
    samples = np.concatenate([synthetic.say(random.choice(synthetic.WORDS, 4), random)[0] for _ in range(24)])
    assert len(samples) > 45 * synthetic.RATE
    soundfile.write(tmp_path / "long.wav", samples, synthetic.RATE)
    heard = run("decode", toy_model, tmp_path / "long.wav", "--lm", toy_lm, "--lattices", tmp_path / "out").stdout
    assert len(heard.split()) > 90 and run("rescore", tmp_path / "out").stdout == heard


def test_the_sample_lattice_still_opens(run):
    assert run("rescore", SAMPLES / "lattices-1").stdout == "synthetic masi ʃil\n"
    assert run("rescore", SAMPLES / "lattices-1", "--word-penalty", 1000).stdout.count(" ") > 2
