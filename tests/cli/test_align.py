"""`asrport align`, against HVite and against the known boundaries of the synthetic toy language."""

import csv
import shutil

import numpy as np
import pytest
import soundfile
import synthetic

from asrport.formats.annotation.ctm import read_ctm
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid import read_textgrid
from asrport.formats.annotation.textgrid_writer import format_textgrid
from asrport.formats.htk.mlf import read_mlf


def tiers(path):
    return {tier.name: [label for label in tier.intervals if label.text] for tier in read_textgrid(path)}


def texts(labels):
    return [label.text for label in labels]


def scores(folder):
    with (folder / "alignments.tsv").open(encoding="utf-8") as file:
        return {row["utterance"]: row for row in csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)}


def record(folder, name, words, transcript=None):
    folder.mkdir(parents=True, exist_ok=True)
    samples, phones = synthetic.say(words, np.random.default_rng(5))
    soundfile.write(folder / f"{name}.wav", samples, synthetic.RATE)
    (folder / f"{name}.lab").write_text(transcript or " ".join(words), "utf-8")
    return phones


@pytest.fixture(scope="module")
def grids(run, toy_model, toy_test, tmp_path_factory):
    folder = tmp_path_factory.mktemp("aligned") / "grids"
    run("align", toy_model, toy_test.folder, "-o", folder, "-j", 1)
    return folder


def test_an_imported_model_gives_hvites_times_and_scores(run, shared, tmp_path):
    golden, model = shared / "formats/htk-golden", tmp_path / "model"
    parts = "--list", golden / "hmmlist", "-C", golden / "config", "--lexicon", golden / "dict"
    run("import", golden / "hmmdefs", *parts, "-o", model)
    corpus = "-S", golden / "wav.scp", "-I", golden / "words.mlf"
    run("align", model, *corpus, "-o", tmp_path / "aligned.mlf")
    run("align", model, *corpus, "-o", tmp_path / "grids")
    ours, theirs = dict(read_mlf(tmp_path / "aligned.mlf")), dict(read_mlf(golden / "aligned.mlf"))
    assert list(ours) == list(theirs)
    for name, labels in theirs.items():
        assert [one._replace(score=0) for one in ours[name]] == [one._replace(score=0) for one in labels]
        assert [one.score for one in ours[name]] == pytest.approx([one.score for one in labels], abs=0.02)
    spoken = [label.start for label in theirs["*/u01.lab"] if label.text not in ("sil", "sp")]
    assert [label.start for label in tiers(tmp_path / "grids/u01.TextGrid")["phones"]] == pytest.approx(spoken)


def test_textgrids_have_the_true_boundaries(grids, toy_test):
    errors = []
    for name, phones in toy_test.phones.items():
        found = tiers(grids / f"{name}.TextGrid")
        assert list(found) == ["words", "phones"]
        assert texts(found["words"]) == toy_test.words[name]
        assert texts(found["phones"]) == [phone for phone, _, _ in phones]
        errors += [np.subtract(label[1:3], true[1:]) for label, true in zip(found["phones"], phones, strict=True)]
        duration = soundfile.info(toy_test.folder / f"{name}.wav").duration
        assert read_textgrid(grids / f"{name}.TextGrid")[0].intervals[-1].end == pytest.approx(duration)
    assert np.abs(errors).mean() < 0.01
    assert {row["doubtful"] for row in scores(grids).values()} == {"no"}


def test_jobs_change_no_byte(run, grids, toy_model, toy_test, tmp_path):
    run("align", toy_model, toy_test.folder, "-o", tmp_path, "-j", 2)
    assert {f.name: f.read_bytes() for f in tmp_path.iterdir()} == {f.name: f.read_bytes() for f in grids.iterdir()}


def test_ctm_has_the_words_of_the_textgrids(run, grids, toy_model, toy_test, tmp_path):
    (tmp_path / "a.ctm").write_text(
        run("align", toy_model, toy_test.folder, "-o", "-", "--format", "ctm").stdout, "utf-8"
    )
    words = [(name, word) for name in sorted(toy_test.words) for word in tiers(grids / f"{name}.TextGrid")["words"]]
    for marked, (name, word) in zip(read_ctm(tmp_path / "a.ctm"), words, strict=True):
        assert (marked.recording, marked.word) == (name, word.text)
        assert (marked.start, marked.start + marked.duration) == pytest.approx(word[1:3], abs=0.0011)


def test_transcripts_as_people_write_them(run, toy_model, tmp_path):
    words = ["masi", "sali", "mela", "ume", "esam"]
    phones = record(tmp_path / "in/sub", "a", words, "“Masi, Xyzzy — MELA [laughs] esam!”")
    result = run("align", toy_model, tmp_path / "in", "-o", tmp_path / "out")
    found = tiers(tmp_path / "out/sub/a.TextGrid")
    assert texts(found["words"]) == ["Masi", "Xyzzy", "MELA", "[laughs]", "esam"]
    assert texts(found["phones"]) == [*"masi", "spn", *"mela", "spn", *"esam"]
    assert found["words"][2].start == pytest.approx(phones[8][1], abs=0.05)
    assert "Xyzzy" in result.stderr
    assert "[laughs]" not in result.stderr


def test_each_speaker_of_a_textgrid_gets_two_tiers(run, toy_model, tmp_path):
    rng, turns = np.random.default_rng(1), [("Ann", "masi lu"), ("Bo", "sali"), ("Ann", "ume")]
    said = [synthetic.say(words.split(), rng) for _, words in turns]
    edges = np.cumsum([0, *(len(samples) for samples, _ in said)]) / synthetic.RATE
    soundfile.write(tmp_path / "talk.wav", np.concatenate([*(one for one, _ in said), np.zeros(8000)]), synthetic.RATE)
    marked = [
        Tier(name, [Label(words, *edges[n : n + 2]) for n, (who, words) in enumerate(turns) if who == name])
        for name in ("Ann", "Bo")
    ]
    transcript = format_textgrid(marked, edges[-1])
    (tmp_path / "talk.TextGrid").write_text(transcript, "utf-8")
    assert "left alone" in run("align", toy_model, tmp_path, "-o", tmp_path, code=1).stderr
    assert (tmp_path / "talk.TextGrid").read_text("utf-8") == transcript

    run("align", toy_model, tmp_path / "talk.wav", "-o", tmp_path / "out")
    found = tiers(tmp_path / "out/talk.TextGrid")
    assert list(found) == ["Ann", "Bo", "Ann - words", "Ann - phones", "Bo - words", "Bo - phones"]
    assert texts(found["Ann - words"]) == ["masi", "lu", "ume"]
    assert found["Bo - phones"][0].start == pytest.approx(edges[1] + said[1][1][0][1], abs=0.03)
    assert read_textgrid(tmp_path / "out/talk.TextGrid")[2].intervals[-1].end == pytest.approx(edges[-1] + 0.5)


def test_only_unedited_output_is_replaced(run, toy_model, tmp_path, monkeypatch):
    monkeypatch.setattr("asrport.alignment.tiers._RUN_PHONES", 1)
    for name in "ab":
        record(tmp_path, name, ["masi"])
    for _ in range(2):
        run("align", toy_model, tmp_path, "-o", tmp_path)
    grid = tmp_path / "a.TextGrid"
    corrected = grid.read_text("utf-8").replace('"s"', '"z"')
    grid.write_text(corrected, "utf-8")
    assert "edited since: a.TextGrid" in run("align", toy_model, tmp_path, "-o", tmp_path, code=1).stderr
    assert grid.read_text("utf-8") == corrected


@pytest.mark.parametrize(
    "options", [("--format", "mlf", "-o"), ("--format", "ctm", "-o"), ("-o", "-", "--format", "ctm", "--scores")]
)
def test_a_file_replaces_only_its_like(run, toy_model, tmp_path, options):
    record(tmp_path / "in", "a", ["masi"])
    for _ in range(2):
        run("align", toy_model, tmp_path / "in", *options, tmp_path / "earlier")
    transcripts = '#!MLF!#\n"*/a.lab"\nmasi\n.\n'
    (tmp_path / "words.mlf").write_text(transcripts)
    assert "left alone" in run("align", toy_model, tmp_path / "in", *options, tmp_path / "words.mlf", code=1).stderr
    assert (tmp_path / "words.mlf").read_text() == transcripts


@pytest.mark.parametrize("option", ["--scores", "--report"])
def test_no_other_output_takes_the_place_of_a_grid(run, toy_model, tmp_path, option):
    record(tmp_path / "in", "a", ["masi"])
    result = run("align", toy_model, tmp_path / "in", "-o", tmp_path / "g", option, tmp_path / "g/a.TextGrid", code=1)
    assert "two outputs" in result.stderr


def test_wrong_transcripts_are_flagged_and_shown(run, toy_model, toy_test, tmp_path):
    corpus = shutil.copytree(toy_test.folder, tmp_path / "in")
    wrong, crowded, *_ = sorted(toy_test.words, key=lambda name: -len(toy_test.words[name]))
    words = toy_test.words | {wrong: ["iʃu", "<b>", "ʃil", "lu"], crowded: ["masi"] * 60}
    (corpus / "text").write_text("".join(f"{name} {' '.join(own)}\n" for name, own in words.items()), "utf-8")
    for _ in range(2):
        result = run("align", toy_model, corpus, "-o", tmp_path / "out", "--report", tmp_path / "report.html")
    assert [name for name, row in scores(tmp_path / "out").items() if row["doubtful"] == "yes"] == [wrong]
    assert f"doubtful: {wrong}" in result.stderr
    assert f"left out {crowded}" in result.stderr
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.count("<audio") == 1
    assert all(text in page for text in (wrong, crowded, "&lt;b&gt;"))


def test_a_lone_wrong_transcript_is_flagged(run, toy_model, tmp_path):
    record(tmp_path, "a", ["masi", "sali", "mela"], "iʃu ʃil lu")
    assert "fit the sound poorly" in run("align", toy_model, tmp_path, "-o", tmp_path / "out").stderr
