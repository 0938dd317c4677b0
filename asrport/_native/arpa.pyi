"""The entries of an ARPA file, from bytes to arrays."""

from asrport.arrays import Floats, Ints

class Scanner:
    """A reader of one section after another, which numbers the words as they appear."""

    def words(self) -> list[bytes]:
        """Return the words met so far, in the order of their numbers."""
    def section(self, data: bytes, start: int, order: int, capacity: int) -> tuple[Ints, Floats, Floats, int]:
        """Return the words, log probabilities and back-off weights of the entries from `start`, and where they stop."""
