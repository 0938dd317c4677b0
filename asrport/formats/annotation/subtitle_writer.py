"""Writing subtitles: SubRip (SRT) and WebVTT."""

from collections.abc import Sequence
from html import escape

from asrport.formats.annotation.labels import Label, Tier


def format_srt(voices: Sequence[Tier]) -> str:
    """Return SubRip text for the tiers, one a speaker, merged in time order. Speakers are not named."""
    return "".join(
        f"{number}\n{_times(label, ',')}\n{label.text.replace('-->', '->')}\n\n"
        for number, (_, label) in enumerate(in_time_order(voices), 1)
    )


def format_vtt(voices: Sequence[Tier]) -> str:
    """Return WebVTT text for the tiers, one a speaker. Speakers are named if there are several."""
    cues = ["WEBVTT\n\n"]
    for name, label in in_time_order(voices):
        voice = f"<v {escape(name, quote=False)}>" if name and len(voices) > 1 else ""
        cues.append(f"{_times(label, '.')}\n{voice}{escape(label.text, quote=False)}\n\n")
    return "".join(cues)


def in_time_order(voices: Sequence[Tier]) -> list[tuple[str, Label]]:
    """Return (tier name, label) for every label with text, in time order and with its text on one line."""
    lines = ((t.name, label._replace(text=" ".join(label.text.split()))) for t in voices for label in t.intervals)
    return sorted((line for line in lines if line[1].text), key=lambda line: line[1].start or 0.0)


def _times(label: Label, point: str) -> str:
    start, end = (max(round(1000 * (time or 0.0)), 0) for time in (label.start, label.end))
    return " --> ".join(
        f"{time // 3_600_000:02}:{time // 60_000 % 60:02}:{time // 1000 % 60:02}{point}{time % 1000:03}"
        for time in (start, end)
    )
