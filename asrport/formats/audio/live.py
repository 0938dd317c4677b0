"""Live samples from a pipe or a microphone, in blocks as they come."""

import os
import queue
import threading
from collections.abc import Iterator
from io import BufferedIOBase, UnsupportedOperation

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError, log
from asrport.extras import install_remedy

STALL_SECONDS = 0.7
"""A pipe has stalled when it has sent nothing for this long, beyond the length of its last piece."""

_READ_BYTES = 1 << 15
_PIECES_AHEAD = 16
_MICROPHONE_SECONDS = 0.05


class PcmDecoder:
    """Turns pieces of mono 16-bit little-endian PCM into samples. A piece may end in the middle of a sample."""

    def __init__(self) -> None:
        self._odd = b""

    def __call__(self, piece: bytes | bytearray | memoryview) -> Floats:
        data = self._odd + bytes(piece)
        self._odd = data[len(data) // 2 * 2 :]
        return np.frombuffer(data, "<i2", len(data) // 2).astype(np.float32)


def pipe_blocks(stream: BufferedIOBase, rate: int) -> Iterator[Floats]:
    """Yield the samples of mono 16-bit little-endian PCM, and an empty block whenever the pipe has stalled."""
    pieces: queue.Queue[bytes | OSError] = queue.Queue(_PIECES_AHEAD)
    threading.Thread(target=_read, args=(stream, pieces), daemon=True).start()
    decode, seconds = PcmDecoder(), 0.0
    while True:
        try:
            piece = pieces.get(timeout=STALL_SECONDS + seconds)
        except queue.Empty:
            yield np.empty(0, np.float32)
            continue
        if isinstance(piece, OSError):
            raise piece
        if not piece:
            return
        seconds = len(piece) / 2 / rate
        if len(samples := decode(piece)):
            yield samples


def _read(stream: BufferedIOBase, pieces: "queue.Queue[bytes | OSError]") -> None:
    def read() -> bytes:
        try:
            return os.read(stream.fileno(), _READ_BYTES)  # a thread that held the buffer's lock would abort the exit
        except UnsupportedOperation:
            return stream.read1(_READ_BYTES)

    try:
        for piece in iter(read, b""):
            pieces.put(piece)
        pieces.put(b"")
    except OSError as error:
        pieces.put(error)
    except ValueError:  # the stream was closed
        pieces.put(b"")


def microphone(device: str | None) -> tuple[int, Iterator[Floats]]:
    """Return a microphone's own rate and its blocks. `device` is its number or a part of its name."""
    try:
        import sounddevice
    except ImportError:
        raise InputError(
            "reading a microphone needs sounddevice", f"{install_remedy('microphone')}; or give --pcm"
        ) from None
    except OSError as error:
        raise InputError(f"no microphone can be read: {error}", "install PortAudio, or give --pcm") from None
    chosen = int(device) if device and device.isdecimal() else device
    remedy = "choose one of `python -m sounddevice` with --device, or give --pcm"
    try:
        rate = round(sounddevice.query_devices(chosen, "input")["default_samplerate"])
    except (sounddevice.PortAudioError, ValueError) as error:
        raise InputError(f"there is no such microphone: {error}", remedy) from None

    def blocks() -> Iterator[Floats]:
        try:
            with sounddevice.InputStream(rate, device=chosen, channels=1, dtype="int16", latency="high") as source:
                while True:
                    samples, has_lost = source.read(round(_MICROPHONE_SECONDS * rate))
                    if has_lost:
                        log.warning("some sound was lost, as it came faster than it was recognised")
                    yield samples[:, 0].astype(np.float32)
        except sounddevice.PortAudioError as error:
            raise InputError(f"the microphone cannot be read: {error}", remedy) from None

    return rate, blocks()
