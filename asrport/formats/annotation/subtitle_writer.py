"""Writing subtitles: SubRip (SRT) and WebVTT."""

from collections.abc import Sequence
from html import escape

from asrport.formats.annotation.cues import on_lines
from asrport.formats.annotation.labels import IGNORED, Label, Tier
from asrport.formats.annotation.subtitles import escape_srt


def format_srt(voices: Sequence[Tier]) -> str:
    """Return SubRip text for the tiers, one a speaker, merged in time order. Speakers are not named."""
    return "".join(
        f"{number}\n{_times(label, ',')}\n{escape_srt(on_lines(label.text.replace('-->', '->')))}\n\n"
        for number, (_, label) in enumerate(in_time_order(voices), 1)
    )


def format_vtt(voices: Sequence[Tier]) -> str:
    """Return WebVTT text for the tiers, one a speaker. Speakers are named if there are several."""
    cues = ["WEBVTT\n\n"]
    for name, label in in_time_order(voices):
        voice = f"<v {escape(' '.join(name.split()), quote=False)}>" if name.strip() and len(voices) > 1 else ""
        text = escape(on_lines(label.text), quote=False).replace(
            "\\", "&#92;"
        )  # converters leave SubRip's `\N` in WebVTT
        cues.append(f"{_times(label, '.')}\n{voice}{text}\n\n")
    return "".join(cues)


def in_time_order(voices: Sequence[Tier]) -> list[tuple[str, Label]]:
    """Return (tier name, label) for every label with text, in time order and with its text on one line."""
    lines = ((t.name, label._replace(text=" ".join(label.text.split()))) for t in voices for label in t.intervals)
    spoken = (line for line in lines if line[1].text and line[1].text not in IGNORED)
    return sorted(spoken, key=lambda line: line[1].start or 0.0)


def _times(label: Label, point: str) -> str:
    start, end = (max(round(1000 * (time or 0.0)), 0) for time in (label.start, label.end))
    return " --> ".join(
        f"{time // 3_600_000:02}:{time // 60_000 % 60:02}:{time // 1000 % 60:02}{point}{time % 1000:03}"
        for time in (start, end)
    )
