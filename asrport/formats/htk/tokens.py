"""The tokens of HTK's model and transform files, in text or binary form or a mixture of both."""

import re
from functools import lru_cache
from pathlib import Path

import numpy as np

from asrport._native.numbers import scan_floats
from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.htk.names import unquote
from asrport.formats.text import decode, read_bytes

END = "the end of the file"
MAX_COUNT = 32767
"""HTK keeps sizes in 16 bits."""

# A binary tag is a colon and one byte, which counts on from the start of one of these runs.
_TAG_RUNS = {
    0: "BEGINHMM USE ENDHMM NUMMIXES NUMSTATES STREAMINFO VECSIZE NULLD POISSOND GAMMAD RELD GEND DIAGC FULLC XFORMC "
    "STATE TMIX MIXTURE STREAM SWEIGHTS MEAN VARIANCE INVCOVAR XFORM GCONST DURATION INVDIAGC TRANSP DPROB LLTC "
    "LLTCOVAR PROJSIZE",
    90: "XFORMKIND PARENTXFORM NUMXFORMS XFORMSET LINXFORM OFFSET BIAS LOGDET BLOCKINFO BLOCK BASECLASS CLASS "
    "XFORMWGTSET CLASSXFORM MMFIDMASK PARAMETERS NUMCLASSES ADAPTKIND PREQUAL INPUTXFORM",
    110: "RCLASS REGTREE NODE TNODE",
    119: "HMMSETID",
}
_BINARY_TAGS = {code: f"<{tag}>" for first, run in _TAG_RUNS.items() for code, tag in enumerate(run.split(), first)}
_TOKEN = re.compile(rb"\s*+(?:(<\w{1,40}>|~[a-zA-Z])|:(.)|(\S{1,20})|\Z)", re.DOTALL)
_INTEGER = re.compile(rb"\s*+([-+]?\d{1,9})(?![^\s<~])")
_NAME = re.compile(rb"""\s*+("(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'|(?:[^\s\\]|\\.)++)""")
_PLAIN_NAME = re.compile(rb'\s*+"([\w+-]+)"')
_REPEATED = re.compile(rb"\s*+(\d{1,9}(?:\.\d*)?(?:[eE](?:-\d+|\+?0+))?)(?:\*(\d{1,5}))?")


@lru_cache(256)
def _spelling(text: bytes | None, code: bytes | None, other: bytes | None) -> str:
    if text:
        return text.decode().lower() if text.startswith(b"~") else text.decode().upper()
    if code:
        return _BINARY_TAGS.get(code[0], f"the unknown binary tag {code[0]}")
    return repr(other.decode(errors="replace")) if other else END


class Tokens:
    """A cursor over a file. A token is a tag in capitals (`<MEAN>`), a macro's type (`~s`) or `END`.

    Numbers are binary if the tag before them was.
    """

    def __init__(self, data: bytes, path: Path) -> None:
        self._has_lines = not (b"\0" in data and re.match(rb"\s*(~[a-zA-Z]|<\w|:)", data))
        if self._has_lines and (b"\0" in data or not data.isascii() or data.endswith(b"\x1a")):
            data = decode(data, path).encode()
        self.data, self.path, self.position, self.binary = data, path, 0, False
        self._peeked_at, self._ahead = -1, (0, END, False)

    @classmethod
    def of_file(cls, path: Path) -> "Tokens":
        """Return a cursor at the start of a file."""
        return cls(read_bytes(path), path)

    def error(self, cause: str, remedy: str = "check the file, or write it again with HTK") -> InputError:
        """Return an error that names the file and, in text, the next token's line."""
        line = self.data.count(b"\n", 0, self._look()[0]) + 1 if self._has_lines else None
        return InputError(cause, remedy, self.path, line)

    def unexpected(self, wanted: str) -> InputError:
        """Return the error for finding the next token where `wanted` should be."""
        if (found := self.peek()) == END:
            return self.truncated()
        return self.error(f"expected {wanted} but found {found}")

    def truncated(self) -> InputError:
        """Return the error for a file that ends inside a definition."""
        return self.error("the file is truncated: it ends inside a definition", "copy or make it again")

    def _look(self) -> tuple[int, str, bool]:
        """The next token's end, the token, and whether it is binary."""
        if self._peeked_at != self.position:
            match = _TOKEN.match(self.data, self.position)
            assert match is not None
            self._peeked_at = self.position
            self._ahead = match.end(), _spelling(*match.groups()), match[2] is not None
        return self._ahead

    def peek(self) -> str:
        """Return the next token without consuming it."""
        return self._look()[1]

    def next(self) -> str:
        """Consume and return the next token."""
        self.position, token, self.binary = self._look()
        return token

    def accept(self, token: str) -> bool:
        """Consume this token if it comes next, and return whether it did."""
        return self._look()[1] == token and bool(self.next())

    def expect(self, token: str) -> None:
        """Consume this token, which must come next."""
        if not self.accept(token):
            raise self.unexpected(token)

    def name(self) -> str:
        """Read a name, quoted or bare."""
        if match := _PLAIN_NAME.match(self.data, self.position):
            name = match[1].decode()
        elif match := _NAME.match(self.data, self.position):
            name = unquote(decode(match[1], self.path))
        else:
            raise self.unexpected("a name")
        self.position = match.end()
        return name

    def integer(self, binary_bytes: int = 2) -> int:
        """Read an integer. Binary models hold 2-byte ones, and binary transforms mostly 4-byte ones."""
        if self.binary:
            self.require(binary_bytes)
            self.position += binary_bytes
            return int.from_bytes(self.data[self.position - binary_bytes : self.position], "big", signed=True)
        if not (match := _INTEGER.match(self.data, self.position)):
            raise self.unexpected("a whole number")
        self.position = match.end()
        return int(match[1])

    def count(self, binary_bytes: int = 2, most: int = MAX_COUNT) -> int:
        """Read an integer from 1 to `most`."""
        if not 1 <= (count := self.integer(binary_bytes)) <= most:
            raise self.error(f"expected a number from 1 to {most} but found {count}")
        return count

    def require(self, size: int) -> None:
        """Refuse a size that the rest of the file cannot hold, before anything is allocated for it."""
        if size > len(self.data) - self.position:
            raise self.truncated()

    def floats(self, count: int) -> Floats:
        """Read `count` finite numbers."""
        self.require(count * 4 if self.binary else count * 2 - 1)
        if self.binary:
            values = np.frombuffer(self.data, ">f4", count, self.position).astype(np.float32)
            self.position += count * 4
            if not np.isfinite(values).all():
                raise self.error("holds a number that is not finite")
            return values
        values = np.empty(count, np.float32)
        whole, self.position = scan_floats(self.data, self.position, values)
        if not whole:
            raise self.unexpected("a finite number")
        return values

    def vector(self) -> Floats:
        """Read a length, and that many numbers."""
        return self.floats(self.count())

    def matrix(self) -> Floats:
        """Read the counts of rows and columns, and then the rows."""
        rows, columns = self.count(), self.count()
        return self.floats(rows * columns).reshape(rows, columns)

    def repeated_float(self) -> tuple[float, int]:
        """Read a number in text and its repeat count, as in `0.25*4`. The count is 1 if there is none."""
        if not (match := _REPEATED.match(self.data, self.position)):
            raise self.unexpected("a weight")
        self.position = match.end()
        return float(match[1]), int(match[2] or 1)
