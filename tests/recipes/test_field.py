"""The field recipe's sets, from made-up checkouts, and its table."""

import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

RECIPE = Path(__file__).parents[2] / "recipes" / "field"
# The CRC-32 of each name, from published test vectors, in rising order.
CHECKSUMS = {"message digest": "20159d7f", "abc": "352441c2", "123456789": "cbf43926", "a": "e8b7be43"}


@pytest.fixture
def prepare(monkeypatch):
    spec = importlib.util.spec_from_file_location("field_prepare", RECIPE / "prepare.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    monkeypatch.setattr(module, "MINUTES", (1, 2))
    monkeypatch.setattr(module, "DEV_UTTERANCES", 1)
    return module.prepare


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")


@pytest.fixture
def mboshi(tmp_path):
    for split, name in [*(("train", name) for name in CHECKSUMS), ("dev", "abcdefghijklmnopqrstuvwxyz")]:
        stem = tmp_path / "checkout" / "full_corpus_newsplit" / split / name
        write(stem.with_suffix(".mb.cleaned"), f"nga\u0301  {name[0]}ω \n")
        soundfile.write(stem.with_suffix(".wav"), np.zeros(50 * 100), 100)
    return tmp_path / "checkout"


def test_mboshi_sets_are_nested_in_checksum_order(prepare, mboshi, tmp_path):
    prepare("mboshi", mboshi, sets := tmp_path / "sets")
    lines = [f"mb{name[0]}-{checksum} ngá {name[0]}ω" for name, checksum in CHECKSUMS.items()]
    assert {path.parent.name: path.read_text("utf-8").splitlines() for path in sets.glob("*/text")} == {
        "train-1": lines[:1],
        "train-2": sorted(lines[:2]),
        "train-all": sorted(lines[:3]),
        "dev": lines[3:],
        "test": ["mba-4c2750bd ngá aω"],
    }
    assert (sets / "dev/utt2spk").read_text() == "mba-e8b7be43 mba\n"
    assert (sets / "dev/wav.scp").read_text() == f"mba-e8b7be43 {mboshi}/full_corpus_newsplit/train/a.wav\n"


def test_kichwa_keeps_its_clips_and_hides_the_answers(prepare, tmp_path):
    for chapter in range(1, 6):
        folder = tmp_path / "data" / f"Chapter{chapter}"
        for stem in (folder / "7" / "7", folder / folder.name):
            write(stem.with_suffix(".eaf"), "<A><ANNOTATION_VALUE>¿Imatak, Ñaña?</ANNOTATION_VALUE></A>")
            write(stem.with_suffix(".mp4"), f"sound {chapter}")
    prepare("kichwa", tmp_path, sets := tmp_path / "sets")
    train = {f"train/Chapter{chapter}/7/7.{kind}" for chapter in (2, 3) for kind in ("eaf", "mp4")}
    assert {path.relative_to(sets).as_posix() for path in sets.rglob("*.*")} == {*train, "dev/c4-7.mp4", "dev.txt"}
    assert (sets / "dev/c4-7.mp4").read_text() == "sound 4"
    assert (sets / "dev.txt").read_text("utf-8") == "c4-7 imatak ñaña\n"


def test_a_wrong_or_damaged_checkout_is_named_and_leaves_nothing(prepare, mboshi, tmp_path):
    with pytest.raises(SystemExit, match="has no data/Chapter2"):
        prepare("kichwa", mboshi, tmp_path / "out" / "sets")
    (mboshi / "full_corpus_newsplit/train/a.mb.cleaned").unlink()
    with pytest.raises(SystemExit, match=r"a\.mb\.cleaned"):
        prepare("mboshi", mboshi, tmp_path / "out" / "sets")
    assert list((tmp_path / "out").iterdir()) == []


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_table_and_the_picture_hold_the_sets_asked_for(tmp_path):
    pytest.importorskip("matplotlib")
    for run, errors in {"mboshi-all-neural": 12.34, "kichwa-neural": 5, "mboshi-10-neural": 50}.items():
        write(tmp_path / f"{run}.json", f'{{"wer": {errors}}}')
    settings = [f"OUT={tmp_path}", f"PYTHON={sys.executable}", "SETS=mboshi-all kichwa", "SYSTEMS=neural"]
    done = [f"--old-file={path}" for path in tmp_path.glob("*.json")]
    table = subprocess.check_output(["make", "-s", "--no-print-directory", "-C", RECIPE, *settings, *done], text=True)
    assert [line.split() for line in table.splitlines()[1:]] == [
        ["mboshi-all", "neural", "231", "12.3"],
        ["kichwa", "neural", "21", "5.0"],
    ]
    assert "12.3" in (tmp_path / "errors.svg").read_text("utf-8")
