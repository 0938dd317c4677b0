"""Writing Praat's TextGrids, in the long text format."""

from collections import deque
from collections.abc import Iterator, Sequence

from asrport.formats.annotation.labels import Label, Tier, middle_of, span_of
from asrport.formats.annotation.textgrid import StoredTier
from asrport.formats.annotation.trigraphs import escape_backslashes

_SNAP = 1e-6  # seconds: a boundary this near an existing one moves onto it


def format_textgrid(tiers: Sequence[Tier], duration: float, kept: Sequence[StoredTier] = ()) -> str:
    """Return a TextGrid of the `kept` tiers as they are, and then the new `tiers`.

    In the new ones, gaps become empty intervals and overlaps are trimmed, as Praat allows neither.
    """
    ends = [label.end for tier in tiers for label in tier.intervals if label.end is not None]
    start, end = (
        min([0.0, *(tier.start for tier in kept)]),
        max([round(max([duration, *ends]), 7), *(tier.end for tier in kept)]),
    )
    every = [*kept, *(stored_tier(tier, end) for tier in tiers)]
    head = (
        'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'
        f"xmin = {_time(start)} \nxmax = {_time(end)} \ntiers? <exists> \nsize = {len(every)} \nitem []: \n"
    )
    return head + "".join(part for number, tier in enumerate(every, 1) for part in _tier_parts(number, tier))


def stored_tier(tier: Tier, end: float) -> StoredTier:
    """Return a tier as intervals that cover 0 to `end` seconds, with gaps filled and overlaps trimmed."""
    return StoredTier(tier.name, False, 0.0, end, list(_tiled(tier.intervals, end)))


def filled_tier(tier: StoredTier, labels: Sequence[Label]) -> StoredTier:
    """Return the tier with each label in the empty interval that holds it, which is divided if it is longer.

    The tier grows to hold labels past its end. A label on an interval that has text raises ValueError.
    """
    pending, intervals = deque(sorted(labels, key=lambda label: label.start or 0.0)), list[Label]()
    covered = span_of(tier.labels[-1])[1] if tier.labels else tier.start
    if beyond := [round(span_of(label)[1], 7) for label in labels if middle_of(label) >= covered]:
        tier = tier._replace(end=(end := max(tier.end, *beyond)), labels=[*tier.labels, Label("", covered, end)])
    for interval in tier.labels:
        reached, last, before = interval.start or 0.0, interval.end or 0.0, len(intervals)
        while pending and middle_of(pending[0]) < last:
            label = pending.popleft()
            if interval.text.strip():
                raise ValueError(f"has no room for a text at {label.start:.2f} s on the tier {tier.name}")
            start, end = round(label.start or 0.0, 7), round(label.end or 0.0, 7)
            start, end = start if start > reached + _SNAP else reached, end if end < last - _SNAP else last
            intervals += [Label("", reached, start)] * (start > reached)
            intervals.append(Label(escape_backslashes(label.text), start, end))
            reached = end
        if reached < last or len(intervals) == before:
            intervals.append(interval._replace(start=reached))
    return tier._replace(labels=intervals)


def _tier_parts(number: int, tier: StoredTier) -> Iterator[str]:
    kind, items = ("TextTier", "points") if tier.is_points else ("IntervalTier", "intervals")
    yield (
        f'    item [{number}]:\n        class = "{kind}" \n        name = {_string(tier.name)} \n'
        f"        xmin = {_time(tier.start)} \n        xmax = {_time(tier.end)} \n"
        f"        {items}: size = {len(tier.labels)} \n"
    )
    for index, label in enumerate(tier.labels, 1):
        start, text = _time(label.start or 0.0), _string(label.text)
        if tier.is_points:
            yield f"        points [{index}]:\n            number = {start} \n            mark = {text} \n"
        else:
            yield (
                f"        intervals [{index}]:\n            xmin = {start} \n"
                f"            xmax = {_time(label.end or 0.0)} \n            text = {text} \n"
            )


def _tiled(labels: Sequence[Label], duration: float) -> Iterator[Label]:
    """Intervals of some length that cover 0 to `duration` exactly once."""
    reached = 0.0
    for label in sorted(labels, key=lambda label: label.start or 0.0):
        start, end = max(reached, round(label.start or 0.0, 7)), round(label.end or 0.0, 7)
        if end > start:
            if start > reached:
                yield Label("", reached, start)
            yield Label(escape_backslashes(label.text), start, end)
            reached = end
    if reached < duration or not reached:
        yield Label("", reached, duration)


def _time(seconds: float) -> str:
    """Format a time, with all the digits that a user's boundary has."""
    short = f"{seconds:.7f}".rstrip("0").rstrip(".")
    return short if float(short) == seconds else repr(float(seconds))


def _string(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
