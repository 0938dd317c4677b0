"""`asrport convert`, read back by other libraries."""

from xml.etree import ElementTree

import numpy as np
import pympi
import pytest
import soundfile
from elan_files import eaf, tier
from praatio import textgrid as praat

TURNS = [("Ana", "Mwána <wa> & ngá.", 1.0, 2.5), ("Bo", "Ee", 2.0, 3.0), ("Ana", "Pé", 4.0, 5.0)]


@pytest.fixture
def story(tmp_path):
    tiers = [tier(f"tx@{who}", [row[1:] for row in TURNS if row[0] == who], PARTICIPANT=who) for who in ("Ana", "Bo")]
    text = eaf(*tiers, tier("ft@Ana", [("My child.", 0)], PARENT_REF="tx@Ana"))
    (path := tmp_path / "a story.eaf").write_text(text, "utf-8")
    return path


def test_flex_gets_times_speakers_and_media(run, story):
    soundfile.write(story.with_suffix(".wav"), np.zeros(96_000), 16_000)
    said = run("convert", story, "-o", target := story.with_suffix(".flextext"), "--language", "mdw").stderr
    assert "cannot hold the tier ft@Ana" in said
    [media], phrases = (list(ElementTree.parse(target).iter(tag)) for tag in ("media", "phrase"))
    assert media.get("location").endswith("/a%20story.wav")
    keys = "speaker", "begin-time-offset", "end-time-offset", "media-file"
    assert [(one.findtext("item[@type='txt'][@lang='mdw']"), *map(one.get, keys)) for one in phrases] == [
        (text, who, f"{1000 * a:.0f}", f"{1000 * b:.0f}", media.get("guid")) for who, text, a, b in TURNS
    ]


def test_text_and_speakers_survive_a_round_of_formats_without_the_recording(run, story):
    source = story
    for name in ("b.vtt", "c.TextGrid", "d.vtt", "e.eaf"):
        run("convert", source, "-o", source := story.with_name(name))
    document = pympi.Eaf(str(source), suppress_version_warning=True)
    found = [
        (each[2]["PARTICIPANT"], text, a / 1000, b / 1000)
        for name, each in document.tiers.items()
        for a, b, text in document.get_annotation_data_for_tier(name)
    ]
    assert sorted(found, key=lambda row: row[2]) == TURNS
    printed = run("convert", story, "-o", "-", "--format", "txt")
    assert printed.stdout.splitlines() == [row[1] for row in TURNS] and "who speaks, the times" in printed.stderr


def test_a_folder_keeps_every_tier_and_an_edited_output(run, story, tmp_path):
    arguments = "convert", tmp_path, "-o", tmp_path.with_suffix(".out"), "--format", "textgrid"
    run(*arguments)
    target = tmp_path.with_suffix(".out") / "a story.TextGrid"
    assert praat.openTextgrid(str(target), False).tierNames == ("tx@Ana", "tx@Bo", "ft@Ana")
    target.write_text("edited")
    assert "left alone" in run(*arguments, code=1).stderr
    assert "left alone" in run("convert", story, "-o", target, code=1).stderr
    assert target.read_text() == "edited"


def test_timed_words_become_cues_and_plain_text_needs_aligning(run, tmp_path):
    (tmp_path / "a.ctm").write_text("a 1 1.0 0.5 one\na 1 1.5 0.5 two\na 1 4.0 1.0 three\n")
    assert run("convert", tmp_path / "a.ctm", "-o", "-", "--format", "srt").stdout == (
        "1\n00:00:00,750 --> 00:00:02,250\none two\n\n2\n00:00:03,750 --> 00:00:05,250\nthree\n\n"
    )
    (tmp_path / "a.txt").write_text("one two\nthree\n")
    assert "asrport align --format srt" in run("convert", tmp_path / "a.txt", "-o", tmp_path / "a.srt", code=1).stderr
    assert run("convert", tmp_path / "a.txt", "-o", "-", "--format", "flextext").stdout.count("<phrase>") == 2
