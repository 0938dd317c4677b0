"""The front end of Schultz and Waibel: mel cepstra and power, their first and second differences, and zero crossings.

The paper gives no formulas, so the cepstra and the power are HTK's MFCC_E_D_A.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import tee

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.htk.parameter_kind import ParameterKind
from asrport.frontend import htk
from asrport.frontend.filterbank import frame_sizes, whole_frames
from asrport.frontend.layout import Layout
from asrport.frontend.settings import FrontEndSettings

_CEPSTRA = ParameterKind.parse("MFCC_E_D_A")


def layout(settings: FrontEndSettings) -> Layout:
    """Return the frame layout, or raise InputError if this front end cannot follow the settings."""
    if str(settings.kind) not in ("USER", "USER_Z"):
        raise InputError(f"FRONTEND = schultz does not give {settings.kind}", "set TARGETKIND to USER or USER_Z")
    cepstra = htk.layout(replace(settings, kind=_CEPSTRA))
    return Layout(cepstra.dimension + 1, cepstra.centred, cepstra.static + 1, cepstra.dimension + 1)


def frames(settings: FrontEndSettings, blocks: Iterable[Floats], rate: int) -> Floats:
    """Return frames of cepstra, log energy and zero-crossing rate, then the differences of all but that rate."""
    (length, step), (first, second) = frame_sizes(settings, rate), tee(blocks)
    cepstra = htk.frames(replace(settings, kind=_CEPSTRA), first, rate)
    windows = (sliding_window_view(run, length)[::step] for run in whole_frames(second, length, step))
    rates = np.concatenate([np.empty(0), *(_crossing_rates(part, settings.zero_mean) for part in windows)])
    return np.insert(cepstra, settings.cepstra + 1, rates, axis=1)


def _crossing_rates(windows: Floats, zero_mean: bool) -> Floats:
    """Return the share of each window's neighbouring samples that lie on opposite sides of zero, or of its mean."""
    below = windows < (windows.mean(axis=1, keepdims=True) if zero_mean else 0)
    return np.asarray((below[:, 1:] != below[:, :-1]).mean(axis=1), np.float32)
