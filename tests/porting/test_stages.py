"""Resuming a `port` that was cut short."""

import asrport
from asrport.training.stages import Stages


def test_words_added_before_resuming_are_in_the_model(run, toy_neural, toy_test, tmp_path, monkeypatch):
    monkeypatch.setattr(Stages, "clear", lambda _: None)  # as if each run were killed at its very end
    lexicon, words = tmp_path / "lexicon.txt", (toy_test.folder / "lexicon.txt").read_text("utf-8")
    options = "--seed", toy_neural, "--lexicon", lexicon, "--no-network", "-o", tmp_path / "model"
    for more, is_resumed in ("", False), ("", True), ("lama\tl a m a\n", False):
        lexicon.write_text(words + more, "utf-8")
        told = run("port", toy_test.folder, *options).stderr
        assert ("lama" in asrport.Model.load(tmp_path / "model").lexicon.entries) == bool(more)
        assert ("resumed from" in told) == is_resumed
