"""CSV and TSV tables of recordings and their sentences, as Common Voice and spreadsheets have them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError, log, some_of
from asrport.formats.file_names import MEDIA_SUFFIXES
from asrport.formats.table import NumberedRow, read_cells

TABLE_SUFFIXES = (".csv", ".tsv")

_TITLES = {  # for each column, the surest title first
    "file": (
        r"(?:(?:audio|wav|sound|media|clip|file) ?)?(?:path|file|file ?(?:name|path))",
        r"audio|wav|recording|clip",
    ),
    "text": (r"sentence|transcri(?:pt|ption|pci[oó]n|ção)", r"text[eo]?|utterance|orthography|frase|phrase", r"words?"),
    "speaker": (r"client id|speaker(?: id| name)?|spk(?: id)?|participant|hablante|locuteur|sprecher",),
    "start": (r"(?:start|begin|onset|xmin|tmin)(?: time)?(?: (?:s|secs?|seconds|ms|msec|milliseconds|hh|ss)\b.*)?",),
    "end": (r"(?:end|stop|xmax|tmax)(?: time)?(?: (?:s|secs?|seconds|ms|msec|milliseconds|hh|ss)\b.*)?",),
}
_HEADER_ROWS = 12
_SAMPLE_ROWS = 200
_TIME = re.compile(r"(?:(?:(\d{1,4}):)?(\d{1,4}):)?((?:\d{1,12}(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d\d?)?)")
_NAME_THEM = "give it a header row with the titles path and sentence"


class ClipRow(NamedTuple):
    """A recording and its transcript, with times in seconds. Without an `end`, it covers the whole file."""

    line: int
    file: str
    text: str
    speaker: str
    start: float
    end: float | None


class NoClipTable(InputError):
    """The table is about something other than recordings."""


def read_clip_table(path: Path, text_titles: Sequence[str] = ()) -> tuple[list[ClipRow], list[InputError]]:
    """Return the valid rows, and an error for each of the others. `text_titles` names the transcript column."""
    rows, delimiter = read_cells(path)
    first, titles, columns = _layout(rows, path)
    body = [row for row in rows[first:] if _titles(row[1]) != titles]  # tables that were joined repeat the header
    wanted = _titles(text_titles)
    if named := [column for column, title in enumerate(titles) if title in wanted]:
        columns["text"] = named[0]
    elif wanted:
        raise InputError(f"has no column called {text_titles[0]}", f"it has {some_of(filter(None, titles))}", path)
    elif "text" not in columns and (column := _text_column(body, titles, columns, path)) is not None:
        columns["text"] = column
    clips, faults = [], []
    for number, cells in body:
        try:
            clips.append(_clip(number, _fitted(cells, titles, columns, delimiter), titles, columns))
        except ValueError as error:
            faults.append(InputError(*error.args, path=path, line=number))  # type: ignore[misc]
    return clips, faults


def _titles(cells: Sequence[str]) -> list[str]:
    return [" ".join(re.findall(r"[^\W_]+", cell.lower())) for cell in cells]


def _is_media(cell: str) -> bool:
    return "." + cell.strip().rpartition(".")[2].lower() in MEDIA_SUFFIXES and "." in cell


def _layout(rows: list[NumberedRow], path: Path) -> tuple[int, list[str], dict[str, int]]:
    """The first row of data, the titles if there are any, and the columns that are known."""
    sample = [cells for _, cells in rows[:_SAMPLE_ROWS]]
    width = max(map(len, sample), default=0)
    counts = [sum(_is_media(cells[column]) for cells in sample if cells[column:]) for column in range(width)]
    by_content = {"file": counts.index(max(counts))} if any(counts) else {}
    first = next((place for place, cells in enumerate(sample) if any(map(_is_media, cells))), _HEADER_ROWS)
    for place, cells in enumerate(sample[: min(first, _HEADER_ROWS)]):
        titles = _titles(cells)
        columns = {
            name: hits[0]
            for name, patterns in _TITLES.items()
            if (hits := [at for each in patterns for at, title in enumerate(titles) if re.fullmatch(each, title)])
        }
        if "start" not in columns:  # an end alone is a length
            columns.pop("end", None)
        if "file" in columns and columns["file"] < width and counts[columns["file"]]:
            return place + 1, titles, columns
        if len(cells) > 1 and ({"file", "text"} <= columns.keys() or (columns and by_content)):
            return place + 1, titles, columns | by_content
    if not by_content or (2 * max(counts) < len(sample) - first):
        raise NoClipTable("has no column of recordings", _NAME_THEM, path)
    has_header = first > 0 and len(sample[first - 1]) > 1
    return first, _titles(sample[first - 1]) if has_header else [], by_content


def _text_column(body: list[NumberedRow], titles: list[str], columns: dict[str, int], path: Path) -> int | None:
    """Guess the transcript column: the only other one with words in it, or the first where nothing has a title."""
    sample = [cells for _, cells in body[:_SAMPLE_ROWS]]
    others = [column for column in range(len(titles) or max(map(len, sample))) if column not in columns.values()]
    cells = {column: [row[column].strip() for row in sample if row[column:]] for column in others}
    written = [column for column in others if any(re.search(r"[^\W\d_]", cell) for cell in cells[column])]
    spaced = [column for column in written if any(" " in cell for cell in cells[column])]
    if len(written) > 1 and titles and len(spaced) != 1:
        names = some_of(titles[column] for column in written)
        raise InputError(f"any of the columns {names} may hold what was said", "name one with --tier", path)
    if len(written) > 1:
        log.info("%s: what was said is read from column %d", path, (spaced or written)[0] + 1)
    return next(iter(spaced or written), None)


def _fitted(cells: list[str], titles: list[str], columns: dict[str, int], delimiter: str) -> list[str]:
    """Rejoin a last cell that was split at unquoted commas. Without a header, extra cells are taken to be that."""
    width = len(titles) or (columns.get("text", 0) + 1 if delimiter == "," else len(cells))
    if not any(map(str.strip, cells[width:])):
        return cells
    if columns.get("text") == width - 1 and columns["file"] < width:
        return [*cells[: width - 1], f"{delimiter} ".join(cells[width - 1 :]).replace("\t", "")]
    if not titles:
        return cells
    raise ValueError(f"has {len(cells)} cells, but the header has {width}", "put the sentence in quotation marks")


def _clip(number: int, cells: list[str], titles: list[str], columns: dict[str, int]) -> ClipRow:
    fields = {name: cells[column].strip() for name, column in columns.items() if column < len(cells)}
    if not fields.get("file"):
        raise ValueError("names no recording", "write its path, or remove the row")
    start, end = (
        _seconds(fields[name], titles[columns[name]]) if fields.get(name) else None for name in ("start", "end")
    )
    is_timed = start is not None and end is not None and start < end
    if not is_timed and (start or end is not None):
        raise ValueError("needs a start and a later end, or neither", "mend its times")
    return ClipRow(number, fields["file"], fields.get("text", ""), fields.get("speaker", ""), start or 0.0, end)


def _seconds(cell: str, title: str) -> float:
    if not (time := _TIME.fullmatch(cell)):
        raise ValueError(f"{cell[:40]!r} is not a time", "write seconds such as 62.5, or 00:01:02.5")
    seconds = 3600 * int(time[1] or 0) + 60 * int(time[2] or 0) + float(time[3].replace(",", "."))
    in_milliseconds = re.search(r"(?<!ss) (?:ms|msec|milliseconds)$", title) and not time[2]
    return seconds / 1000 if in_milliseconds else seconds
