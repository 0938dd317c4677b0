"""Nothing is lost: a kill or a full disk leaves the old output whole, and a closed pipe ends a command quietly."""

import errno
import gzip
import os
import subprocess
import sys
from pathlib import Path

import pytest
from folders import contents

from asrport.errors import InputError
from asrport.formats import staging
from asrport.formats.output import new_folder, write_text
from asrport.formats.output_rule import OutputKind

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits on file size")
ASRPORT = "from asrport.cli.main import main; main()"
DISK_FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)); "
KILLED_WHILE_WRITING = DISK_FULL + "import signal; signal.signal(signal.SIGXFSZ, signal.SIG_DFL); "
KILLED_BEFORE_RENAMING = (
    "import os, asrport.formats.output as output; install = output.install_file; "
    "output.install_file = lambda a, b: os.kill(os.getpid(), 9) if b.suffix == '.TextGrid' else install(a, b); "
)
NOTES = OutputKind(
    "notes", lambda folder: all(f.suffix == ".note" for f in staging.folder_content(folder)), is_folder=True
)


def asrport(*arguments, before="", **options):
    command = [sys.executable, "-B", "-c", before + ASRPORT, *map(str, arguments)]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, **options)


@pytest.fixture(params=["file", "folder"])
def writer(request, toy_train):
    """The arguments of a command that writes this kind of output."""
    if request.param == "file":
        return "lm", toy_train.folder
    return "port", "--seed", request.getfixturevalue("toy_model"), "--lexicon", toy_train.folder / "lexicon.txt"


@posix
def test_a_full_disk_and_a_kill_leave_the_old_output_whole(writer, run, tmp_path):
    target = tmp_path / "output"
    run(*writer, "-o", target)
    old = contents(target)

    full = asrport(*writer, "-q", "-o", target, before=DISK_FULL)
    assert (full.returncode, contents(target), list(tmp_path.iterdir())) == (1, old, [target])
    assert full.stderr.startswith(f"Error: {target}: cannot be written") and full.stderr.count("\n") == 1

    killed = asrport(*writer, "-o", target, before=KILLED_WHILE_WRITING, cwd=tmp_path)
    assert killed.returncode < 0 and contents(target) == old and list(tmp_path.glob(".output.*.partial"))
    run(*writer, "-o", target)
    assert list(tmp_path.iterdir()) == [target]


@posix
@pytest.mark.parametrize("command", ["align", "transcribe"])
def test_the_next_run_clears_what_a_kill_left_in_a_folder_of_grids(command, run, toy_model, toy_test, tmp_path):
    arguments = command, toy_model, toy_test.folder, "--format", "textgrid", "-o", tmp_path
    assert asrport(*arguments, before=KILLED_BEFORE_RENAMING).returncode < 0
    assert list(tmp_path.rglob(".*.partial"))
    (tmp_path / ".gone.TextGrid.0123abcd.partial").touch()
    (foreign := tmp_path / ".notes.doc.0123abcd.partial").touch()
    with staging.new_partial(tmp_path / "busy.TextGrid", is_folder=False, clear=False) as in_use:
        run(*arguments)
    assert set(tmp_path.rglob(".*.partial")) == {foreign, in_use}


@posix
@pytest.mark.parametrize("arguments", [["lm", "-q", "-"], ["score", "--help"], ["--help"]])
def test_a_closed_pipe_ends_a_command_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    result = asrport(*arguments, stdout=writer, input="a b c\nb c\n")
    os.close(writer)
    assert result.stderr == "" and result.returncode in (0, 1)


@posix
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_behind_standard_output_is_one_error(unbuffered, tmp_path, toy_train, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    with (tmp_path / "output").open("wb") as file:
        result = asrport("lm", "-q", toy_train.folder, before=DISK_FULL, stdout=file)
    assert (result.returncode, result.stderr) == (1, "Error: output: File too large\n")


@posix
def test_a_link_is_written_through_and_a_device_is_not_replaced(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "file")
    write_text(tmp_path / "link", "kůň")
    assert (tmp_path / "link").is_symlink() and (tmp_path / "file").read_bytes() == "kůň".encode()
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text(tmp_path / "pipe", "through")
    assert os.read(reader, 99) == b"through"
    os.close(reader)


def test_folders_are_made_and_gzip_holds_no_time(tmp_path):
    write_text(tmp_path / "new" / "text.gz", "words")
    packed = (tmp_path / "new" / "text.gz").read_bytes()
    assert (gzip.decompress(packed), packed[4:8]) == (b"words", bytes(4))
    with pytest.raises(InputError, match="is a folder"):
        write_text(tmp_path, "words")


@pytest.mark.parametrize("can_swap", [True, False])
def test_a_folder_replaces_only_its_own_kind_and_only_when_whole(can_swap, tmp_path, monkeypatch):
    if not can_swap:
        monkeypatch.setattr(staging, "_exchange", lambda first, second: False)
    target = tmp_path / "notes"

    def write(name, interrupt=False):
        with new_folder(target, NOTES) as folder:
            write_text(folder / name, name)
            if interrupt:
                raise KeyboardInterrupt

    write("first.note")
    with pytest.raises(KeyboardInterrupt):
        write("second.note", interrupt=True)
    assert contents(target) == {"first.note": b"first.note"}
    write("second.note")
    assert contents(target) == {"second.note": b"second.note"}
    (target / "thesis.tex").write_text("mine")
    with pytest.raises(InputError, match="is not just notes"):
        write("third.note")
    assert (sorted(contents(target)), list(tmp_path.iterdir())) == (["second.note", "thesis.tex"], [target])


def test_text_in_pieces_is_written_whole_or_not_at_all(tmp_path):
    def broken():
        yield "new"
        raise InputError("stopped")

    write_text(tmp_path / "out", iter(["o", "ld"]))
    with pytest.raises(InputError, match="stopped"):
        write_text(tmp_path / "out", broken())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def write_note(target, text):
    with new_folder(target, NOTES) as folder:
        write_text(folder / "a.note", text)


def test_a_running_writer_keeps_its_partial_folder(tmp_path):
    with new_folder(tmp_path / "notes", NOTES) as slow:
        write_text(slow / "slow.note", "slow")
        write_note(tmp_path / "notes", "quick")
    assert contents(tmp_path) == {"notes": {"slow.note": b"slow"}}


@pytest.mark.parametrize("is_seen", [True, False], ids=["another disk", "bound on the same disk"])
def test_a_mount_point_gets_new_files(is_seen, tmp_path, monkeypatch):
    target, rename = tmp_path / "mount", Path.rename
    (target / "lost+found" if is_seen else target).mkdir(parents=True)

    def rename_on_one_disk(old, new):
        if target in (old, new) or old.is_relative_to(target) != new.is_relative_to(target):
            raise OSError(errno.EBUSY, "busy")
        return rename(old, new)

    monkeypatch.setattr(Path, "rename", rename_on_one_disk)
    monkeypatch.setattr(staging, "_exchange", lambda first, second: False)
    monkeypatch.setattr(os.path, "ismount", lambda path: is_seen and path == target)
    write_note(target, "first")
    (target / "a.note").write_text("edited")
    write_note(target, "second")
    write_note(target, "third")
    new, kept = {"a.note": b"third"}, {"a.note": b"edited"}
    inside = {"mount": new | {"lost+found": {}, ".mount.bak": kept}}
    assert contents(tmp_path) == (inside if is_seen else {"mount": new, "mount.bak": kept})


def test_the_working_directory_stays_where_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for text in ("first", "second"):
        write_note(Path(), text)
    assert contents(Path()) == contents(tmp_path) == {"a.note": b"second"}


def test_a_whole_folder_that_cannot_take_its_place_is_not_deleted(tmp_path, monkeypatch):
    def refuse(old, new):
        raise OSError(errno.EACCES, "in use")

    write_note(tmp_path / "notes", "old")
    monkeypatch.setattr(Path, "rename", refuse)
    monkeypatch.setattr(staging, "_exchange", lambda first, second: False)
    with pytest.raises(InputError, match="the new one is whole") as raised:
        write_note(tmp_path / "notes", "new")
    [partial] = tmp_path.glob(".*")
    assert str(partial) in str(raised.value)
    assert contents(tmp_path) == {"notes": {"a.note": b"old"}, partial.name: {"a.note": b"new"}}
