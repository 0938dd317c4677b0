"""The front end of the python_speech_features library, with a true window and an FFT that holds the whole frame."""

from collections.abc import Iterable, Iterator

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.frontend.cepstra import liftered_basis
from asrport.frontend.filterbank import fft_size, floored, frame_sizes, passband, stacked, whole_frames
from asrport.frontend.layout import Layout, htk_layout
from asrport.frontend.qualifiers import log_energy, with_deltas
from asrport.frontend.settings import FrontEndSettings


def layout(settings: FrontEndSettings) -> Layout:
    """Return the frame layout, or raise InputError if the library cannot follow the settings."""
    if settings.kind.base not in ("MFCC", "FBANK"):
        raise InputError(f"python_speech_features has no {settings.kind.base}", "choose MFCC or FBANK")
    if settings.warp != 1 or settings.zero_mean:
        raise InputError("python_speech_features has no WARPFREQ or ZMEANSOURCE", "remove the key")
    return htk_layout(settings)


def frames(settings: FrontEndSettings, blocks: Iterable[Floats], rate: int) -> Floats:
    """Return the library's `logfbank` or `mfcc` in HTK's order, without its last, padded frame."""
    runs = whole_frames(_preemphasised(blocks, settings.preemphasis), *frame_sizes(settings, rate))
    outputs = stacked([_filter_outputs(run, settings, rate) for run in runs], settings)
    spectra, energies = floored(outputs, settings, power=True)
    statics = np.log(spectra if settings.dynamic_range else outputs[:, :-1])
    if settings.kind.base == "MFCC":
        statics = statics @ liftered_basis(
            settings.channels, settings.cepstra, settings.lifter, settings.cepstral_scale
        )
        statics[:, -1] *= 0.5**0.5  # the library's transform is orthonormal
        statics = statics[:, : settings.cepstra + ("0" in settings.kind)]
    if "E" in settings.kind:
        statics = np.column_stack([statics, log_energy(energies, settings)])
    return with_deltas([statics], settings)


def _preemphasised(blocks: Iterable[Floats], coefficient: float) -> Iterator[Floats]:
    """The library filters the whole signal at once, so the last sample of one block carries over to the next."""
    last = np.zeros(1, np.float32)
    for block in blocks:
        joined = np.concatenate([last, block])
        last = joined[-1:]
        yield joined[1:] - np.float32(coefficient) * joined[:-1]


def _filter_outputs(samples: Floats, settings: FrontEndSettings, rate: int) -> Floats:
    from python_speech_features import fbank  # slow to import

    (length, step), (low, high) = frame_sizes(settings, rate), passband(settings, rate)
    outputs = fbank(
        samples,
        rate,
        winlen=length / rate,
        winstep=step / rate,
        nfilt=settings.channels,
        nfft=fft_size(settings, rate),
        lowfreq=low,
        highfreq=min(high, rate / 2),
        preemph=0,
        winfunc=np.hamming if settings.hamming else np.ones,
    )
    return np.column_stack(outputs).astype(np.float32)
