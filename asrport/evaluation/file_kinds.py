"""Telling what `score` is given: transcripts, TextGrids, speakers' turns (RTTM) or keyword hits."""

import io
import os
import re
import sys
from pathlib import Path

from asrport.formats.annotation.textgrid import find_textgrids
from asrport.formats.text import read_bytes

_TRANSCRIPTS = (".eaf", ".srt", ".vtt", ".txt", ".lab")
_RTTM = re.compile(rb"(?:[;#].*\n\s*)*(?:SPEAKER|SPKR-INFO|NOSCORE|SEGMENT)[ \t].*<NA>", re.IGNORECASE)
_HITS = re.compile(rb'(?:sep=.\s+)?"?query\W+id\W+start\W', re.IGNORECASE)
_PEEK_BYTES = 1 << 14


def is_rttm(path: Path) -> bool:
    """Return whether the path is an RTTM file, by its name or content, or a folder of nothing else."""
    if path.is_dir():
        return {file.suffix.lower() for file in path.iterdir() if not file.name.startswith(".")} == {".rttm"}
    return path.suffix.lower() == ".rttm" or _RTTM.match(_start(path)) is not None


def is_hit_table(path: Path) -> bool:
    """Return whether the file starts with the header of a table of keyword hits."""
    return _HITS.match(_start(path)) is not None


def _start(path: Path) -> bytes:
    """Return how a file's text begins, as far as it is ASCII. Standard input is not used up, and a pipe gives none."""
    if str(path) != "-":
        data = read_bytes(path)[:_PEEK_BYTES] if path.is_file() and path.stat().st_size < 1 << 28 else b""
    elif isinstance(stream := sys.stdin.buffer, io.BufferedReader):
        data = stream.peek(_PEEK_BYTES)
    else:
        data = stream.read(_PEEK_BYTES)
        stream.seek(-len(data), os.SEEK_CUR)
    return data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def are_textgrids(reference: Path, hypothesis: Path) -> bool:
    """Return whether to compare boundaries and not words. A folder with no transcript at all counts as TextGrids."""
    if _has_textgrids(hypothesis):
        return _has_textgrids(reference) or not reference.exists()
    others = (file for file in hypothesis.rglob("*") if file.name == "text" or file.suffix.lower() in _TRANSCRIPTS)
    return hypothesis.is_dir() and not any(others)


def _has_textgrids(path: Path) -> bool:
    return bool(find_textgrids(path)) if path.is_dir() else path.suffix.lower() == ".textgrid"
