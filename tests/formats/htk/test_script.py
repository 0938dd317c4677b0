from pathlib import Path

import pytest

from asrport.errors import InputError
from asrport.formats.htk.script import ScriptEntry, read_script


@pytest.mark.parametrize(
    ("line", "entry"),
    [
        ("a.wav", ScriptEntry("a.wav", Path("a.wav"))),
        ("a.wav  out/a.mfc", ScriptEntry("a.wav", Path("a.wav"), None, Path("out/a.mfc"))),
        ("my files/a b.wav", ScriptEntry("my files/a b.wav", Path("my files/a b.wav"))),
        ("\"a b\" 'c d'", ScriptEntry("a b", Path("a b"), None, Path("c d"))),
        ("u.mfc=all.mfc[000010,000020]", ScriptEntry("u.mfc", Path("all.mfc"), (10, 20))),
    ],
)
def test_entries(tmp_path, line, entry):
    (tmp_path / "a.scp").write_text(line)
    assert read_script(tmp_path / "a.scp") == [entry]


def test_files_are_found_beside_the_script_however_they_are_spelled(tmp_path):
    file = tmp_path / "k=v" / "c\u030caj.wav"
    file.parent.mkdir()
    file.touch()
    (tmp_path / "a.scp").write_text("k=v\\čaj.wav", encoding="utf-8")
    assert read_script(tmp_path / "a.scp")[0].file.samefile(file)


def test_a_line_that_names_a_file_is_not_split(tmp_path):
    (tmp_path / "St.Anne day.wav").touch()
    (tmp_path / "a.scp").write_text("St.Anne day.wav")
    assert [entry.file for entry in read_script(tmp_path / "a.scp")] == [tmp_path / "St.Anne day.wav"]


@pytest.mark.parametrize("line", ["u=a.wav[9,1]", "a.wav b.wav c.wav"])
def test_faults_are_named(tmp_path, line):
    (tmp_path / "a.scp").write_text(line)
    with pytest.raises(InputError, match=r"a\.scp:1: "):
        read_script(tmp_path / "a.scp")
