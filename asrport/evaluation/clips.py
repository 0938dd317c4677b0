"""A stretch of audio as a page shows it: a spectrogram in PNG and the sound in FLAC."""

import io
import math
import struct
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import soxr
from numpy.typing import NDArray

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.audio.stream import audio_info, read_audio

MAX_CLIP_SECONDS = 15.0

_RATE = 16_000
_WINDOW, _SHIFT, _FFT = 128, 48, 256  # 8 ms is short enough to show formants and the edges of stops
_MAX_COLUMNS = 2400
_RANGE_DB, _SHADES = 55, 32


class Clip(NamedTuple):
    """A stretch of an audio file.

    Times are in seconds from the start of the file. `channel` counts from 0, and None mixes all channels.
    """

    audio: Path
    start: float = 0.0
    end: float | None = None
    channel: int | None = None


class Media(NamedTuple):
    """A rendered clip.

    `is_cut` says that the clip goes on after `seconds`.
    """

    png: bytes
    flac: bytes
    seconds: float
    is_cut: bool


def render_clip(clip: Clip) -> Media:
    """Return the spectrogram and peak-normalised 16 kHz audio of a clip, up to `MAX_CLIP_SECONDS` of it."""
    end = min(clip.end or math.inf, audio_info(clip.audio).seconds)
    limit = clip.start + MAX_CLIP_SECONDS
    samples, rate = read_audio(clip.audio, clip.start, min(end, limit), clip.channel)
    sound = soxr.resample(samples, rate, _RATE)
    if not len(sound):
        raise InputError(f"holds no audio after {clip.start:g} s", path=clip.audio)
    sound *= 0.8 / max(float(np.abs(sound).max()), 1e-9)
    flac = io.BytesIO()
    soundfile.write(flac, sound, _RATE, format="FLAC", subtype="PCM_16")
    return Media(grey_png(spectrogram(sound)), flac.getvalue(), len(sound) / _RATE, end > limit)


def spectrogram(samples: Floats) -> NDArray[np.uint8]:
    """Return a wide-band spectrogram of 16 kHz samples, as grey pixels.

    Rows run from 8 kHz down to 0, and loud is dark. Each column is centred on its share of the time.
    """
    columns = min(_MAX_COLUMNS, len(samples) // _SHIFT + 1)
    centres = ((np.arange(columns) + 0.5) * len(samples) / columns).astype(int)
    emphasised = np.pad(np.append(samples[0], samples[1:] - 0.97 * samples[:-1]), _WINDOW // 2)
    frames = emphasised[centres[:, None] + np.arange(_WINDOW)] * np.hanning(_WINDOW)
    level = 20 * np.log10(np.abs(np.fft.rfft(frames, _FFT)) + 1e-9)
    loudness = np.clip(1 + (level - max(level.max(), -60)) / _RANGE_DB, 0, 1)
    shades: NDArray[np.uint8] = (255 - np.round(loudness * _SHADES) * 255 / _SHADES).astype(np.uint8)
    return shades.T[::-1]


def grey_png(pixels: NDArray[np.uint8]) -> bytes:
    """Return the pixels, of shape (height, width), as an 8-bit greyscale PNG file."""
    height, width = pixels.shape
    unfiltered_rows = np.pad(pixels, ((0, 0), (1, 0))).tobytes()
    chunks = b"IHDR" + struct.pack(">IIB4x", width, height, 8), b"IDAT" + zlib.compress(unfiltered_rows), b"IEND"
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
