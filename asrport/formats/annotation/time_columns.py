"""The start and end times in a table, under the usual titles and in the usual formats of numbers."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from asrport.errors import log, some_of

_UNITS = r"(?: ?(?:in )?(?:s|secs?|seconds?|ms|msecs?|millis|milliseconds?|h+|m+|ss)\b.*)?"
_TITLES = {
    role: re.compile(
        rf"(?:(?:t|time|seg|segment|utt|utterance|clip) ?)?(?:{names})(?: ?(?:t|time|timestamp|at))?{_UNITS}"
    )
    for role, names in {
        "start": "start|begin|beg|beginning|onset|xmin|tmin|t0|from|in|inicio|início|début|debut|anfang|beginn|начало",
        "end": "end|stop|finish|xmax|tmax|t1|to|out|fin|final|fim|ende|конец",
        "offset": "offset",  # an end beside an onset, and else a start
        "duration": "duration|dur|length|duración|duração|durée|dauer",
    }.items()
}
_LOOKS_TIMED = re.compile(r"start|begin|onset|offset|\bend|stop|time")
_MILLISECONDS = re.compile(r"(?<!ss )(?:ms|msecs?|millis|milliseconds?)$")
_TIME = re.compile(r"(?:(?:(\d{1,4}):)?(\d{1,4}):)?([\d.,]{1,40})([eE][-+]?\d\d?)? ?(ms|s|sec)?")
_SPACED_GROUPS = re.compile(r"(?<=\d)[ '’\u2009٬](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_SAMPLE_ROWS = 200


@dataclass(frozen=True)
class TimeColumns:
    """The columns of a table's times, by role, with their `titles` and the table's decimal mark, if that is known."""

    columns: dict[str, int]
    titles: Sequence[str] = ()
    mark: str = ""

    def span(self, cells: Sequence[str]) -> tuple[float, float | None]:
        """Return a row's start and end in seconds, or (0, None). Raise ValueError with a cause and a remedy."""
        times = {
            role: _seconds(cells[column], self.mark, self.titles[column] if column < len(self.titles) else "")
            for role, column in self.columns.items()
            if column < len(cells) and cells[column].strip()
        }
        start, end = times.get("start"), times.get("end")
        if start is not None and "duration" in times:
            end = round(start + times["duration"], 9)
        if (start is None or end is None or start >= end) and (start or end is not None):
            raise ValueError("needs a start and a later end, or neither", "mend its times")
        return start or 0.0, end


def is_time_title(title: str) -> bool:
    """Return whether a title, as words in small letters, is a usual one for a start or an end."""
    return len(title) > 4 and any(_TITLES[role].fullmatch(title) for role in ("start", "end", "offset"))


def find_time_columns(rows: Sequence[list[str]], titles: Sequence[str], files_repeat: bool, path: Path) -> TimeColumns:
    """Find the times by their titles, and warn of any that are not used.

    If recordings have several rows, two neighbouring columns that run from earlier to later times need no titles.
    """
    sample = rows[:_SAMPLE_ROWS]
    width = max(map(len, sample), default=0)
    cells = [[row[column].strip() for row in sample if column < len(row)] for column in range(width)]
    numeric = [any(cell[:1].isdigit() or cell[1:2].isdigit() for cell in column) for column in cells]
    titled = {
        role: column
        for column, title in reversed(list(enumerate(titles[:width])))
        for role, pattern in _TITLES.items()
        if numeric[column] and pattern.fullmatch(title[:80])
    }
    if "offset" in titled:
        titled.setdefault("end" if "start" in titled else "start", titled.pop("offset"))
    roles = ("start", "end" if "end" in titled else "duration") if "start" in titled else ()  # an end alone is a length
    if not (columns := {role: titled[role] for role in roles if role in titled}):
        pair = next((pair for pair in pairwise(range(width)) if _run_forward(*(cells[each] for each in pair))), ())
        unused = [n for n, title in enumerate(titles[:width]) if numeric[n] and _LOOKS_TIMED.search(title)]
        names = some_of(titles[n] if n < len(titles) else str(n + 1) for n in pair or unused)
        if pair and files_repeat:
            log.warning("%s: the columns %s are read as start and end; title them so to confirm it", path, names)
            columns = dict(zip(("start", "end"), pair, strict=True))
        elif names:
            log.warning("%s: not read as times: the column %s; for that, title two `start` and `end`", path, names)
    written = (row[column] for row in rows for column in columns.values() if column < len(row))
    return TimeColumns(columns, titles, _decimal_mark(written))


def _run_forward(starts: Sequence[str], ends: Sequence[str]) -> bool:
    """Return whether two columns hold times with fractions or minutes, each start before its end."""
    with suppress(ValueError):
        pairs = zip(starts, ends, strict=True)
        is_ordered = all(_seconds(start, "", "") < _seconds(end, "", "") for start, end in pairs)
        return is_ordered and all(any(not cell.isdecimal() for cell in column) for column in (starts, ends))
    return False


def _decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that a cell shows beyond doubt. Else return `?` if some are whole numbers, or ""."""
    has_whole = False
    for cell in cells:
        if (time := _TIME.fullmatch(_SPACED_GROUPS.sub("", cell.strip()))) and not time[2]:
            number = time[3]
            has_whole |= number.isdecimal() and int(number) > 0
            if mark := re.sub(r"\d", "", number)[-1:]:
                is_grouped = _GROUPED[mark].fullmatch(number) is not None
                if is_grouped == (number.count(mark) > 1):
                    return {".": ",", ",": "."}[mark] if is_grouped else mark
    return "?" if has_whole else ""


def _seconds(cell: str, mark: str, title: str) -> float:
    not_a_time = ValueError(f"{cell.strip()[:40]!r} is not a time", "write seconds such as 62.5, or 00:01:02.5")
    if not (time := _TIME.fullmatch(_SPACED_GROUPS.sub("", cell.strip().replace("٫", ".")))):
        raise not_a_time
    hours, minutes, number, exponent, unit = time.groups("")
    in_milliseconds = not minutes and (unit == "ms" or (not unit and _MILLISECONDS.search(title) is not None))
    whole, fraction = number, ""
    if marks := re.sub(r"\d", "", number):
        could_group = not minutes and _GROUPED[marks[-1]].fullmatch(number)
        if could_group and number.count(",") == 1 and mark == "?" and not in_milliseconds:
            raise ValueError(f"{number} may have a decimal comma or count thousands", "write times as 1.2 or 1200")
        if not (could_group and (len(marks) > 1 or mark in set(".,") - {marks} or (in_milliseconds and mark != marks))):
            whole, _, fraction = number.rpartition(marks[-1])
    if not (whole + fraction).isdecimal() and not any(each.fullmatch(whole) for each in _GROUPED.values()):
        raise not_a_time
    seconds = float(f"{re.sub('[.,]', '', whole) or 0}.{fraction or 0}{exponent}")
    return seconds / 1000 if in_milliseconds else 3600 * int(hours or 0) + 60 * int(minutes or 0) + seconds
