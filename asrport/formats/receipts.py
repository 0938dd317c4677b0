"""The proof that an output is ours and unedited: its checksum, kept in the cache under its path.

Outputs thus stay plain files with nothing beside them. A lost receipt costs a needless copy, and never a file.
"""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from asrport.formats.cache_folder import cache_folder
from asrport.formats.staging import folder_content

FILE_MANAGER_FILES = (".DS_Store", "Thumbs.db", "desktop.ini")


def content_digest(path: Path, kind: str) -> str:
    """Return the SHA-256 of a file, or of a folder's names and files, as an output of this kind."""
    digest = hashlib.sha256(kind.encode())
    if path.is_dir():
        for entry in folder_content(path):
            if entry.name not in FILE_MANAGER_FILES and not entry.name.startswith("._"):
                digest.update(content_digest(entry, ascii(entry.name)).encode())
    elif path.is_file():
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _receipt(target: Path) -> Path:
    return cache_folder("receipts") / hashlib.sha256(os.fsencode(target.resolve())).hexdigest()[:32]


def receipted_digests(target: Path) -> list[str]:
    """Return the checksums recorded for a path, or [] if it has no receipt."""
    try:
        return _receipt(target).read_text("latin-1").split()
    except OSError:
        return []


def write_receipt(target: Path, digests: Iterable[str]) -> None:
    """Record the checksums that count as our output at a path. A failure to write is ignored."""
    with suppress(OSError):
        _receipt(target).write_text(" ".join(digests), "latin-1")
