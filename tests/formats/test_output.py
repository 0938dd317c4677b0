"""Nothing is lost: a kill or a full disk leaves the old output whole, and a closed pipe ends a command quietly."""

import gzip
import os
import subprocess
import sys

import pytest
from folders import contents

from asrport.errors import InputError
from asrport.formats import output
from asrport.formats.output import new_folder, write_text

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and limits on file size")
ASRPORT = "from asrport.cli.main import main; main()"
DISK_FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)); "
KILLED_WHILE_WRITING = DISK_FULL + "import signal; signal.signal(signal.SIGXFSZ, signal.SIG_DFL); "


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
    assert killed.returncode < 0 and contents(target) == old
    run(*writer, "-o", target)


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
        monkeypatch.setattr(output, "_exchange", lambda first, second: False)
    target = tmp_path / "notes"

    def write(name, interrupt=False):
        with new_folder(target, "notes", lambda folder: all(f.suffix == ".note" for f in folder.iterdir())) as folder:
            write_text(folder / name, name)
            if interrupt:
                raise KeyboardInterrupt

    write("first.note")
    with pytest.raises(KeyboardInterrupt):
        write("second.note", interrupt=True)
    assert contents(target) == {"first.note": b"first.note"}
    write("thesis.tex")
    with pytest.raises(InputError, match="is not just notes"):
        write("third.note")
    assert (contents(target), list(tmp_path.iterdir())) == ({"thesis.tex": b"thesis.tex"}, [target])


def test_text_in_pieces_is_written_whole_or_not_at_all(tmp_path):
    def broken():
        yield "new"
        raise InputError("stopped")

    write_text(tmp_path / "out", iter(["o", "ld"]))
    with pytest.raises(InputError, match="stopped"):
        write_text(tmp_path / "out", broken())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
