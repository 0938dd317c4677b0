"""The seed recipe's data folders, from a made-up download of Common Voice with synthetic speech."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import synthetic

RECIPE = Path(__file__).parents[2] / "recipes" / "seed"
SENTENCES = [("ann", "Masi lu."), ("ann", '"Sali ume'), ("ann", "Mela asu!"), ("bo", "Lu, mela?"), ("cy", "Lu 42")]
pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


@pytest.fixture
def download(tmp_path):
    rng = np.random.default_rng(0)
    for locale in ("en", "sv-SE"):
        (clips := tmp_path / "cv" / locale / "clips").mkdir(parents=True)
        rows = ["client_id\tpath\tsentence\tup_votes", "di\tabsent.mp3\tLu\t2"]
        for number, (speaker, sentence) in enumerate(SENTENCES):
            name = f"common_voice_{locale}_{number}.mp3"
            soundfile.write(clips / name, synthetic.say(["masi", "lu"], rng)[0], synthetic.RATE)
            rows.append(f"{speaker}\t{name}\t{sentence}\t2")
        (clips.parent / "validated.tsv").write_text("\n".join(rows) + "\n")
    return tmp_path / "cv"


def make(download, *arguments):
    tools = f"PYTHON={sys.executable}", f"ASRPORT={Path(sys.executable).with_name('asrport')}"
    places = f"COMMON_VOICE={download}", f"OUT={download.parent / 'out'}"
    return subprocess.run(["make", "-sC", RECIPE, *tools, *places, *arguments], capture_output=True, text=True)


def column(path):
    return sorted(line.split(" ", 1)[1] for line in path.read_text("utf-8").splitlines())


def test_a_download_becomes_corpora_that_both_seeds_are_pooled_from(download, run, tmp_path):
    pytest.importorskip("espeakng_loader")
    done = make(download, "LANGUAGES=en sv", "sources", tmp_path / "out/en/wav.scp")
    assert done.returncode == 0, done.stderr
    for language in ("en", "sv"):
        folder = tmp_path / "out/sources" / language
        assert column(folder / "text") == sorted(sentence for _, sentence in SENTENCES[:4])
        assert "No problems found" in run("check", folder).stdout
    pools = [line for line in make(download, "-n", "LANGUAGES=en sv", "seeds").stdout.splitlines() if " pool " in line]
    assert [(f"{folder} " in line, "--neural" in line) for line in pools] == [(True, False), (True, True)]


def test_every_speaker_is_heard_before_any_is_heard_again(download, tmp_path):
    subprocess.run([sys.executable, RECIPE / "common_voice.py", download, "sv", "2", tmp_path / "sv"], check=True)
    assert len(set(column(tmp_path / "sv/utt2spk"))) == len(list((tmp_path / "sv/audio").iterdir())) == 2


def test_a_missing_language_or_a_wrong_table_is_named_and_leaves_nothing(download, tmp_path):
    assert "has no de/validated.tsv" in make(download, "LANGUAGES=de", "sources").stderr
    (download / "en/validated.tsv").write_text("file\twords\na.mp3\tlu\n")
    assert "is not as Common Voice publishes it" in make(download, "LANGUAGES=en", "sources").stderr
    assert list((tmp_path / "out/sources").iterdir()) == []
