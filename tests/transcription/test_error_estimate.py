"""The error rate that `transcribe` estimates for each draft."""

import re
import shutil

import pytest

import asrport
from asrport.transcription.error_estimate import estimated_cer


def test_each_words_doubt_counts_by_its_length(toy_model):
    words = [asrport.Word("abc", 0, 1, 0.5), asrport.Word("abcde", 1, 2, 1.0)]
    assert estimated_cer(asrport.Model.load(toy_model), words) == pytest.approx(80 * 0.5 * 4 / 10)


def test_each_draft_gets_its_estimate_and_the_worst_comes_first(run, toy_model, toy_test, tmp_path):
    (folder := tmp_path / "in").mkdir()
    names = list(toy_test.words)[:3]
    for name in names:
        shutil.copy(toy_test.folder / f"{name}.wav", folder)
    told = re.findall(r"(\S+): roughly (\d+) %", run("transcribe", toy_model, folder, "-o", tmp_path / "out").stderr)
    model, segments = asrport.Model.load(toy_model), asrport.transcribe(toy_model, folder)
    words = {name: [word for one in segments if one.recording == name for word in one.words] for name in names}
    expected = sorted(((estimated_cer(model, words[name]), name) for name in names), reverse=True)
    assert told == [(name, f"{cer:.0f}") for cer, name in expected]
