"""What a newcomer meets: a folder of recordings with prose beside them, and slips of the hand."""

import json
import re
import zipfile

import numpy as np
import pytest
import soundfile
import synthetic

SENTENCES = {"Záznam 1": "Masi, lu!", "Záznam 2": "Sali [laughs] ume.", "Záznam 3": "Mela asu lu mila masi?"}


@pytest.fixture(scope="module")
def recordings(tmp_path_factory):
    """Synthetic speech. The lexicon lacks `mila`."""
    folder, rng = tmp_path_factory.mktemp("Nahrávky"), np.random.default_rng(0)
    for name, sentence in SENTENCES.items():
        words = re.findall(r"\w+", sentence.replace("[laughs]", "").lower())
        soundfile.write(folder / f"{name}.wav", synthetic.say(words, rng)[0], synthetic.RATE)
        (folder / f"{name}.txt").write_text(sentence + "\r\n", encoding="utf-16")
    return folder


def test_a_folder_of_recordings_is_a_reference(run, recordings):
    heard = "Záznam_1 masi lu\nZáznam_2 sali ume\nZáznam_3 mela asu lu mela masi\n"
    result = json.loads(run("score", recordings, "-", "--json", stdin=heard).stdout)
    assert (result["words"], result["correct"], result["substitutions"]) == (9, 8, 1)


def test_the_port_report_and_its_warnings(run, recordings, toy_model, toy_train, tmp_path):
    options = "--lexicon", toy_train.folder / "lexicon.txt", "--seed", toy_model, "--speakers", "one"
    result = run("port", recordings, *options, "-o", tmp_path / "model", "--report", tmp_path / "port.html")
    assert result.stderr.count("mila") == 1
    assert "a ← a" not in result.stderr
    cells = re.sub(r"(<[^>]*>\s*)+", "|", (tmp_path / "port.html").read_text(encoding="utf-8"))
    assert "|ʃ|ʃ|ʃ|" in cells
    assert "|6|" in cells.partition("Errors by speaker")[2]  # only the first sentence has neither a noise nor `mila`


@pytest.mark.parametrize("own", ["Masi lu ume.\n", "my notes\n", "word;IPA;gloss\nlu;lu;water\n", "RIFF\0\0\1\xff"])
def test_no_output_replaces_a_file_of_the_users(run, recordings, toy_model, tmp_path, own):
    for number, command in enumerate(
        (("lexicon", recordings, "--graphemes"), ("lm", recordings), ("decode", toy_model, recordings, "--phones"))
    ):
        target = tmp_path / str(number)
        run(*command, "-o", target)
        run(*command, "-o", target)
        target.write_bytes(own.encode("latin-1"))
        assert "left alone" in run(*command, "-o", target, code=1).stderr
        assert target.read_bytes() == own.encode("latin-1")


def test_a_workbook_is_named(run, tmp_path):
    with zipfile.ZipFile(tmp_path / "words.xlsx", "w") as workbook:
        workbook.writestr("[Content_Types].xml", "<Types/>")
    assert "CSV UTF-8" in run("lexicon", tmp_path / "words.xlsx", code=1).stderr


def test_an_mlf_is_text_for_a_language_model(run):
    mlf = '#!MLF!#\n"*/a.lab"\nlu\nume\n.\n"*/b.lab"\nume\n.\n'
    assert run("lm", "-", stdin=mlf).stdout == run("lm", "-", stdin="lu ume\nume\n").stdout


def test_a_recording_comes_through_a_pipe(run, recordings, toy_model, toy_lm):
    sound = (recordings / "Záznam 1.wav").read_bytes()
    assert run("decode", toy_model, "-", "--lm", toy_lm, stdin=sound).stdout == "stdin masi lu\n"


def test_a_mistyped_command_gets_a_suggestion(run):
    assert "Did you mean align" in run("allign", code=2).stderr


def test_slips_are_named_for_what_they_are(run, recordings, toy_model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "not a text file" in run("lm", recordings / "Záznam 1.wav", code=1).stderr
    assert "standard output" in run("export", toy_model, "--htk", "-", code=1).stderr
    assert "is a file" in run("lm", recordings, "-o", recordings / "Záznam 1.txt" / "lm", code=1).stderr
    assert not any(tmp_path.iterdir())


def test_a_linguists_commands_speak_plainly(run, recordings, toy_model, tmp_path):
    told = run("check", recordings).output
    told += run("port", recordings, "--seed", toy_model, "-o", tmp_path / "model").output
    for command in ("align", "transcribe"):
        told += run(command, tmp_path / "model", recordings, "-o", tmp_path / command, "--format", "eaf").output
    assert "learning from 0.1 minutes of speech" in told
    assert re.findall(r"\b(?:MLLR|MAP|LDA|frames|leaves|states|densities|mixtures|pooled)\b", told) == []
