"""CSV and TSV tables of recordings and their sentences, as Common Voice and spreadsheets have them."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError, log, some_of
from asrport.formats.annotation.time_columns import TimeColumns, find_time_columns, is_time_title
from asrport.formats.file_names import MEDIA_SUFFIXES
from asrport.formats.table import NumberedRow, read_cells

TABLE_SUFFIXES = (".csv", ".tsv")

_TITLES = {  # for each column, the surest title first
    "file": (
        r"(?:(?:audio|wav|sound|media|clip|file) ?)?(?:path|file|file ?(?:name|path))",
        r"audio|wav|recording|clip",
        r"(?:(?:audio|wav|file|clip|recording|utt|utterance|sentence) ?)?id",
    ),
    "text": (
        r"sentence|transcri(?:pt|ption|pci[oó]n|ção)",
        r"text[eo]?|utterance|orthography|frase|phrase",
        r"(?:raw|normali[sz]ed) (?:text|transcript(?:ion)?)|annotation",
        r"words?",
    ),
    "speaker": (r"client id|speaker(?: ?id| name)?|spk(?: ?id)?|participant|hablante|locuteur|sprecher",),
}
_GLOSSES = frozenset({"gloss", "glosa", "translation", "traducción", "definition", "pronunciation", "ipa", "pos"})
_HEADER_ROWS = 12
_SAMPLE_ROWS = 200
_NAME_THEM = "give it a header row with the titles path and sentence"
_ID = re.compile(r"\d{3}|\d_|_\d|^\W*\d|[-.:]\d|^(?=.*\d)[0-9a-f-]{8,}$")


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
    body = _body(rows, first, titles)
    wanted = _titles(text_titles)
    if named := [column for column, title in enumerate(titles) if title in wanted]:
        columns["text"] = named[0]
    elif wanted:
        raise InputError(f"has no column called {text_titles[0]}", f"it has {some_of(filter(None, titles))}", path)
    sample = [cells for _, cells in body[:_SAMPLE_ROWS]]
    if "text" not in columns and (column := _text_column(sample, titles, columns, path)) is not None:
        columns["text"] = column
    files = [cells[columns["file"]] for cells in sample if columns["file"] < len(cells)]
    times = find_time_columns([cells for _, cells in body], titles, len(set(files)) < len(files), path)
    if len(set(files)) < len(files) and not times.columns and titles[columns["file"] :][:1] == ["id"]:
        raise NoClipTable("has no column of recordings, since its ids repeat", _NAME_THEM, path)
    clips, faults = [], []
    for number, cells in body:
        try:
            clips.append(_clip(number, _fitted(cells, titles, columns, delimiter), columns, times))
        except ValueError as error:
            faults.append(InputError(*error.args, path=path, line=number))  # type: ignore[misc]
    return clips, faults


def sentence_column(
    rows: list[NumberedRow], delimiter: str, path: Path, wanted: Sequence[str], may_be_glossed: bool
) -> list[str] | None:
    """Return the sentences or words of a table that names no recordings, or None if the rows are just lines of text.

    They are under a title that is `wanted` or usual, or else in the first column that has no ids, numbers or names.
    Unless the text `may_be_glossed`, rows with nothing but words are lines of text.
    """
    widest = 0
    for place, (_, cells) in enumerate(rows[:_HEADER_ROWS]):
        titles, filled = _titles(cells), sum(map(bool, cells))
        named = [n for n, title in enumerate(titles) if title in _titles(wanted)]
        if (named := named if wanted else _titled(titles).get("text", [])) and filled > widest:  # below any heading
            end = None if named[0] == len(titles) - 1 else named[0] + 1  # the last may hold unquoted commas
            body = _body(rows, place + 1, titles)
            return [f"{delimiter} ".join(row[named[0] : end]).replace("\t", " ") for _, row in body]
        widest = max(widest, filled)
    if wanted and rows:
        raise InputError(f"has no column called {wanted[0]}", f"it has {some_of(_titles(rows[0][1]))}", path)
    sample = [cells for _, cells in rows[:_SAMPLE_ROWS]]
    width = sorted(map(len, sample))[len(sample) // 2] if sample else 0
    if width < 2 or len(sample) < 2 or (delimiter != "\t" and any(len(cells) != width for cells in sample[2:])):
        return None
    columns = [[cells[column].strip() for cells in sample if column < len(cells)] for column in range(width)]
    written = [column for column, cells in enumerate(columns) if _is_written(cells)]
    varied = [column for column in written if not _are_speakers(columns[column])] or written
    spaced = [column for column in varied if any(" " in cell for cell in columns[column])]
    if not written or (len(varied) == width and not may_be_glossed):
        return None
    chosen = spaced[0] if spaced and written[0] > 0 else varied[0]
    if len(written) > 1:
        log.info("%s: the text is read from column %d; for another, title it `sentence`", path, chosen + 1)
    above_numbers = (cells[0] for column, cells in enumerate(columns) if column not in written and any(cells[1:]))
    has_header = any(re.fullmatch(r"\D+", cell) for cell in above_numbers) or not _GLOSSES.isdisjoint(
        _titles(sample[0])
    )
    return [cells[chosen] for _, cells in rows[has_header:] if chosen < len(cells)]


def are_ids(names: Sequence[str]) -> bool:
    """Return whether nearly all the names are numbers, times or ids, such as `ana_01` or `u7`, and not words."""
    is_series = len({re.sub(r"\d", "", name) for name in names}) == 1 and len(set(names)) > 2
    return is_series or 10 * sum(" " not in name and bool(_ID.search(name[:80])) for name in names) > 8 * len(names)


def _are_speakers(cells: Sequence[str]) -> bool:
    """Return whether a column has a few short labels over and over, or only codes such as `A`, `S1` and `Ana:`."""
    is_short = all(cell.count(" ") < 2 for cell in cells)
    return is_short and (2 * len(set(cells)) <= len(cells) or all(re.fullmatch(r"[A-Z]\d*|.*:", c) for c in cells))


def _is_written(cells: Sequence[str]) -> bool:
    filled = list(filter(None, cells))
    return 2 * sum(bool(re.search(r"[^\W\d_]", cell)) for cell in filled) > len(filled) and not are_ids(filled[-50:])


def _body(rows: list[NumberedRow], first: int, titles: list[str]) -> list[NumberedRow]:
    """Return the rows of data. Tables that were joined repeat the header among them."""
    return [row for row in rows[first:] if _titles(row[1][:1]) != titles[:1] or _titles(row[1]) != titles]


def _titles(cells: Sequence[str]) -> list[str]:
    """Return each title as words in small letters: `StartTime` and `start_time` are `start time`."""
    return [" ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())) for cell in cells]


def _titled(titles: Sequence[str]) -> dict[str, list[int]]:
    """Return the columns whose titles are those of a file, a text or a speaker, the surest first."""
    hits = {
        name: [at for each in patterns for at, title in enumerate(titles) if re.fullmatch(each, title)]
        for name, patterns in _TITLES.items()
    }
    return {name: columns for name, columns in hits.items() if columns}


def _is_media(cell: str) -> bool:
    return "." + cell.strip().rpartition(".")[2].lower() in MEDIA_SUFFIXES and "." in cell


def _layout(rows: list[NumberedRow], path: Path) -> tuple[int, list[str], dict[str, int]]:
    """The first row of data, the titles if there are any, and the columns that are known."""
    sample = [cells for _, cells in rows[:_SAMPLE_ROWS]]
    width = max(map(len, sample), default=0)
    counts = [0] * width
    for cells in sample:
        for column, cell in enumerate(cells):
            counts[column] += _is_media(cell)
    by_content = {"file": counts.index(max(counts))} if any(counts) else {}
    first = next((place for place, cells in enumerate(sample) if any(map(_is_media, cells))), _HEADER_ROWS)
    for place, cells in enumerate(sample[: min(first, _HEADER_ROWS)]):
        titles = _titles(cells)
        columns = {name: hits[0] for name, hits in _titled(titles).items()}
        if "file" in columns and columns["file"] < width and counts[columns["file"]]:
            return place + 1, titles, columns
        if len(cells) > 1 and (
            {"file", "text"} <= columns.keys() or ((columns or any(map(is_time_title, titles))) and by_content)
        ):
            return place + 1, titles, columns | by_content
    if not by_content or (2 * max(counts) < len(sample) - first):
        raise NoClipTable("has no column of recordings", _NAME_THEM, path)
    has_header = first > 0 and len(sample[first - 1]) > 1
    return first, _titles(sample[first - 1]) if has_header else [], by_content


def _text_column(sample: list[list[str]], titles: list[str], columns: dict[str, int], path: Path) -> int | None:
    """Guess the transcript column: the only other one with words in it, or the first where nothing has a title."""
    others = [
        column for column in range(len(titles) or max(map(len, sample), default=0)) if column not in columns.values()
    ]
    cells = {column: [row[column].strip() for row in sample if column < len(row)] for column in others}
    written = [column for column in others if any(re.search(r"[^\W\d_]", cell) for cell in cells[column])]
    written = [column for column in written if not are_ids(cells[column])] or written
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
        return [*cells[: width - 1], f"{delimiter} ".join(cells[width - 1 :]).replace("\t ", " ")]
    if not titles:
        return cells
    raise ValueError(f"has {len(cells)} cells, but the header has {width}", "put the sentence in quotation marks")


def _clip(number: int, cells: list[str], columns: dict[str, int], times: TimeColumns) -> ClipRow:
    fields = {name: cells[column].strip() for name, column in columns.items() if column < len(cells)}
    if not fields.get("file"):
        raise ValueError("names no recording", "write its path, or remove the row")
    return ClipRow(number, fields["file"], fields.get("text", ""), fields.get("speaker", ""), *times.span(cells))
