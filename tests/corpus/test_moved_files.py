"""Paths that were written on another computer."""

import pytest

from asrport.corpus.moved_files import closest_files, find_recordings
from asrport.corpus.read import read_corpus
from asrport.errors import Skipped

FILES = ["a.wav", "trip/mon/a.wav", "trip/tue/a.wav", "trip/mon/b.wav", "trip/mon/c.wav", "trip/tue/c.wav", "É.WAV"]


@pytest.fixture
def folder(tmp_path):
    for name in FILES:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    return tmp_path


@pytest.mark.parametrize(
    ("names", "expected", "warns"),
    [
        ([r"E:\x\Tue\a.wav", "/home/x/mon/a.mp3"], ["trip/tue/a.wav", "trip/mon/a.wav"], False),
        (["b", "/x/é.wav"], ["trip/mon/b.wav", "É.WAV"], False),
        (["/x/tue/b.wav"], [None], False),
        (["c.wav"], [None], True),
        (["/x/b.wav", "/y/b.wav"], [None, None], True),
        (["/x/b.wav", "/y/mon/b.wav"], [None, "trip/mon/b.wav"], True),
        (["/x/b.wav", "trip/mon/b.wav"], [None, "trip/mon/b.wav"], True),
    ],
)
def test_the_longest_ending_wins_and_a_tie_is_named(folder, caplog, names, expected, warns):
    found = find_recordings(names, folder / "list.csv", [folder]).values()
    assert [file.relative_to(folder).as_posix() if file.exists() else None for file in found] == expected
    assert any(record.levelname == "WARNING" for record in caplog.records) == warns


def test_an_elan_link_takes_the_closest_file(folder):
    files = [folder / name for name in FILES[:3]]
    assert (closest_files("C:/tue/a.wav", files), closest_files("a.wav", files)) == (files[2:], files)


def test_a_kaldi_list_from_elsewhere(folder, caplog):
    (folder / "wav.scp").write_text("one /mnt/tue/c.wav\ntwo a.wav trip/mon/b.wav\n")
    assert [one.audio for one in read_corpus(folder, Skipped()).utterances] == [folder / FILES[5], folder / "a.wav"]
    assert "two: of several files" in caplog.text
