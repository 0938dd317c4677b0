import json
import re

import numpy as np
import pytest
import soundfile
import soxr
from elan_files import eaf, tier

from asrport.corpus.signal_quality import measure_quality
from asrport.corpus.utterance import Utterance

NOISE = np.random.default_rng(0).normal(0, 0.05, 16_000)


def record(folder, name, words, samples=NOISE, rate=16_000):
    soundfile.write(folder / f"{name}.wav", samples.clip(-1, 1), rate)
    if words is not None:
        (folder / f"{name}.lab").write_text(words, encoding="utf-8")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "lexicon.txt").write_text("ano a n o\nšest ʃ ɛ s t\nne n ɛ\nne n e\n", encoding="utf-8")
    record(tmp_path, "good", "Ano, [laughs] ne!")
    return tmp_path


def test_every_problem_is_listed_at_once(run, folder):
    record(folder, "broken", "ano")
    (folder / "broken.wav").write_bytes((folder / "good.wav").read_bytes()[:5000])
    record(folder, "loud", "ano", NOISE * 20)
    record(folder, "quiet", "ano", NOISE / 1000 + 0.1)
    record(folder, "phone", "ano", rate=8000)
    record(folder, "upsampled", "ano", soxr.resample(NOISE, 8000, 16_000))
    record(folder, "untold", None)
    record(folder, "blank", " ... ")
    record(folder, "brief", "šest " * 9)
    record(folder, "odd", "aaa Zzz zzz.")
    (folder / "lost.lab").write_text("ano")
    report = json.loads(run("check", folder, "--json", code=1).stdout)
    assert {kind: [each["name"] for each in found] for kind, found in report["problems"].items() if found} == {
        "not_in_corpus": [str(folder / "lost.lab")],
        "unreadable_audio": ["broken"],
        "missing_transcript": ["untold"],
        "empty_transcript": ["blank"],
        "too_short": ["brief"],
        "too_many_unknown_words": ["odd"],
        "unknown_word": ["zzz", "aaa"],
        "silent_audio": ["quiet"],
        "clipped_audio": ["loud"],
        "narrow_band_audio": ["phone", "upsampled"],
    }
    assert set(report["left_out"]) == {str(folder / "lost.lab"), "broken", "untold", "blank", "brief", "odd"}
    assert (report["utterances"], report["seconds"]) == (10, 11)


def test_warnings_alone_do_not_fail(run, folder):
    assert "No problems found" in run("check", folder).stdout
    record(folder, "odd", " ".join(f"w{number:02}" for number in range(22)) + " w21" + " ne" * 50, np.tile(NOISE, 9))
    printed = run("check", folder).stdout
    assert "w21 (2×): as in odd" in printed and "and 2 more" in printed and "w20" not in printed
    assert "w20" in run("check", folder, "--all").stdout


def left_out(result):
    return set(re.findall(r"left out (\S+):", result.stderr))


def test_what_align_would_do_with_phones_that_the_model_lacks(run, folder, tmp_path_factory):
    work = tmp_path_factory.mktemp("work")
    (work / "few.txt").write_text("ano a n o\nne n e\nset s e t\n")
    run("port", "--lexicon", work / "few.txt", "-o", work / "model")
    with (folder / "lexicon.txt").open("a", encoding="utf-8") as lexicon:
        lexicon.write("hum §\n")
    for name, words in {"six": "šest", "odd": "hum", "new": "zzz", "brief": "šest " * 9}.items():
        record(folder, name, words)
    report = json.loads(run("check", folder, "--model", work / "model", "--json", code=1).stdout)
    found = [tuple(each.values()) for each in report["problems"]["unknown_phone"]]
    assert found == [("ɛ", "as in šest", 2), ("ʃ", "as in šest", 1), ("§", "as in hum", 1)]
    assert [each["name"] for each in report["problems"]["needs_unknown_phone"]] == ["odd"]
    aligned = run("align", work / "model", folder, "-o", work / "a.ctm")
    assert set(report["left_out"]) == left_out(aligned) == {"brief"}


def test_what_port_would_do_at_the_border(run, folder, tmp_path_factory):
    for frames in range(34, 41):
        record(folder, f"f{frames}", "šest šest šest", NOISE[: 160 * frames])
    record(folder, "new", "ano zzz")
    report = json.loads(run("check", folder, "--json", code=1).stdout)
    assert set(report["left_out"]) == left_out(run("port", folder, "-o", tmp_path_factory.mktemp("work") / "model"))
    assert {"new", "f36"} <= set(report["left_out"]) and "f40" not in report["left_out"]


def test_without_a_lexicon_the_spelling_is_checked(run, folder):
    (folder / "lexicon.txt").unlink()
    record(folder, "year", "1984")
    result = run("check", folder)
    assert "No lexicon" not in result.stdout and "1984; write them in letters" in result.stderr


def test_overlapping_speakers_are_named(run, folder):
    record(folder, "talk", None, np.tile(NOISE, 4))
    tiers = tier("Ana", [("ano", 0, 2), ("ne", 2.9, 4)]), tier("Bo", [("ne", 1, 3)])
    (folder / "talk.eaf").write_text(eaf(*tiers))
    [found] = json.loads(run("check", folder, "--json").stdout)["problems"]["overlapping_speech"]
    assert (found["name"], found["detail"]) == ("talk-0002", "Bo overlaps Ana (talk-0001) for 1.0 s from 1.0 s")


def test_levels_of_known_signals(tmp_path):
    record(tmp_path, "sine", None, 0.1 * np.sin(2 * np.pi * 1000 * np.arange(16_000) / 16_000))
    record(tmp_path, "white", None)
    sine, white = (
        measure_quality(Utterance("a", tmp_path / name, "a", None, "a")) for name in ("sine.wav", "white.wav")
    )
    assert sine.loudest == pytest.approx(10 * np.log10(0.1**2 / 2), abs=0.01)
    assert white.upper_band == pytest.approx(0, abs=0.5)


def test_corpus_options(run, folder):
    record(folder, "gone", None)
    (folder / "a.scp").write_text("good.wav\ngone.wav")
    (folder / "a.mlf").write_text('#!MLF!#\n"*.lab"\nano\n.\n')
    listed = ("-S", folder / "a.scp", "-I", folder / "a.mlf")
    assert "Utterances: 2  Speakers: 2" in run("check", *listed).stdout
    assert "Utterances: 2  Speakers: 1" in run("check", *listed, "--speakers", "%%*").stdout
    assert "-S" in run("check", code=2).stderr
    assert "not both" in run("check", folder, *listed, code=2).stderr
    assert "mask" in run("check", folder, "--speakers", "two", code=2).stderr
