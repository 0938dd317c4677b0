"""The one record of which outputs are ours and unedited: a checksum under each one's name.

A folder with a file for each recording holds its own record, which moves with it. Any other output has one in the
cache, and so stays a plain file with nothing beside it. A lost receipt never costs a file.
"""

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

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


def cached_record(target: Path) -> Path:
    """Return the record in the cache for a single output, whose name in it is ""."""
    return cache_folder("receipts") / hashlib.sha256(os.fsencode(target.resolve())).hexdigest()[:32]


def read_receipts(record: Path) -> dict[str, list[str]]:
    """Return the checksums that count as our output under each name. A later line overrides an earlier one."""
    with suppress(OSError):
        lines = (line.partition("\t") for line in record.read_text("latin-1").splitlines())
        return {os.fsdecode(unquote_to_bytes(name)): digests.split() for digests, _, name in lines}
    return {}


def write_receipts(record: Path, digests: Mapping[str, Sequence[str]]) -> None:
    """Record checksums by name, ignoring a failure. Named ones are appended at once, so runs may share a record."""
    lines = "".join(f"\n{' '.join(each)}\t{quote(os.fsencode(name))}" for name, each in digests.items())
    with suppress(OSError), record.open("wb" if "" in digests else "ab", buffering=0) as file:
        file.write(lines.encode())
