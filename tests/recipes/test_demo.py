"""The demo's data, from made-up packages and without a network."""

import hashlib
import importlib
import io
import tarfile
from pathlib import Path

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner

from asrport.corpus.read import read_corpus
from asrport.errors import InputError, Skipped

GAME = "./usr/share/games/fillets-ng"
SCRIPTS = {
    "attic": """
dialogId("m-test", "font_small", "A \\"test\\", (really).")
dialogStr(
"Kde je klíč? Tady!")
-- dialogId("m-old", "font_small", "Gone")
-- dialogStr("Pryč.")
dialogId("laser", "", "")
dialogId("v-number", "font_big", "Room 2")
dialogStr("Místnost 2.")
os.exit(1)
""",
    "boat": """
dialogId("v-train", "font_big", "A boat")
dialogStr("To je loď.")
dialogId("v-repeat", "font_big", "Yes, here")
dialogStr("Ano. Tady.")
dialogId("parrot", "font_parrot", "Hello")
dialogStr("Ahoj.")
""",
}
CLIPS = ("attic/cs/m-test", "attic/en/m-test", "boat/cs/v-train", "boat/cs/v-repeat", "boat/cs/parrot")


@pytest.fixture
def prepare(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2] / "recipes" / "demo")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("ASRPORT_CACHE", str(tmp_path / "cache"))
    module = importlib.import_module("prepare")
    monkeypatch.setattr(module.fillets, "MIRROR", (tmp_path / "mirror").as_uri())
    return module


def deb(files):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:xz", preset=0) as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(f"{GAME}/{name}")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    members = {"debian-binary": b"2.0\n", "control.tar.xz": b"odd", "data.tar.xz": data.getvalue()}
    return b"!<arch>\n" + b"".join(
        f"{name:48}{len(content):<10}`\n".encode() + content + b"\n" * (len(content) % 2)
        for name, content in members.items()
    )


@pytest.fixture
def packages(prepare, monkeypatch, tmp_path):
    tone = io.BytesIO()
    soundfile.write(tone, 0.25 * np.sin(np.arange(8000) / 5), 22050, format="ogg")
    contents = {
        "fillets-ng-data": {f"script/{scene}/dialogs_cs.lua": text.encode() for scene, text in SCRIPTS.items()},
        "fillets-ng-data-cs": {f"sound/{name}.ogg": tone.getvalue() for name in CLIPS},
    }
    folder = tmp_path / "mirror/pool/main/f/fillets-ng-data"
    folder.mkdir(parents=True)
    for name, files in contents.items():
        data = deb(files)
        (folder / f"{name}_{prepare.fillets.VERSION}_all.deb").write_bytes(data)
        monkeypatch.setitem(prepare.fillets.SHA256, name, hashlib.sha256(data).hexdigest())
    return folder


def prepared(prepare, output, *options):
    result = CliRunner().invoke(prepare.main, [str(output), *map(str, options)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    corpora = (read_corpus(output / name, Skipped()).utterances for name in ("train", "test"))
    said = [{one.id: " ".join(one.words) for one in corpus} for corpus in corpora]
    return *said, *((output / name).read_text("utf-8") for name in ("text.txt", "about.txt"))


def test_a_download_is_split_by_scene_and_kept(prepare, packages, tmp_path):
    first = train, test, text, about = prepared(prepare, tmp_path / "data")
    assert (train, test) == ({"boat-v-train": "to je loď"}, {"attic-m-test": "kde je klíč tady"})
    assert text == "to je loď\nahoj\n"
    assert about.startswith("real speech")
    assert soundfile.read(tmp_path / "data/test/attic-m-test.wav")[0].max() == pytest.approx(0.25, abs=0.03)
    packages.rename(tmp_path / "gone")
    assert prepared(prepare, tmp_path / "data") == first


def test_a_wrong_checksum_leaves_nothing_in_the_cache(prepare, packages, tmp_path):
    next(packages.glob("*-cs_*")).write_bytes(deb({}))
    with pytest.raises(InputError, match="checksum"):
        prepare.fillets.fetch(tmp_path / "cache/speech", prepare.fillets.MIRROR)
    assert list((tmp_path / "cache").iterdir()) == []


def test_only_clips_and_scripts_are_unpacked(prepare, tmp_path):
    names = ("sound/a/cs/b.ogg", "sound/../cs/b.ogg", "script/a/code.lua", "images/a.png")
    prepare.fillets.unpack(deb(dict.fromkeys(names, b"x")), tmp_path / "game")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / "game/sound/a/cs/b.ogg"]


@pytest.mark.parametrize("length", [0, 30, 150, 230])
def test_a_truncated_package_is_refused(prepare, tmp_path, length):
    with pytest.raises(InputError, match="package"):
        prepare.fillets.unpack(deb({"sound/a/cs/b.ogg": b"x"})[:length], tmp_path)


def test_without_a_download_the_speech_is_synthetic_and_called_so(prepare, monkeypatch, tmp_path):
    pytest.importorskip("espeakng_loader")
    monkeypatch.setattr(prepare, "TRAIN_MINUTES", 0.2)
    monkeypatch.setattr(prepare, "TEST_MINUTES", 0.1)
    train, test, text, about = prepared(prepare, tmp_path / "data")
    assert about.startswith("SYNTHETIC")
    assert set(train.values()) <= set(text.splitlines())
    assert set(test.values()).isdisjoint(text.splitlines())
    assert soundfile.read(tmp_path / "data/test" / f"{min(test)}.wav")[0].std() > 0.01


def test_a_folder_of_speech_or_its_czech_part(prepare, toy_train, toy_test, tmp_path):
    czech = tmp_path / "speech/targets/cs"
    czech.mkdir(parents=True)
    (czech / "train-60").symlink_to(toy_train.folder)
    (czech / "test").symlink_to(toy_test.folder)
    whole, part = (prepared(prepare, tmp_path / "data", "--data", path) for path in (tmp_path / "speech", czech))
    assert whole == part
    assert whole[1] == {name: " ".join(words) for name, words in toy_test.words.items()}
    assert "has no train-60" in CliRunner().invoke(prepare.main, ["unused", "--data", str(tmp_path)]).output
