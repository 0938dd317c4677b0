"""Samples that a program holds in memory, as one channel on the 16-bit scale."""

from typing import TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.audio.downmix import channel_signs, downmix

_FULL_SCALE = 32768
_MAX_CHANNELS = 64
_LOUDEST_FLOAT = 8.0  # filters and codecs overshoot 1 a little; beyond this, floats are on an integer's scale


def is_pcm(audio: object) -> TypeGuard[bytes | bytearray | memoryview]:
    """Return whether audio is plain bytes, as a microphone library gives them, and not an array of samples."""
    return isinstance(audio, bytes | bytearray) or (isinstance(audio, memoryview) and audio.itemsize == 1)


def mono_samples(audio: ArrayLike, rate: int | None = None, is_piece: bool = False) -> Floats:
    """Return an array of audio as mono float32 samples on the 16-bit scale.

    Input floats run from -1 to 1, and integers over their type's range. The shorter of two axes is the channels.
    Given the `rate` of a whole recording, they are mixed as a file's are, and otherwise averaged. Bytes are mono 16-bit
    little-endian PCM. If it `is_piece` of a stream, it may be too short to tell anything from: so it may be empty, the
    channels are the second axis, and its type alone gives its scale.
    """
    if is_pcm(audio):
        if len(data := bytes(audio)) % 2 or data.startswith((b"RIFF", b"OggS", b"fLaC")):
            raise InputError("the audio is of type bytes, but not raw 16-bit samples", "give a file by its path")
        audio = np.frombuffer(data, "<i2")
    try:
        samples = np.asarray(audio)
    except ValueError:
        raise InputError("the audio's channels differ in length", "give an array of samples") from None
    if samples.dtype.kind not in "fiu":
        raise InputError(f"the audio is of type {samples.dtype}", "give a path, or an array of floats or integers")
    if is_piece and not samples.size:
        return np.empty(0, np.float32)
    if not samples.size:
        raise InputError("the audio has no samples", "give a longer array")
    if samples.ndim not in (1, 2) or samples.size // (len(samples) if is_piece else max(samples.shape)) > _MAX_CHANNELS:
        raise InputError(f"the audio has the shape {samples.shape}", "give (samples,) or (samples, channels)")
    scaled = samples.astype(np.float32)
    if samples.dtype.kind == "u":
        scaled -= 2.0 ** (8 * samples.itemsize - 1)
    if not np.isfinite(peak := float(np.abs(scaled).max())):
        raise InputError("the audio has samples that are NaN or infinite", "check how it was made")
    full_scale = _full_scale(samples.dtype, peak)
    if is_piece and (samples.itemsize > 2 if samples.dtype.kind != "f" else full_scale > 1):
        raise InputError("the scale of a piece of audio cannot be guessed", "give int16, or floats from -1 to 1")
    scaled *= _FULL_SCALE / full_scale
    if scaled.ndim == 1:
        return scaled
    block = np.moveaxis(scaled, 1 if is_piece else int(np.argmin(scaled.shape)), 1)
    return downmix(block, (channel_signs([block], rate) if rate else ()) or (1,) * block.shape[1])


def _full_scale(dtype: np.dtype[np.generic], peak: float) -> float:
    """Guess the full-scale value. A wide type often holds narrower samples, as after `astype` or from a list."""
    if dtype.kind == "f" and peak <= _LOUDEST_FLOAT:
        return 1.0
    return 128.0 if dtype.itemsize == 1 else next((2.0**bits for bits in (15, 23, 31) if peak <= 2**bits), peak)
