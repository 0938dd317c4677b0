"""A tier that the user names is the one that is read, by every command and function that reads a corpus."""

import shutil

import pytest
import soundfile
from asrport.cli.main import asrport as commands
from elan_files import eaf, tier

import asrport


@pytest.fixture(scope="module")
def corpus(toy_test, tmp_path_factory):
    """What was said is in a tier that would never be guessed, and the likely one covers other times."""
    folder = tmp_path_factory.mktemp("tiers")
    shutil.copy(toy_test.folder / "lexicon.txt", folder)
    for name, words in toy_test.words.items():
        seconds = soundfile.info(shutil.copy(toy_test.folder / f"{name}.wav", folder)).duration
        tiers = tier("transcription", [("unheard", 100, 101)]), tier("notes", [(" ".join(words), 0, seconds)])
        (folder / f"{name}.eaf").write_text(eaf(*tiers), "utf-8")
    return folder


def test_every_command_that_reads_a_corpus_has_the_option():
    for name in commands.list_commands(None):
        params = commands.get_command(None, name).params
        if any("CORPUS" in (param.metavar or "") for param in params):
            assert any("--tier" in param.opts for param in params), name


def test_pool(run, corpus, tmp_path):
    pool = "pool", corpus, "-o", tmp_path / "model", "--context", "mono", "--lda", 0, "--no-sat"
    assert "unheard" in run(*pool, code=1).stderr
    run(*pool, "--tier", "notes")


def test_the_clips_of_a_score_report(run, corpus, toy_test, tmp_path):
    heard, page = tmp_path / "heard", tmp_path / "page.html"
    heard.write_text("".join(f"{name}-0001 wrong\n" for name in toy_test.words))
    run("score", corpus, heard, "--tier", "notes", "--corpus", corpus, "--report", page)
    assert page.read_text("utf-8").count("<audio") == len(toy_test.words)


def test_python(corpus, toy_test, toy_model):
    aligned = asrport.align(toy_model, corpus, tier="notes")
    assert [one.text.split() for one in aligned] == [words for _, words in sorted(toy_test.words.items())]
    assert asrport.score(corpus, aligned, tier=["notes"]).wer == 0
    assert not asrport.port(corpus, seed=toy_model, tier="notes").left_out
    assert not asrport.train(corpus, tier="notes").left_out
