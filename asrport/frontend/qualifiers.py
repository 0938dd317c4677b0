"""HTK's qualifiers: energy (_E), deltas (_D, _A, _T), and the conversion of stored features between kinds."""

import math
from functools import cache

import numpy as np

from asrport._native.frontend import add_slopes
from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.htk.parameter_kind import ParameterKind
from asrport.frontend.settings import FrontEndSettings

_LOG_ZERO = -1e10  # HTK's log energy of digital silence


def log_energy(energies: Floats, settings: FrontEndSettings) -> Floats:
    """Return the log energies. With ENORMALISE they are floored by SILFLOOR, scaled by ESCALE, and peak at 1."""
    logs: Floats = np.log(energies, out=np.full_like(energies, _LOG_ZERO), where=energies > 0)
    if not (settings.normalise_energy and len(logs)):
        return logs
    below_peak = np.minimum(logs.max() - logs, settings.silence_floor * math.log(10) / 10)
    return np.asarray(1 - below_peak * settings.energy_scale, np.float32)


def compute_deltas(frames: Floats, window: int, simple: bool = False) -> Floats:
    """Return the deltas over `window` frames each way. The first and last frames are repeated at the edges."""
    both = np.ascontiguousarray(np.hstack([frames, frames]), np.float32)
    add_slopes(both, 0, frames.shape[1], _slope_weights(window, simple))
    return both[:, frames.shape[1] :]


@cache
def _slope_weights(window: int, simple: bool) -> Floats:
    lags = [window] if simple else range(1, window + 1)
    scale = 2 * sum(lag * lag for lag in lags)
    return np.array([lag / scale if lag in lags else 0 for lag in range(1, window + 1)], np.float32)


def with_deltas(blocks: list[Floats], settings: FrontEndSettings) -> Floats:
    """Return frames of the settings' kind. `blocks` has the statics and any deltas known; the rest are computed."""
    (count, width), orders = blocks[0].shape, settings.kind.orders
    windows = (settings.delta_window, settings.acceleration_window, settings.third_window)
    frames = np.empty((count, (1 + orders) * width), np.float32)
    for order in range(1 + orders):
        if order < len(blocks):
            frames[:, order * width : (order + 1) * width] = blocks[order]
        else:
            weights = _slope_weights(windows[order - 1], settings.simple_differences)
            add_slopes(frames, (order - 1) * width, width, weights)
    return np.delete(frames, width - 1, axis=1) if "N" in settings.kind else frames


def convert(frames: Floats, kind: ParameterKind, settings: FrontEndSettings, coefficients: int) -> Floats:
    """Return stored frames of `kind` converted to the settings' kind, without applying CMN."""
    target = settings.kind
    if obstacle := _obstacle(kind, target):
        remedy = "give the audio instead"
        if kind.base == "USER":
            remedy += ", or files from `features -C MODEL/config`; those from `features --model` are only for HTK"
        raise InputError(f"holds {kind}, which cannot become {target}: {obstacle}", remedy)
    if frames.shape[1] != kind.width(coefficients):
        cause = f"has {frames.shape[1]} values a frame, but the front end's {kind} has {kind.width(coefficients)}"
        raise InputError(cause, "check NUMCEPS, NUMCHANS or USERSIZE, or give the audio instead")
    if "N" in kind:  # a stand-in for the suppressed energy, which the target drops again
        frames = np.insert(frames, coefficients + len(kind.energies) - 1, 0, axis=1)
    kept = [*range(coefficients), *(coefficients + kind.energies.index(q) for q in target.energies)]
    return with_deltas([block[:, kept] for block in np.hsplit(frames, 1 + kind.orders)], settings)


def _obstacle(source: ParameterKind, target: ParameterKind) -> str:
    """Return the reason why one kind cannot be converted to another, or "" if it can."""
    if source.base != target.base:
        return "the coefficients are of another sort"
    if missing := [q for q in target.energies if q not in source]:
        return f"_{missing[0]} is not in the file"
    if "N" in source and source.energies[-1] in target and "N" not in target:
        return "_N has dropped the energy"
    return "its mean has been subtracted" if "Z" in source and "Z" not in target else ""
