import json


def test_a_model_trained_from_scratch_recognises_unseen_utterances(run, toy_model, toy_test, toy_lm):
    heard = run("decode", toy_model, toy_test.folder, "--lm", toy_lm).stdout
    assert json.loads(run("score", toy_test.folder / "text", "-", "--json", stdin=heard).stdout)["wer"] == 0
