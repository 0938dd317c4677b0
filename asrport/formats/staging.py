"""Where an output is built, and how it takes its target's place once it is whole."""

import errno
import os
import re
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from asrport.formats.file_names import cut_to_bytes

_HOUSEKEEPING = re.compile(r"lost\+found|\..+\.(partial|earlier|stages|bak)", re.DOTALL)
_ABANDONED_SECONDS = 24 * 3600


def staging_folder(target: Path) -> Path:
    """Return the folder for a target's partial files and backups, which is usually its parent.

    It is the target itself if that is a mount point, whose parent is on another disk, or a folder in a read-only one.
    """
    is_cut_off = target.is_dir() and (os.path.ismount(target) or not os.access(target.parent, os.W_OK))
    return target if is_cut_off else target.parent


def folder_content(folder: Path) -> list[Path]:
    """Return a folder's entries, sorted, without our hidden staging files and backups or `lost+found`."""
    return sorted(entry for entry in folder.iterdir() if not _HOUSEKEEPING.fullmatch(entry.name))


def hidden_name(target: Path, ending: str = "partial") -> str:
    """Return a random hidden name, `.NAME.xxxxxxxx.ENDING`, for a temporary version of the target."""
    return f".{_short_name(target)}.{os.urandom(4).hex()}.{ending}"


def _short_name(target: Path) -> str:
    return cut_to_bytes(target.name[:80], 200)  # 80 characters alone can be too long, at three or four bytes each


def remove_path(path: Path) -> None:
    """Remove a file or a whole folder, ignoring errors."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _lock(path: Path, wait: bool) -> Iterator[bool | None]:
    """Yield whether we got the lock, which dies with its process; None where there are no locks."""
    with ExitStack() as stack:
        locked = None
        if sys.platform != "win32":
            import fcntl

            try:
                stack.callback(os.close, descriptor := os.open(path, os.O_RDONLY | os.O_NONBLOCK))
                fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
                locked = True
            except OSError as error:
                locked = False if isinstance(error, BlockingIOError) else None
        yield locked


def clear_abandoned(folders: Iterable[Path], targets: str) -> None:
    """Remove what killed runs left of the targets whose names match this regular expression."""
    name = re.compile(rf"\.(?:{targets})\.[0-9a-f]{{8}}\.partial")
    for folder in folders:
        with suppress(OSError):
            for partial in [entry for entry in folder.iterdir() if name.fullmatch(entry.name)]:
                with _lock(partial, wait=False) as locked:
                    if locked or (locked is None and time.time() - partial.stat().st_mtime > _ABANDONED_SECONDS):
                        remove_path(partial)


@contextmanager
def new_partial(target: Path, is_folder: bool, clear: bool = True) -> Iterator[Path]:
    """Yield an empty file or folder, locked so that no other run takes it for abandoned. The caller removes it."""
    if clear:
        clear_abandoned((target.parent, target), re.escape(_short_name(target)))
    while True:
        partial = staging_folder(target) / hidden_name(target)
        (partial.mkdir if is_folder else partial.touch)()
        with _lock(partial, wait=True):
            if partial.exists():  # or another run cleared it just before we had the lock
                yield partial
                return


def install_file(partial: Path, target: Path) -> None:
    """Move a finished file over its target, atomically unless the target is a mount point."""
    try:
        partial.replace(target)
    except OSError as error:
        if error.errno != errno.EBUSY:
            raise
        shutil.copyfile(partial, target)  # the file itself is a mount point
        partial.unlink()


def install_folder(partial: Path, target: Path) -> None:
    """Move a finished folder over its target.

    After an error both are as they were. After success, whatever is left at `partial` is of no use.
    """
    if not target.exists():
        partial.rename(target)
        return
    must_stay = len(folder_content(target)) < len(list(target.iterdir())) or target.samefile(Path())
    if must_stay or not (_exchange(partial, target) or _rename_over(partial, target)):
        _refill(partial, target)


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


def _rename_over(partial: Path, target: Path) -> bool:
    earlier = target.with_name(hidden_name(target, "earlier"))
    try:
        _rename_all([(target, earlier), (partial, target)])
    except OSError:
        return False
    remove_path(earlier)
    return True


def _refill(partial: Path, target: Path) -> None:
    """Change the files of a folder that cannot be renamed, such as a mount point."""
    arrived = partial if partial.parent == target else target / hidden_name(target)
    earlier = target / hidden_name(target, "earlier")
    try:
        if arrived != partial:
            shutil.copytree(partial, arrived)
        earlier.mkdir()
        leaving = [(entry, earlier / entry.name) for entry in folder_content(target)]
        _rename_all(leaving + [(entry, target / entry.name) for entry in arrived.iterdir()])
        remove_path(earlier)
    finally:
        with suppress(OSError):
            earlier.rmdir()
        if arrived != partial:
            remove_path(arrived)


def _rename_all(moves: list[tuple[Path, Path]]) -> None:
    """Make all the renames, or none."""
    with ExitStack() as undo:
        for old, new in moves:
            old.rename(new)
            undo.callback(new.rename, old)
        undo.pop_all()
