from pathlib import Path

import pytest

from asrport.errors import InputError
from asrport.formats.annotation.ctm import CtmWord, for_sclite, format_ctm, parse_ctm, read_ctm


def test_round_trip():
    words = [CtmWord("a", "1", 0.25, 0.5, "čaj", 0.75), CtmWord("a", "1", 1.0, 0.125, "3")]
    assert format_ctm(words) == "a 1 0.250 0.500 čaj 0.750\na 1 1.000 0.125 3\n"
    assert parse_ctm(";; comment\n" + format_ctm(words), Path("a.ctm")) == words


def test_spaces_do_not_add_fields():
    assert format_ctm([CtmWord("my file", "1", 0, 1, "New York")]) == "my_file 1 0.000 1.000 New_York\n"


def test_marks_follow_the_last_word():
    words = parse_ctm("a A 1 2 x\na A * * <ALT_BEGIN>\na B * * <ALT_BEGIN>", Path("a.ctm"))
    assert words[1:] == [CtmWord("a", "A", 3, 0, "<ALT_BEGIN>"), CtmWord("a", "B", 0, 0, "<ALT_BEGIN>")]


@pytest.mark.parametrize("line", ["a 1 0 x", "a 1 nan 1 x", "a 1 0 1 two words"])
def test_faults_are_named(line):
    with pytest.raises(InputError, match=r"a\.ctm:2: "):
        parse_ctm("\n" + line, Path("a.ctm"))


def test_real_files(shared):
    for path in (shared / "formats/sclite/sctk").glob("*.ctm"):
        rows = [line.split() for line in path.read_text("utf-8").splitlines() if line.strip() and line[:2] != ";;"]
        assert [word.word for word in read_ctm(path)] == [row[4] for row in rows]


def test_no_two_recordings_share_a_name():
    words = [CtmWord(name, "1", 0, 1, "x") for name in ("a b", "a_b", "č", "c\u030c")]
    assert [line.split()[0] for line in format_ctm(for_sclite(words)).splitlines()] == ["a_b", "a_b-2", "č", "č-2"]
