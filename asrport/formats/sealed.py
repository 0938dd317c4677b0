"""Our binary files: a line with the kind and its version, a line of JSON, a body, and a CRC-32 of all that."""

import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asrport.errors import InputError


@dataclass(frozen=True)
class SealedFormat:
    """One kind of checksummed binary file. `remedy` says what to do about a damaged one."""

    kind: str
    version: int
    remedy: str

    @property
    def magic(self) -> bytes:
        """The bytes that every file of this kind starts with."""
        return f"asrport {self.kind} ".encode()

    def sealed(self, header: dict[str, Any], body: bytes) -> bytes:
        """Return the whole file for a header and a body."""
        return b"".join(self.pieces(header, [body]))

    def pieces(self, header: dict[str, Any], body: Sequence[bytes | memoryview]) -> list[bytes | memoryview]:
        """Return the whole file in pieces, without copying the body."""
        pieces = [self.magic + f"{self.version}\n{json.dumps(header)}\n".encode(), *body]
        return [*pieces, _checksum(*pieces)]

    @contextmanager
    def opened(self, data: bytes, path: Path) -> Iterator[tuple[Any, bytes]]:
        """Yield the verified header and body. If the block cannot parse them, the file is reported as damaged."""
        try:
            version, _, rest = data[len(self.magic) : -4].partition(b"\n")
            if data.startswith(self.magic) and int(version) > self.version:
                cause = f"has format version {int(version)}, from a later release; this one reads {self.version}"
                raise InputError(cause, "upgrade asrport", path)
            if not data.startswith(self.magic) or _checksum(data[:-4]) != data[-4:]:
                raise ValueError
            line, body = rest.split(b"\n", 1)
            yield json.loads(line), body
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            raise InputError("is truncated or damaged", self.remedy, path) from None


def _checksum(*pieces: bytes | memoryview) -> bytes:
    checksum = 0
    for piece in pieces:
        checksum = zlib.crc32(piece, checksum)
    return checksum.to_bytes(4, "little")
