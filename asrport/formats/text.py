"""The one reader of users' files: gzip, byte-order marks, UTF-16, line ends and Unicode form are settled here."""

import codecs
import gzip
import io
import re
import sys
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path

from asrport.errors import InputError

MAX_FILE_BYTES = 4 << 30

legacy_encoding: ContextVar[str | None] = ContextVar("legacy_encoding", default=None)
"""The value of `--encoding`. It applies to files that are not Unicode, so that these can be mixed with others."""

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOCUMENTS = {
    b"PK\x03\x04": "a spreadsheet, a Word document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"{\\rtf1": "rich text (RTF)",
    b"%PDF-": "a PDF file",
}
_ODD_SPACES = re.compile("[\u00a0\u2007\u202f]")
_NOT_TEXT = re.compile("[\x01-\x08\x0e-\x19\ufffd]")
# Marks of direction and of line breaking. The two joiners are not among them, since some spellings need those.
_INVISIBLE = re.compile("[\ufeff\u00ad\u061c\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\x1a]")
_INNER_ZERO_WIDTH = re.compile("(?<=[^\\s\u200b])\u200b+(?=[^\\s\u200b])")
_ZERO_WIDTH = re.compile("\u200b+")
_UNSPACED = re.compile("[\u0e00-\u109f\u1780-\u1aaf\u3000-\u9fff\ua980-\uaadf]{2}")  # Thai to Myanmar, Khmer, Tai, CJK


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Return a file's content, unpacked if it is gzipped. `-` is standard input. Over `limit` bytes are refused."""
    try:
        if str(path) != "-" and path.stat().st_size > limit:
            raise InputError(f"is larger than {limit >> 20:,} MB, the most that is read", "divide it", path)
        data = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", "check the path", path) from None
    return _unpack(data, path, limit) if data.startswith(b"\x1f\x8b") else data


def _unpack(data: bytes, path: Path, limit: int) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while chunk := stream.read(1 << 22):
                unpacked.write(chunk)
                if unpacked.tell() > min(limit, (1 << 26) + 200 * len(data)):
                    raise InputError("unpacks to an implausible size", "unpack it with gunzip and look at it", path)
    except (OSError, EOFError, zlib.error):
        raise InputError("the gzip data is truncated or damaged", "copy or make the file again", path) from None
    return unpacked.getvalue()


def decode(data: bytes, path: Path) -> str:
    """Decode a file's bytes and normalise the text, as `plain_text` does."""
    return plain_text(decode_as_written(data, path))


def decode_as_written(data: bytes, path: Path) -> str:
    """Decode a file's bytes as Unicode, or else by `--encoding`, without normalising. Binary files are refused."""
    if document := next((name for mark, name in _DOCUMENTS.items() if data.startswith(mark)), None):
        raise InputError(f"is {document}", 'save a table as "CSV UTF-8", and anything else as plain text', path)
    text = _decode(data, path)
    if "\0" in text:
        raise _not_text(path)
    return text


def plain_text(text: str) -> str:
    """Return text in NFC with `\\n` line ends, plain spaces and no invisible marks.

    A zero-width space stays where it divides words: inside a script without spaces, or in a text with few others.
    """
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if text.isascii():
        return text.rstrip("\x1a")
    text = _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text))
    return unicodedata.normalize("NFC", _without_stray_zero_width(text) if "\u200b" in text else text)


def _without_stray_zero_width(text: str) -> str:
    is_usual = len(_INNER_ZERO_WIDTH.findall(text)) > len(text.split())

    def kept(match: re.Match[str]) -> str:
        beside = text[max(match.start() - 1, 0) : match.start()] + text[match.end() : match.end() + 1]
        return "\u200b" if _UNSPACED.match(beside) or (is_usual and len(beside.strip()) == 2) else ""

    return _ZERO_WIDTH.sub(kept, text)


def _not_text(path: Path) -> InputError:
    return InputError("is not a text file", "save it as plain text in UTF-8", path)


def _decode(data: bytes, path: Path) -> str:
    if data.startswith(b"RIFF") and data.startswith(b"WAVE", 8):  # quiet audio looks like UTF-16
        raise _not_text(path)
    encoding = next((name for mark, name in _BOMS if data.startswith(mark)), None) or _unmarked_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        failure = error
    if encoding != "utf-8":
        raise InputError(f"is damaged {encoding.upper()} text", "save it again as UTF-8", path)
    if b"\0" in data:
        raise _not_text(path)
    if legacy := legacy_encoding.get():
        try:
            return data.decode(legacy)
        except UnicodeDecodeError as error:
            failure, encoding = error, legacy
    raise InputError(
        f"byte 0x{data[failure.start]:02X} is not {encoding.upper()}, so the file is probably in a legacy code page",
        "name the code page with --encoding (such as cp1252, cp1250 or cp1251), or save the file as UTF-8",
        path,
        data.count(b"\n", 0, failure.start) + 1,
    )


def _unmarked_encoding(data: bytes) -> str:
    """Guess UTF-8 or UTF-16 without a byte-order mark. UTF-16 has a zero byte beside every space and line end."""
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if len(data) % 2 or min(even, odd) * 8 >= max(even, odd):
        return "utf-8"
    encoding, high_bytes = ("utf-16-be", start[0::2]) if even > odd else ("utf-16-le", start[1::2])
    # A stray zero in other text is no proof: the high bytes must be an alphabet's, or UTF-8 must make no sense.
    alphabetic = 3 * sum(byte < 0x20 and byte != 0x0A for byte in high_bytes) > 2 * len(high_bytes)
    garbled = _NOT_TEXT.search(codecs.getincrementaldecoder("utf-8")("replace").decode(start))
    spaced = not set(start.decode(encoding, "replace")).isdisjoint(" \t\n")
    return encoding if alphabetic or (garbled and spaced) else "utf-8"


def refuse_markup(path: Path) -> None:
    """Refuse XML and Praat's files, which are text too but whose markup must not be taken for words."""
    if not path.is_file():
        return
    with suppress(OSError), path.open("rb") as file:
        start = file.read(200).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")
        if start.startswith((b"<?xml", b"<ANNOTATION_DOCUMENT")):
            raise InputError("is XML, not plain text", "of XML, only ELAN's is read, under a name ending in .eaf", path)
        if start.startswith(b'File type = "ooTextFile'):
            raise InputError("is a file of Praat's, not plain text", "give a TextGrid a name ending in .TextGrid", path)


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> str:
    """Return a file's text, decoded and normalised. Over `limit` bytes are refused."""
    return decode(read_bytes(path, limit), path)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the lines that are not blank, stripped, each after its number (from 1)."""
    for number, line in enumerate(text.split("\n"), 1):
        if stripped := line.strip():
            yield number, stripped


def read_lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield the `numbered_lines` of a text file."""
    return numbered_lines(read_text(path))
