"""HTK parameter files: plain or compressed, with or without a checksum, in either byte order."""

import stat
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.htk.parameter_kind import ParameterKind
from asrport.formats.output import write_chunks
from asrport.formats.text import read_bytes

PARAMETER_SUFFIXES = frozenset({".mfc", ".mfcc", ".plp", ".fbank", ".fbk", ".fea", ".htk"})
TICKS_PER_SECOND = 10_000_000

_HEADER_BYTES = 12
_SCALE_FRAMES = 4  # the scale and offset of a compressed file are counted as this many frames
_LARGEST_SHORT = 32767
_CHECKSUM_MODULUS = 36897
_REMAKE = "copy or make the file again"


@dataclass(frozen=True, eq=False)
class Parameters:
    """Features shaped (frames, dimension), with `frame_step` in seconds. `kind` lacks the storage flags _C and _K."""

    frames: Floats
    kind: ParameterKind
    frame_step: float


@dataclass(frozen=True)
class _Header:
    order: str
    count: int
    ticks: int
    frame_bytes: int
    kind: ParameterKind

    @property
    def file_bytes(self) -> int:
        return _HEADER_BYTES + self.count * self.frame_bytes + 2 * ("K" in self.kind)


def _header(start: bytes, size: int) -> _Header | None:
    """The header, in the byte order that best explains the file's size."""
    candidates = []
    for order in "><" if len(start) >= _HEADER_BYTES else "":
        count, ticks, frame_bytes, code = struct.unpack_from(f"{order}iihH", start)
        if 0 <= count < 1 << 27 and 0 < ticks <= TICKS_PER_SECOND and frame_bytes > 0 and frame_bytes % 2 == 0:
            with suppress(ValueError):
                candidates.append(_Header(order, count, ticks, frame_bytes, ParameterKind.from_code(code)))
    return min(candidates, key=lambda header: abs(header.file_bytes - size), default=None)


def holds_parameters(path: Path) -> bool:
    """Return whether this is a parameter file, perhaps a damaged one, and not audio."""
    try:
        if not stat.S_ISREG((status := path.stat()).st_mode):
            return False
        with path.open("rb", buffering=0) as stream:
            start = stream.read(_HEADER_BYTES)
    except (OSError, ValueError):
        return False
    header = _header(start, status.st_size)
    if header and header.file_bytes == status.st_size:
        return header.kind.base != "WAVEFORM"
    return path.name.lower().removesuffix(".gz").endswith(tuple(PARAMETER_SUFFIXES), 1)


def read_parameters(path: Path) -> Parameters:
    """Read a parameter file, checking its size and any checksum."""
    data = read_bytes(path)
    header = _checked_header(data, path)
    body = data[_HEADER_BYTES : _HEADER_BYTES + header.count * header.frame_bytes]
    if "K" in header.kind and struct.unpack(f"{header.order}H", data[-2:])[0] != _checksum(body, header.order):
        raise InputError("the checksum does not match, so the file is damaged", _REMAKE, path)
    frames = _frames(body, header)
    if not (np.abs(frames) < 1e30).all():
        raise InputError("holds values that are not finite numbers", _REMAKE, path)
    return Parameters(frames, header.kind.without("CK"), header.ticks / TICKS_PER_SECOND)


def _checked_header(data: bytes, path: Path) -> _Header:
    header = _header(data, len(data))
    if header is None or header.file_bytes != len(data):
        if len(data) > 4 and any(4 + 4 * int.from_bytes(data[:4], order) == len(data) for order in ("big", "little")):
            raise InputError("is a CMU Sphinx feature file, not an HTK one", "give the audio instead", path)
        if header is None:
            raise InputError("is not an HTK parameter file", "give the audio, or a file written by HCopy", path)
        raise InputError(f"has {len(data)} bytes, but its header promises {header.file_bytes}", _REMAKE, path)
    if header.kind.base in ("WAVEFORM", "IREFC") or header.kind.fault:
        cause = header.kind.fault or "its values are not real-valued features"
        raise InputError(f"is of kind {header.kind}: {cause}", "give the audio instead", path)
    if header.count < _SCALE_FRAMES if "C" in header.kind else header.frame_bytes % 4:
        raise InputError(f"its header does not fit the kind {header.kind}", _REMAKE, path)
    return header


def _frames(body: bytes, header: _Header) -> Floats:
    if "C" not in header.kind:
        return np.frombuffer(body, f"{header.order}f4").reshape(-1, header.frame_bytes // 4).astype(np.float32)
    width = header.frame_bytes // 2
    scale, offset = np.frombuffer(body, f"{header.order}f4", 2 * width).reshape(2, width)
    shorts = np.frombuffer(body, f"{header.order}i2").reshape(-1, width)[_SCALE_FRAMES:]
    with np.errstate(all="ignore"):
        return np.asarray((shorts + offset) / scale, np.float32)


def _checksum(body: bytes, order: str) -> int:
    """The 16-bit words, read as the digits of one number, modulo a constant."""
    digits = body if order == ">" else np.frombuffer(body, np.uint16).byteswap().tobytes()
    return int.from_bytes(digits, "big") % _CHECKSUM_MODULUS


def write_parameters(path: Path, parameters: Parameters, compressed: bool = False, checksum: bool = False) -> None:
    """Write a parameter file, big-endian as HTK does."""
    count, width = parameters.frames.shape
    kind = ParameterKind(parameters.kind.base, parameters.kind.qualifiers + "C" * compressed + "K" * checksum)
    body = _compress(parameters.frames) if compressed else parameters.frames.astype(">f4").tobytes()
    ticks = round(parameters.frame_step * TICKS_PER_SECOND)
    frame_bytes = width * (2 if compressed else 4)
    if frame_bytes > _LARGEST_SHORT:
        raise InputError(f"frames of {width} values are too wide for HTK's format", "use fewer", path)
    header = struct.pack(">iihH", count + _SCALE_FRAMES * compressed, ticks, frame_bytes, kind.code)
    ending = struct.pack(">H", _checksum(body, ">")) if checksum else b""
    write_chunks(path, [header + body + ending], one_of_many=True)


def _compress(frames: Floats) -> bytes:
    """Stretch each column over the range of a short."""
    low, high = frames.min(axis=0).astype(np.float64), frames.max(axis=0).astype(np.float64)
    scale = (2 * _LARGEST_SHORT / np.where(high - low > 1e-20, high - low, 2 * _LARGEST_SHORT)).astype(np.float32)
    offset = ((high + low) / 2 * scale).astype(np.float32)
    shorts = np.rint(frames * scale.astype(np.float64) - offset).clip(-_LARGEST_SHORT, _LARGEST_SHORT)
    return b"".join([np.array([scale, offset], ">f4").tobytes(), shorts.astype(">i2").tobytes()])
