"""What `port` learns about the writing stays with the model, and an earlier release's model reads as it did."""

import json
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import pytest

from asrport.corpus.lexicon_choice import choose_lexicon
from asrport.lm.ngram import read_ngram
from asrport.model.folder import load_model, save_model
from asrport.phonetics.lexicon import read_htk_dictionary
from asrport.phonetics.orthography import Orthography
from asrport.phonetics.text_normalisation import lowered
from asrport.phonetics.transcripts import resolve

SAMPLES = Path(__file__).parents[1] / "samples"
WRITTEN = str.maketrans("aiuemlsʃ", "AIUEML7!")
DIVIDER = "\u200b"


@pytest.fixture(scope="module")
def ported(run, toy_model, toy_test, tmp_path_factory):
    """A folder with `recordings` in capitals, with two signs for letters and a divider, and their `model`."""
    folder = tmp_path_factory.mktemp("orthography")
    shutil.copytree(toy_test.folder, folder / "recordings", ignore=shutil.ignore_patterns("lexicon.txt"))
    lines = (f"{name} {DIVIDER.join(words).translate(WRITTEN)}\n" for name, words in toy_test.words.items())
    (folder / "recordings/text").write_text("".join(lines), encoding="utf-8")
    run("port", folder / "recordings", "--seed", toy_model, "-o", folder / "model")
    return folder


def test_the_model_keeps_the_orthography(ported):
    manifest = tomllib.loads((ported / "model/model.toml").read_text("utf-8"))
    assert manifest["version"] == 3 and manifest["orthography"]["letters"] == "!7"
    assert load_model(ported / "model").lexicon.orthography.separator == DIVIDER


def test_aligned_words_keep_their_signs(run, ported, toy_test, tmp_path):
    run("align", ported / "model", ported / "recordings", "-o", tmp_path / "words.ctm")
    aligned = [line.split()[4] for line in (tmp_path / "words.ctm").read_text("utf-8").splitlines()]
    assert sorted(aligned) == sorted(word.translate(WRITTEN) for words in toy_test.words.values() for word in words)


@pytest.mark.parametrize("name", ["model-1", "model-2"])
def test_an_earlier_model_reads_as_it_did_even_when_saved_again(name, tmp_path):
    save_model(load_model(SAMPLES / name), tmp_path / "m")
    assert "orthography" not in (tmp_path / "m/model.toml").read_text("utf-8")
    text = ["xxx", "((coughs))", "!ama", "!ami", "ልጁ፡ጠጣ"]
    lexicon = choose_lexicon((), None, None, load_model(tmp_path / "m").lexicon, text=[text])
    assert [(token.text, token.noise) for token in resolve(text, lexicon)] == [
        (word, False) for word in ("xxx", "coughs", "ama", "ami", "ልጁ፡ጠጣ")
    ]


def test_a_new_model_with_nothing_unusual_needs_no_new_version(tmp_path):
    model = load_model(SAMPLES / "model-1")
    save_model(replace(model, lexicon=replace(model.lexicon, orthography=Orthography())), tmp_path / "m")
    assert "version = 1" in (tmp_path / "m/model.toml").read_text("utf-8")
    assert resolve(["xxx"], load_model(tmp_path / "m").lexicon)[0].noise


def test_lm_and_lexicon_read_as_port_does(run, tmp_path):
    (tmp_path / "text.txt").write_text("!ama !ILIK xxx\nılık ((a cough)) ama፡!ama\n", encoding="utf-8")
    run("lm", tmp_path / "text.txt", "-o", tmp_path / "lm.arpa")
    run("lexicon", tmp_path / "text.txt", "--graphemes", "-o", tmp_path / "dict")
    words = {"!ama", "!ılık", "ılık", "ama"}
    assert set(read_ngram(tmp_path / "lm.arpa").vocabulary) == words
    assert {lowered(word, dotless=True) for word in read_htk_dictionary(tmp_path / "dict")} == words


def test_score_reads_as_port_does(run, tmp_path):
    (tmp_path / "ref").write_text("one ខ្ញុំ\u200bទៅ ልጁ፡ጠጣ\n", encoding="utf-8")
    (tmp_path / "hyp").write_text("one ខ្ញុំ ទៅ ልጁ ጠጣ\n", encoding="utf-8")
    result = json.loads(run("score", tmp_path / "ref", tmp_path / "hyp", "--json").stdout)
    assert result["wer"] == 0 and result["words"] >= 4


def test_a_draft_has_the_transcripts_signs_and_divider(run, ported, toy_test, tmp_path):
    audio = sorted(toy_test.folder.rglob("*.wav"))[:4]
    for path in audio:
        shutil.copy(path, tmp_path)
    run("transcribe", ported / "model", tmp_path, "-o", tmp_path / "drafts", "--format", "txt")
    text = "".join(path.read_text("utf-8") for path in (tmp_path / "drafts").glob("*.txt"))
    assert DIVIDER in text and set(text) <= set(f"AIUEML7!{DIVIDER}\n")
