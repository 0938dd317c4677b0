"""Names as HTK spells them in every text file: quotes, backslashes, octal escapes, and patterns."""

import re
import unicodedata

from asrport.formats.text import legacy_encoding

# A quote opens a field only if its twin ends one, so that 'em and 'tis are words.
_FIELD = re.compile(r"""(["'])(?:\\.|(?!\1)[^\\])*+\1(?!\S)|(?:\\.|\S)++""")
_QUOTED = re.compile(r"""(["'])((?:\\.|(?!\1)[^\\])*+)\1""")
_ESCAPE = re.compile(rb"\\([0-3][0-7][0-7]|.)", re.DOTALL)
_SPECIAL = re.compile(r"""["'\\]""")
_NEEDS_QUOTES = re.compile(r"""^["']|^$|\s""")
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f]")


def quote(name: str, always: bool = False) -> str:
    """Return the name as one field that HTK reads back. Letters outside ASCII stay readable, which HTK accepts."""
    if name.isalnum() and not always:
        return name
    escaped = _UNPRINTABLE.sub(lambda match: f"\\{ord(match[0]):03o}", name.replace("\\", "\\\\"))
    return '"' + escaped.replace('"', '\\"') + '"' if always or _NEEDS_QUOTES.search(name) else escaped


def raw_fields(line: str) -> list[str]:
    """Return a line's fields with their quotes and escapes, for formats in which `3` and `"3"` differ."""
    return [match[0] for match in _FIELD.finditer(line)] if _SPECIAL.search(line) else line.split()


def unquote(field: str) -> str:
    """Return the name that a field spells. Octal escapes are bytes of UTF-8, or else of `--encoding` or Latin-1."""
    if field.startswith(("'", '"')) and (quoted := _QUOTED.fullmatch(field)):
        field = quoted[2]
    if "\\" not in field:
        return field
    data = _ESCAPE.sub(lambda match: bytes([int(match[1], 8)]) if len(match[1]) == 3 else match[1], field.encode())
    try:
        return unicodedata.normalize("NFC", data.decode())
    except UnicodeDecodeError:
        return data.decode(legacy_encoding.get() or "latin-1", "replace")


def split_fields(line: str) -> list[str]:
    """Return the names on a line, unquoted."""
    return [unquote(field) for field in raw_fields(line)] if _SPECIAL.search(line) else line.split()


def compile_pattern(pattern: str, capture: str = "") -> re.Pattern[str]:
    """Compile HTK's `*` and `?` for `fullmatch`. Each `capture` character matches as `?` does, and is a group."""

    def literal(piece: str) -> str:
        return "".join("." if c == "?" else "(.)" if c == capture else re.escape(c) for c in piece)

    first, *rest = map(literal, pattern.split("*"))
    # Taking the earliest place for each inner piece loses no match, and keeps many stars from taking exponential time.
    inner = "".join(f"(?>.*?{piece})" for piece in rest[:-1])
    return re.compile(first + inner + (f".*{rest[-1]}" if rest else ""), re.DOTALL)
