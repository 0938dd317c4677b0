"""The cache folder, for files that can be made again."""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from asrport.errors import log


def cache_folder(name: str) -> Path:
    """Return a folder in `$ASRPORT_CACHE` or the user's cache, or a temporary one if that cannot be written."""
    with suppress(OSError, RuntimeError):  # RuntimeError: the user has no home
        root = os.environ.get("ASRPORT_CACHE") or user_cache_path("asrport", appauthor=False, opinion=False)
        folder = Path(root).expanduser().absolute() / name
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK | os.X_OK):
            return folder
    return _temporary_folder(name)


@cache
def _temporary_folder(name: str) -> Path:
    log.warning("the cache cannot be written, so %s last only for this run; set ASRPORT_CACHE", name)
    folder = tempfile.mkdtemp(prefix="asrport-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
