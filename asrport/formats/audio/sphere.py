"""NIST SPHERE headers. libsndfile reads the samples, but passes over truncation and does not name compression."""

import re
from pathlib import Path

from asrport.errors import InputError

MAGIC = b"NIST_1A"

_FIELD = re.compile(r"^(\w+) +-\w+ +(.*?)\s*$", re.MULTILINE)


def check_sphere(start: bytes, size: int, path: Path) -> None:
    """Refuse a file that is compressed or cut short, given its first few kilobytes and its size."""
    text, ending, _ = start.decode("latin-1").partition("end_head")
    fields = dict(_FIELD.findall(text))
    coding = fields.get("sample_coding", "pcm")
    if "embedded" in coding or "shortpack" in fields.get("sample_byte_format", ""):
        raise InputError(f"is compressed SPHERE ({coding})", "unpack it with `sph2pipe -f wav`", path)
    try:
        header_bytes = int(text[len(MAGIC) : 16] if ending else "")
        samples = int(fields.get("sample_count", 0)) * int(fields.get("channel_count", 1))
        promised = header_bytes + samples * int(fields.get("sample_n_bytes", 1))
    except ValueError:
        raise InputError("has a damaged SPHERE header", "copy the file again", path) from None
    if promised > size:
        raise InputError(f"is truncated: it has {size} bytes of {promised}", "copy the file again", path)
