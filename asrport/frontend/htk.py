"""HTK's front end: MFCC, PLP, FBANK and MELSPEC with the numbers that HCopy gives."""

from collections.abc import Iterable

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.frontend.cepstra import lifter_weights, liftered_basis, plp_cepstra
from asrport.frontend.filterbank import filter_edges, filter_outputs, floored
from asrport.frontend.layout import Layout, htk_layout
from asrport.frontend.qualifiers import log_energy, with_deltas
from asrport.frontend.settings import FrontEndSettings

_FROM_AUDIO = ("MFCC", "PLP", "FBANK", "MELSPEC")


def layout(settings: FrontEndSettings) -> Layout:
    """Return the frame layout, or raise InputError if this front end cannot follow the settings."""
    if settings.kind.base == "PLP" and settings.lpc_order > settings.channels:
        raise InputError("LPCORDER is above NUMCHANS", "lower it")
    return htk_layout(settings)


def frames(settings: FrontEndSettings, blocks: Iterable[Floats], rate: int) -> Floats:
    """Return one utterance's features of TARGETKIND, before CMN, from consecutive blocks of samples."""
    kind = settings.kind
    if kind.base not in _FROM_AUDIO:
        raise InputError(f"{kind.base} cannot be computed from audio", "give HTK parameter files of that kind")
    outputs = filter_outputs(settings, blocks, rate)
    spectra, energies = floored(outputs, settings, settings.power)
    if kind.base == "MELSPEC":
        statics = spectra if settings.dynamic_range else outputs[:, :-1]
    elif kind.base == "FBANK":
        statics = np.log(spectra, out=spectra)
    else:
        statics = _cepstra(spectra, settings, rate)[:, : settings.cepstra + ("0" in kind)]
    if "E" in kind:
        statics = np.column_stack([statics, log_energy(energies, settings)])
    return with_deltas([statics], settings)


def _cepstra(spectra: Floats, settings: FrontEndSettings, rate: int) -> Floats:
    if settings.kind.base != "PLP":
        basis = liftered_basis(settings.channels, settings.cepstra, settings.lifter, settings.cepstral_scale)
        return np.asarray(np.log(spectra, out=spectra) @ basis)
    centres = filter_edges(settings, rate)[1:-1]
    cepstra = plp_cepstra(spectra, centres, settings.compression, settings.lpc_order, settings.cepstra)
    cepstra *= lifter_weights(settings.cepstra, settings.lifter) * settings.cepstral_scale
    return cepstra
