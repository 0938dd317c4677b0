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
    """A base kind and its qualifiers, which are letters in one fixed order so that equal kinds compare equal."""

    base: str
    qualifiers: str = ""

    def __post_init__(self) -> None:
        if self.base not in BASES or not set(self.qualifiers) <= set(_BITS):
            raise ValueError("is not a parameter kind")
        object.__setattr__(self, "qualifiers", "".join(q for q in _WRITTEN_ORDER if q in self.qualifiers))

    @classmethod
    def parse(cls, name: str) -> Self:
        """Return the kind with a name such as `MFCC_0_D_A`, or raise ValueError."""
        base, *qualifiers = name.upper().split("_")
        if any(len(letter) != 1 for letter in qualifiers):
            raise ValueError("is not a parameter kind")
        return cls(base, "".join(qualifiers))

    @classmethod
    def from_code(cls, code: int) -> Self:
        """Return the kind with this code in a file header, or raise ValueError."""
        base = BASES[code & 63] if code & 63 < len(BASES) else ""
        return cls(base, "".join(letter for bit, letter in enumerate(_BITS, 6) if code >> bit & 1))

    @property
    def code(self) -> int:
        """The kind's 16-bit code in a file header."""
        return BASES.index(self.base) + sum(64 << _BITS.index(letter) for letter in self.qualifiers)

    def __str__(self) -> str:
        return "_".join([self.base, *self.qualifiers])

    def __contains__(self, qualifier: str) -> bool:
        return qualifier in self.qualifiers

    def without(self, qualifiers: str) -> Self:
        """Return this kind without the given qualifier letters."""
        return type(self)(self.base, "".join(q for q in self.qualifiers if q not in qualifiers))

    @property
    def energies(self) -> str:
        """The energy terms that follow the coefficients, in their order: `0` (C0), `E`, both or neither."""
        return "".join(q for q in "0E" if q in self)

    @property
    def orders(self) -> int:
        """The number of delta blocks (`_D`, `_A`, `_T`) after the statics."""
        return sum(q in self for q in "DAT")

    def width(self, coefficients: int) -> int:
        """Return the feature dimension for this many static coefficients, not counting C0 and energy."""
        return (coefficients + len(self.energies)) * (1 + self.orders) - ("N" in self)

    @property
    def fault(self) -> str:
        """The reason that this kind is invalid or unsupported, or '' if there is none."""
        for qualifier, needed in ("AD", "TA", "ND"):
            if qualifier in self and needed not in self:
                return f"_{qualifier} needs _{needed}"
        if "N" in self and not self.energies:
            return "_N needs _E or _0"
        return "vector quantisation is not supported" if "V" in self or self.base == "DISCRETE" else ""
