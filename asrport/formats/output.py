"""The one writer: output is built beside its target and renamed when it is whole, as `output_rule` allows."""

import gzip
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.output_rule import OutputKind, claim_target, claimed_kind, output_guard, prepare_replacement
from asrport.formats.staging import hidden_name, install_file, install_folder, new_partial, remove_path


def _make_parent(target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError("has a file where its path needs a folder", "choose another name", target) from None


def write_bytes(path: Path | None, data: bytes) -> None:
    """Write bytes to a file or to standard output, as `write_chunks` does."""
    write_chunks(path, [data])


def write_chunks(path: Path | None, chunks: Iterable[bytes | memoryview], one_of_many: bool = False) -> None:
    """Write a file, gzipped if its name ends in `.gz`. No path, or `-`, is standard output.

    With `one_of_many`, a file is not locked unless it is claimed as editable: locking takes as long as writing it.
    """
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
    kind = claimed_kind(path)
    _make_parent(target)
    alone = bool(kind and kind.editable)  # others come in thousands: to clear up for each, each would list them all
    unlocked = nullcontext(target.with_name(hidden_name(target))) if one_of_many and not alone else None
    try:
        with unlocked or new_partial(target, False, alone) as partial:
            try:
                _fill(partial, chunks)
                if kind:
                    prepare_replacement(path, partial, kind)
                install_file(partial, target)
            except BaseException:
                partial.unlink(missing_ok=True)
                raise
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", "any earlier file is unchanged", path) from None


def _fill(path: Path, chunks: Iterable[bytes | memoryview]) -> None:
    with path.open("wb") as file:
        file.writelines(chunks)


def write_text(path: Path | None, text: str | Iterable[str]) -> None:
    """Write text in UTF-8, as `write_chunks` does. Text that comes in pieces is written as it comes."""
    pieces = [text] if isinstance(text, str) else text
    write_chunks(path, (piece.encode("utf-8", "surrogateescape") for piece in pieces))


@contextmanager
def new_folder(path: Path, kind: OutputKind) -> Iterator[Path]:
    """Yield an empty folder to fill, which takes the place of `path` when the block ends without an error."""
    if path.is_file() or claimed_kind(path) != kind:
        with output_guard():
            claim_target(path, kind)
    target = path.resolve()
    _make_parent(target)
    with new_partial(target, is_folder=True) as partial:
        try:
            yield partial
        except BaseException as error:
            remove_path(partial)
            if isinstance(error, InputError) and error.path and Path(error.path).is_relative_to(partial):
                raise InputError(error.cause, error.remedy, path) from None
            raise
        try:
            prepare_replacement(path, partial, kind)
            install_folder(partial, target)
        except OSError as error:
            remedy = f"the new one is whole, so move it from {partial} before you run this again"
            raise InputError(f"cannot be replaced ({error.strerror or 'no copy can be kept'})", remedy, path) from None
        remove_path(partial)
