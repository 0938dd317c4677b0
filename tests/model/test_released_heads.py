"""Models with CTC heads from earlier format versions give the answers that they gave when they were written.

Release 0234009 trained the samples of version 2 on synthetic speech, and wrote `answers.json`. All but three inner
channels of each block are off, which keeps the files small.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import asrport
from asrport.errors import InputError

SAMPLES = Path(__file__).resolve().parents[1] / "samples"
FOLDER = SAMPLES / "model-2-ctc"
ANSWERS = json.loads((FOLDER / "answers.json").read_text("utf-8"))
TASKS = {"own": (), "grammar": ("--grammar", FOLDER / "words.grammar"), "phones": ("--phones",)}


@pytest.fixture(params=[*ANSWERS, *(f"{name}, saved again" for name in ANSWERS), "both, version 3"])
def sample(request, tmp_path, monkeypatch, toy_encoder):
    monkeypatch.setenv("ASRPORT_ENCODER", str(toy_encoder))
    name, _, form = request.param.partition(", ")
    if form == "saved again":
        asrport.Model.load(FOLDER / name).save(tmp_path / name)
    return {"": FOLDER / name, "saved again": tmp_path / name, "version 3": SAMPLES / "model-3"}[form], ANSWERS[name]


def test_each_head_gives_the_same_log_probs(sample):
    folder, answers = sample
    heads, output = asrport.Model.load(folder).heads, np.sin(np.arange(24 * 32).reshape(24, 32) * 0.7)
    assert heads.keys() == answers["log_probs"].keys()
    for kind, head in heads.items():
        frames = np.repeat(output, 2, axis=0).astype(np.float32) @ head.networks[0]["input"]
        assert head.log_probs(frames)[::11] == pytest.approx(np.array(answers["log_probs"][kind]), abs=2e-3)


def test_each_task_gives_the_same_nbest_list(sample, run):
    folder, answers = sample
    for task, expected in answers["nbest"].items():
        lines = run("decode", folder, FOLDER / "synthetic.flac", *TASKS[task], "--nbest", 2, "--effort", 30).stdout
        rows = [line.split("\t") for line in lines.splitlines()[2:]]
        assert [row[-1] for row in rows] == [words for words, _ in expected]
        # Processors round the encoder's 8-bit products in their own ways.
        assert [float(row[2]) for row in rows] == pytest.approx([score for _, score in expected], rel=0.02, abs=0.3)


@pytest.mark.parametrize("name", ["speller.safetensors", "primer.safetensors"])
def test_zeros_in_the_weights_are_named(tmp_path, name):
    asrport.Model.load(FOLDER / "both").save(tmp_path / "model")
    data = (file := tmp_path / "model" / name).read_bytes()
    file.write_bytes(data[:-200] + bytes(100) + data[-100:])
    with pytest.raises(InputError, match=f"{name}.*checksum"):
        asrport.Model.load(tmp_path / "model")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("speller.toml", "inner = 384", "inner = 383", "do not fit its config"),
        ("speller.toml", "stride = 2", "stride = 0", "impossible config"),
        ("speller.toml", "[config]", "[confi]", "speller.toml"),
        ("speller.toml", '"a",', '"x",', "does not fit letters.arpa"),
        ("model.toml", 'head = "characters"', 'head = "words"', "which the model lacks"),
        ("model.toml", 'method = "ctc"', 'method = "x"', "needs a method"),
    ],
)
def test_edits_that_do_not_fit_are_named(tmp_path, name, old, new, message):
    asrport.Model.load(FOLDER / "both").save(tmp_path / "saved")
    file = shutil.copytree(tmp_path / "saved", tmp_path / "model") / name
    file.write_text(file.read_text("utf-8").replace(old, new, 1), "utf-8")
    with pytest.raises(InputError, match=message):
        asrport.Model.load(file.parent)
