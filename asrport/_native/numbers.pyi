"""Reading and writing the numbers of HTK's text files."""

from asrport.arrays import Floats

def scan_floats(data: bytes, start: int, values: Floats) -> tuple[bool, int]:
    """Fill `values`. Returns whether there were enough finite numbers, and where reading stopped."""

def scan_mixture(data: bytes, start: int, rows: Floats) -> tuple[bool, int]:
    """Fill each row with a weight, mean and variance, if the text has every density in order and no macros."""

def format_rows(rows: Floats) -> bytes:
    """Return a line for each row. Every number follows a space, in the shortest form that reads back exactly."""

def format_mixture(rows: Floats) -> bytes:
    """Return the text that `scan_mixture` reads."""
