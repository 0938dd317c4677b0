"""The one writer: output is built beside its target and renamed when it is whole."""

import gzip
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from asrport.errors import InputError


def _beside(target: Path, ending: str) -> Path:
    if not (folder := target.parent).is_dir():
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError("has a file where its path needs a folder", "choose another name", target) from None
    return folder / f".{target.name[:80]}.{os.urandom(4).hex()}.{ending}"


def write_bytes(path: Path | None, data: bytes) -> None:
    _write_chunks(path, [data])


def _write_chunks(path: Path | None, chunks: Iterable[bytes]) -> None:
    """Write a file, gzipped if its name ends in `.gz`. No path, or `-`, is standard output."""
    if path is None or str(path) == "-":
        sys.stdout.flush()
        for chunk in chunks:
            rest = memoryview(chunk)
            while rest:  # an unbuffered stream may take only a part, and reports a full disk at the next write
                rest = rest[sys.stdout.buffer.write(rest) :]
        sys.stdout.buffer.flush()
        return
    is_special = path.exists() and not path.is_file()
    if is_special and path.is_dir():
        raise InputError("is a folder", "give the name of a file to write", path)
    if path.suffix == ".gz":
        chunks = [gzip.compress(b"".join(chunks), compresslevel=6, mtime=0)]
    if is_special:  # a device or a pipe must not be replaced
        _fill(path, chunks)
        return
    target = path.resolve() if path.is_symlink() else path
    partial = _beside(target, "partial")
    try:
        _fill(partial, chunks)
        partial.replace(target)
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", "any earlier file is unchanged", path) from None
    finally:
        partial.unlink(missing_ok=True)


def _fill(path: Path, chunks: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(chunks)


def write_text(path: Path | None, text: str | Iterable[str]) -> None:
    """Text that comes in pieces is written as it comes."""
    pieces = [text] if isinstance(text, str) else text
    _write_chunks(path, (piece.encode("utf-8", "surrogateescape") for piece in pieces))


def check_replaceable(path: Path, kind: str, is_same_kind: Callable[[Path], bool]) -> None:
    """Refuse a target folder that holds anything but an earlier output of the same kind."""
    if str(path) == "-":
        raise InputError(f"{kind} is a folder, and cannot go to standard output", "give -o a name")
    if path.exists() and not (path.is_dir() and (not any(path.iterdir()) or is_same_kind(path))):
        raise InputError(f"exists and is not just {kind}, so it is left alone", "choose another name for -o", path)


def check_replaceable_file(path: Path | None, kind: str, is_same_kind: Callable[[Path], bool]) -> None:
    """Refuse a target file that holds anything but an earlier output of the same kind. An unreadable one is not."""
    if path is None or str(path) == "-" or not path.is_file() or not path.stat().st_size:
        return
    with suppress(InputError):
        if is_same_kind(path):
            return
    raise InputError(f"exists and is not {kind}, so it is left alone", "choose another name for -o", path)


@contextmanager
def new_folder(path: Path, kind: str, is_same_kind: Callable[[Path], bool]) -> Iterator[Path]:
    """An empty folder to fill, which takes the place of `path` when the block ends without an error."""
    check_replaceable(path, kind, is_same_kind)
    target = path.resolve()
    partial = _beside(target, "partial")
    partial.mkdir()
    try:
        yield partial
        if not target.exists():
            partial.rename(target)
        elif not _exchange(partial, target):
            earlier = target.rename(_beside(target, "earlier"))
            partial.rename(target)
            partial = earlier
    except InputError as error:
        if error.path is None or not Path(error.path).is_relative_to(partial):
            raise
        raise InputError(error.cause, error.remedy, path) from None
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can, so that a kill never finds the target missing."""
    if sys.platform == "win32":
        return False
    import ctypes

    libc = ctypes.CDLL(None)
    names = os.fsencode(first), os.fsencode(second)
    working_directory, swap = -100, 2
    if hasattr(libc, "renameat2"):
        return bool(libc.renameat2(working_directory, names[0], working_directory, names[1], swap) == 0)
    return hasattr(libc, "renamex_np") and bool(libc.renamex_np(*names, swap) == 0)
