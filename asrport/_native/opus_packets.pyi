"""Running libopus over a file's packets without the GIL."""

from asrport.arrays import Floats, Longs

def decode_packets(function: int, decoder: int, data: bytes, ends: Longs, out: Floats) -> int:
    """Return the number of mono samples written to `out`, or -1. `function` is the address of `opus_decode_float`."""
