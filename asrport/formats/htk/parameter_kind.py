"""HTK's parameter kinds, such as MFCC_0_D_A: as names, and as the codes in file headers."""

from dataclasses import dataclass
from typing import Self

BASES = (
    "WAVEFORM",
    "LPC",
    "LPREFC",
    "LPCEPSTRA",
    "LPDELCEP",
    "IREFC",
    "MFCC",
    "FBANK",
    "MELSPEC",
    "USER",
    "DISCRETE",
    "PLP",
)
_BITS = "ENDACZK0VT"  # from bit 6 upwards
_WRITTEN_ORDER = "0EDNATZVCK"


@dataclass(frozen=True)
class ParameterKind:
    """`qualifiers` are letters in one fixed order, so that equal kinds compare equal."""

    base: str
    qualifiers: str = ""

    def __post_init__(self) -> None:
        if self.base not in BASES or not set(self.qualifiers) <= set(_BITS):
            raise ValueError("is not a parameter kind")
        object.__setattr__(self, "qualifiers", "".join(q for q in _WRITTEN_ORDER if q in self.qualifiers))

    @classmethod
    def parse(cls, name: str) -> Self:
        base, *qualifiers = name.upper().split("_")
        if any(len(letter) != 1 for letter in qualifiers):
            raise ValueError("is not a parameter kind")
        return cls(base, "".join(qualifiers))

    @classmethod
    def from_code(cls, code: int) -> Self:
        base = BASES[code & 63] if code & 63 < len(BASES) else ""
        return cls(base, "".join(letter for bit, letter in enumerate(_BITS, 6) if code >> bit & 1))

    @property
    def code(self) -> int:
        return BASES.index(self.base) + sum(64 << _BITS.index(letter) for letter in self.qualifiers)

    def __str__(self) -> str:
        return "_".join([self.base, *self.qualifiers])

    def __contains__(self, qualifier: str) -> bool:
        return qualifier in self.qualifiers

    def without(self, qualifiers: str) -> Self:
        return type(self)(self.base, "".join(q for q in self.qualifiers if q not in qualifiers))

    @property
    def energies(self) -> str:
        """The values that follow the coefficients, in their order: `0`, `E`, both or neither."""
        return "".join(q for q in "0E" if q in self)

    @property
    def orders(self) -> int:
        """How many blocks of differences follow the statics."""
        return sum(q in self for q in "DAT")

    def width(self, coefficients: int) -> int:
        return (coefficients + len(self.energies)) * (1 + self.orders) - ("N" in self)

    @property
    def fault(self) -> str:
        """Why these qualifiers cannot go together, if they cannot."""
        for qualifier, needed in ("AD", "TA", "ND"):
            if qualifier in self and needed not in self:
                return f"_{qualifier} needs _{needed}"
        if "N" in self and not self.energies:
            return "_N needs _E or _0"
        return "vector quantisation is not supported" if "V" in self or self.base == "DISCRETE" else ""
