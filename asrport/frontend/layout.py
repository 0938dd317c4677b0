"""The layout of a feature vector."""

from dataclasses import dataclass

from asrport.errors import InputError
from asrport.frontend.settings import FrontEndSettings


@dataclass(frozen=True)
class Layout:
    """Counts of a frame's leading values: the coefficients, those that CMN (_Z) normalises, the statics, and all."""

    coefficients: int
    centred: int
    static: int
    dimension: int


def htk_layout(settings: FrontEndSettings) -> Layout:
    """Return HTK's layout: coefficients, c0 and energy, and then their deltas. CMN leaves the energy alone."""
    kind = settings.kind
    if kind.base in ("MFCC", "PLP", "LPCEPSTRA"):
        count = settings.cepstra
    elif kind.base in ("FBANK", "MELSPEC"):
        count = settings.channels
    elif kind.base in ("LPC", "LPREFC"):
        count = settings.lpc_order
    elif kind.base == "USER":
        count = settings.user_size
    else:
        raise InputError(f"TARGETKIND {kind.base} is not supported", "choose MFCC, PLP, FBANK or MELSPEC")
    if not count:
        raise InputError("the size of USER frames is not known", "set USERSIZE to the number of static coefficients")
    if "0" in kind and kind.base not in ("MFCC", "PLP"):
        raise InputError(f"{kind.base} has no c0", "drop _0 from TARGETKIND")
    if kind.base == "MFCC" and settings.cepstra > settings.channels:
        raise InputError("NUMCEPS is above NUMCHANS", "lower it")
    static = count + len(kind.energies) - ("N" in kind)
    return Layout(count, min(count + ("0" in kind), static), static, kind.width(count))
