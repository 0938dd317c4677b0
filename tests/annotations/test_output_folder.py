"""Which files of an output folder are ours to replace."""

import zlib

from asrport.annotations.output_folder import RECORD, OutputFolder


def rewritten(folder, *names):
    """The names that a new run replaces."""
    OutputFolder(folder, "txt").write(dict.fromkeys(names, "new"))
    return [name for name in names if (folder / f"{name}.txt").read_text() == "new"]


def test_a_correction_is_kept_though_it_reads_like_another_draft_or_an_earlier_one(tmp_path):
    OutputFolder(tmp_path, "txt").write({"a": "yes", "sub/b\té": "no", "c": "stop"})
    OutputFolder(tmp_path, "txt").write({"c": "left"})
    (tmp_path / "sub/b\té.txt").write_text("yes")
    (tmp_path / "c.txt").write_text("stop")
    assert rewritten(tmp_path, "a", "sub/b\té", "c") == ["a"]


def test_two_runs_share_a_folder_which_may_then_move(tmp_path):
    first, second = (OutputFolder(tmp_path / "out", "txt") for _ in range(2))
    for output, name in ((first, "a"), (second, "b/ü"), (first, "c")):
        output.write({name: name})
    assert rewritten((tmp_path / "out").rename(tmp_path / "moved"), "a", "b/ü", "c") == ["a", "b/ü", "c"]


def test_a_record_without_names_counts_where_it_is_not_ambiguous(tmp_path):
    (tmp_path / RECORD).write_text("".join(f"{zlib.crc32(text):08x}\n" for text in (b"1", b"2", b"3", b"4")))
    for name, text in zip("abcd", "1225", strict=True):
        (tmp_path / f"{name}.txt").write_text(text)
    assert rewritten(tmp_path, *"abcd") == ["a"]
    (tmp_path / "b.txt").unlink()
    assert rewritten(tmp_path, *"abcd") == ["a", "b"]


def test_names_that_leave_no_room_for_the_suffix_are_cut_and_stay_apart(tmp_path, caplog):
    texts = {"ক" * 84 + "a": "one", "ক" * 84 + "b": "two", "ক" * 83: "fits", "d" * 300 + "/e": "deep"}
    for _ in range(2):
        assert (output := OutputFolder(tmp_path, "txt")).write(texts) == 4
    assert {name: output.path(name).read_text() for name in texts} == texts
    assert output.path("ক" * 83) == tmp_path / f"{'ক' * 83}.txt"
    assert "too long for a file's name" in caplog.text
