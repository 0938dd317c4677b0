"""Reading a user's own ELAN file or TextGrid, a copy of which gets the new tiers."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from asrport.formats.annotation.elan import elan_tiers, media_offset, parse_elan
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid import StoredTier, read_stored_tiers, read_textgrid

ORIGINAL_SUFFIXES = (".eaf", ".textgrid")


@dataclass(frozen=True)
class Original:
    """A user's ELAN file (with its XML `document`) or TextGrid (with its tiers as `stored`).

    `tiers` are in the recording's time. The file's time 0 is `offset` seconds into the recording.
    """

    path: Path
    tiers: Sequence[Tier]
    document: Element | None = None
    offset: float = 0.0
    stored: Sequence[StoredTier] = ()


def read_original(path: Path | None, recording: Path) -> Original | None:
    """Read an ELAN file or a TextGrid. Return None for a transcript of any other kind."""
    if path is None or path.suffix.lower() not in ORIGINAL_SUFFIXES:
        return None
    if path.suffix.lower() == ".textgrid":
        return Original(path, read_textgrid(path), stored=read_stored_tiers(path))
    document = parse_elan(path)
    offset = media_offset(document, path, recording)
    tiers = [
        tier._replace(intervals=[_later(one, offset) for one in tier.intervals]) for tier in elan_tiers(document, path)
    ]
    return Original(path, tiers, document, offset)


def span_of(label: Label) -> tuple[float, float]:
    """Return a label's start and end in seconds, with 0 for a missing time."""
    return label.start or 0.0, label.end or 0.0


def whole_labels(tier: Tier) -> list[Label]:
    """Return a tier's labels, joining ELAN's annotations that subdivide one span without times of their own."""
    labels: list[Label] = []
    for label in tier.intervals:
        if labels and span_of(label)[1] <= span_of(labels[-1])[1]:
            labels[-1] = labels[-1]._replace(text=f"{labels[-1].text} {label.text}".strip())
        else:
            labels.append(label)
    return labels


def _later(label: Label, seconds: float) -> Label:
    start, end = span_of(label)
    return Label(label.text, start + seconds, end + seconds)
