"""The one rule that decides whether an existing output may be replaced (overwritten).

- An input of the run, a part of a corpus, and anything of another kind are refused, before the work.
- What we wrote there, and nobody has edited since, is replaced.
- What only looks like our output is replaced too, but a copy is kept beside it, and a warning says so.
"""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from asrport.errors import InputError, log, some_of
from asrport.formats.file_names import MAX_NAME_BYTES, MEDIA_SUFFIXES, as_text, cut_to_bytes, exists
from asrport.formats.receipts import cached_record, content_digest, read_receipts, write_receipts
from asrport.formats.staging import folder_content, remove_path, staging_folder
from asrport.formats.text import read_bytes

_KALDI_TABLES = ("text", "wav.scp", "utt2spk", "spk2utt", "segments")


@dataclass(frozen=True)
class OutputKind:
    """A kind of output, such as a model or a plot, and how to recognise one on disk.

    `resembles` tells whether we might have written a path. `extras` names what else a folder holds.
    Of a kind that is not `editable`, such as a cache's, whatever resembles it counts as ours, and no copy is kept.
    """

    name: str
    resembles: Callable[[Path], bool]
    is_folder: bool = False
    editable: bool = True
    extras: Callable[[Path], Sequence[str]] = lambda _: ()


def starting_with(*marks: bytes) -> Callable[[Path], bool]:
    """Return a test for files that start with one of the marks, after any byte-order mark that an editor added."""
    return lambda path: read_bytes(path).removeprefix(b"\xef\xbb\xbf").startswith(marks)


_claims: ContextVar[dict[Path, OutputKind | None] | None] = ContextVar("claims", default=None)


@contextmanager
def output_guard(named: Iterable[Path] = ()) -> Iterator[None]:
    """Scope a run's claims on its outputs. A file that the user `named` is never replaced unless it is claimed."""
    token = _claims.set({_real(path): None for path in named if str(path) != "-"})
    try:
        yield
    finally:
        _claims.reset(token)


def claim_target(path: Path, kind: OutputKind, inputs: Sequence[Path] = ()) -> None:
    """Reserve a path for an output of this kind for the rest of the run, or refuse it if it may not be written."""
    _check_target(path, kind, inputs)
    if (claims := _claims.get()) is not None and str(path) != "-" and not _is_stream(path):
        if claims.get(_real(path)):
            raise InputError("is named for two outputs", "give each its own name", path)
        claims[_real(path)] = kind


def claimed_kind(path: Path) -> OutputKind | None:
    """Return the kind that a path is claimed for, or None. A file that was named but not claimed is refused."""
    claims = _claims.get()
    if not claims or (target := _real(path)) not in claims:
        return None
    if claims[target] is None and target.is_file():
        raise _left_alone("is an input of this command", path)
    return claims[target]


def _check_target(path: Path, kind: OutputKind, inputs: Sequence[Path]) -> None:
    if str(path) == "-":
        if kind.is_folder:
            raise InputError(f"{kind.name} is a folder, and cannot go to standard output", "give -o a name")
        return
    if _is_stream(path) and not kind.is_folder:
        return
    if any(len(os.fsencode(part)) > MAX_NAME_BYTES for part in path.parts) and not exists(path):
        raise InputError(f"has a name of more than {MAX_NAME_BYTES} bytes", "choose a shorter one", path)
    target = _real(path)
    holder = next(folder for folder in (staging_folder(target), *target.parents) if exists(folder))
    if not holder.is_dir():
        raise InputError(f"cannot be made, as {holder} is a file", "choose another name", path)
    if exists(target) and (objection := _objection(path, kind, inputs)):
        raise objection
    if not os.access(holder, os.W_OK):
        raise InputError(f"cannot be written, as {holder} is read-only", "choose another name", path)


def _objection(path: Path, kind: OutputKind, inputs: Sequence[Path]) -> InputError | None:
    """Return the error that forbids replacing an existing path, or None."""
    if path.is_dir() and not kind.is_folder:
        return InputError("is a folder", "give the name of a file to write", path)
    # A folder is read whole before it is written, so a model may well be its own input.
    if not kind.is_folder and any(exists(source) and source.samefile(path) for source in inputs):
        return _left_alone("is an input of this command", path)
    if path.is_dir() == kind.is_folder:
        if _is_empty(path) or _is_ours(path, kind):
            return None
        if _resembles(path, kind):
            if extras := kind.extras(path):
                cause = f"holds more than {kind.name} ({some_of(extras)})"
                return _left_alone(cause, path, "move those files out, or choose another name")
            is_part = kind.editable and not kind.is_folder and _is_part_of_corpus(path, inputs)
            return _left_alone("is part of a corpus", path) if is_part else None
    return _left_alone(f"exists and is not {'just ' * kind.is_folder}{kind.name} as asrport writes it", path)


def _is_part_of_corpus(path: Path, inputs: Sequence[Path]) -> bool:
    """Whether this is a table of a Kaldi folder, or a transcript: a label file, or the namesake of a recording."""
    for name in {path.absolute(), _real(path)}:
        if name.name in _KALDI_TABLES and exists(name.with_name("wav.scp")):
            return True
        corpora = [item for item in inputs if item.is_dir() and _real(name.parent).is_relative_to(_real(item))]
        if corpora and name.suffix.lower() == ".lab":
            return True
        if name.suffix.lower() in (".lab", ".txt"):
            nearby = [*name.parent.iterdir(), *(file for corpus in corpora for file in corpus.rglob("*"))]
            recordings = (file for file in nearby if file.suffix.lower() in MEDIA_SUFFIXES)
            if as_text(name.stem).lower() in {as_text(n).lower() for rec in recordings for n in (rec.stem, rec.name)}:
                return True
    return False


def prepare_replacement(path: Path, new: Path, kind: OutputKind) -> None:
    """Back up `path` unless it is our unedited output, and record the checksum of `new`.

    Call it just before `new` takes its place, since anything may have been saved there after it was claimed.
    """
    if not kind.editable:
        return
    digests = [content_digest(new, kind.name)]
    if exists(path) and not _is_empty(path) and (old := content_digest(path, kind.name)) not in digests:
        if old in read_receipts(cached_record(path)).get("", ()):
            digests.append(old)  # in case we are killed before the new one is in place
        else:
            kept = _keep_copy(_real(path))
            shown = path.with_name(kept.name) if path.name and exists(path.with_name(kept.name)) else kept
            log.warning("%s was edited, or is not known to be asrport's, so the old one is kept as %s", path, shown)
    write_receipts(cached_record(path), {"": digests})


def _keep_copy(target: Path) -> Path:
    folder = staging_folder(target)
    stem = cut_to_bytes(f".{target.name}" if folder == target else target.name, MAX_NAME_BYTES - len(".9999.bak"))
    names = (folder / (f"{stem}.bak" if number == 1 else f"{stem}.{number}.bak") for number in count(1))
    copy = next(name for name in names if not os.path.lexists(name))
    try:
        if target.is_dir():
            others = {entry.name for entry in target.iterdir()} - {entry.name for entry in folder_content(target)}
            shutil.copytree(target, copy, symlinks=True, ignore=lambda *_: others)
        else:
            shutil.copy2(target, copy)
    except BaseException:
        remove_path(copy)
        raise
    return copy


def _is_ours(path: Path, kind: OutputKind) -> bool:
    known = kind.editable and read_receipts(cached_record(path)).get("")
    return content_digest(path, kind.name) in known if known else False


def _resembles(path: Path, kind: OutputKind) -> bool:
    with suppress(InputError):
        return kind.resembles(path)
    return False


def _is_empty(path: Path) -> bool:
    return not (folder_content(path) if path.is_dir() else path.stat().st_size)


def _is_stream(path: Path) -> bool:
    return exists(path) and not (path.is_file() or path.is_dir())


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _left_alone(cause: str, path: Path, remedy: str = "choose another name") -> InputError:
    return InputError(f"{cause}, so it is left alone", remedy, path)
