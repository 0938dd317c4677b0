"""The telephone front end of Bub et al.: cepstrally smoothed log spectra, less a running estimate of the channel.

The paper names the 51 values but gives no formulas, so the smoothing and the estimate are reconstructions.
"""

from collections.abc import Iterable

import numpy as np

from asrport._native.frontend import subtract_running_mean
from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.frontend.cepstra import cosine_basis
from asrport.frontend.filterbank import filter_outputs, floored
from asrport.frontend.layout import Layout
from asrport.frontend.qualifiers import compute_deltas
from asrport.frontend.settings import FrontEndSettings


def layout(settings: FrontEndSettings) -> Layout:
    """Return the frame layout, or raise InputError if this front end cannot follow the settings."""
    if str(settings.kind) not in ("USER", "USER_Z"):
        raise InputError(f"FRONTEND = bub does not give {settings.kind}", "set TARGETKIND to USER or USER_Z")
    if settings.cepstra >= settings.channels:
        raise InputError("NUMCEPS is not below NUMCHANS", "lower it")
    static = settings.channels + 1
    dimension = static + 2 * (settings.cepstra + 1)
    return Layout(dimension, static, static, dimension)


def frames(settings: FrontEndSettings, blocks: Iterable[Floats], rate: int) -> Floats:
    """Return frames of the smoothed log spectrum and log energy, then deltas and delta-deltas of cepstra and energy."""
    spectra, energies = floored(filter_outputs(settings, blocks, rate), settings, settings.power)
    logs, energy = np.log(spectra), np.log1p(energies)
    basis = cosine_basis(settings.channels, settings.cepstra)[:, :-1]
    cepstra = logs @ basis
    statics = np.column_stack([cepstra @ basis.T + logs.mean(axis=1, keepdims=True), energy])
    if settings.channel_ticks and len(statics):
        memory = max(2, round(settings.channel_ticks / settings.step_ticks))
        subtract_running_mean(statics, statics[:memory].mean(axis=0, dtype=np.float64), 1 / memory)
    deltas = compute_deltas(np.column_stack([cepstra, energy]), settings.delta_window, settings.simple_differences)
    accelerations = compute_deltas(deltas, settings.acceleration_window, settings.simple_differences)
    return np.concatenate([statics, deltas, accelerations], axis=1)
