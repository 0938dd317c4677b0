"""SubRip (`.srt`) and WebVTT (`.vtt`) subtitles."""

import html
import re
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.text import plain_text, read_text

_CLOCK = r"(?:(\d{1,4}):)?(\d{1,3}):(\d{1,2})(?:[.,](\d{1,9}))?"
_TIMING = re.compile(rf"{_CLOCK}\s*-{{1,2}}>\s*{_CLOCK}(?:\s.*)?")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*)?\s([^<>]*)>")
_READING = re.compile(r"<rt[^<>]*>[^<>]*(?:</rt>)?")
# Other text in angle brackets, such as <laugh>, is a remark and stays.
_MARKUP = re.compile(r"</?(?:[ibuscv]|font|lang|ruby|span)(?:[.\s][^<>]*)?>|<[\d:.]+>|\{\\[^{}]*\}", re.IGNORECASE)
_LINE_BREAK = re.compile(r"<br ?/?>|\\N")
_ENTITY = re.compile(r"&#?\w{1,8};")
_NOT_A_CUE = re.compile(r"WEBVTT|(?:NOTE|STYLE|REGION)(?:\s|$)")


def read_subtitles(path: Path) -> list[Tier]:
    """Return a tier for each voice that WebVTT names, and a nameless one for the other cues. Markup is removed."""
    voices: dict[str, list[Label]] = {}
    for start, end, lines in _cues(read_text(path), path):
        unvoiced, *rest = _VOICE.split(" ".join(lines))
        parts: dict[str, str] = {}
        for voice, text in [("", unvoiced), *zip(rest[::2], rest[1::2], strict=True)]:
            if text := _plain(text):
                parts[_plain(voice)] = f"{parts.get(_plain(voice), '')} {text}".strip()
        for voice, text in parts.items():
            voices.setdefault(voice, []).append(Label(text, start, end))
    return [Tier(voice, sorted(cues, key=lambda cue: cue.start or 0.0), voice) for voice, cues in voices.items()]


def _cues(text: str, path: Path) -> list[tuple[float, float, list[str]]]:
    """A cue runs from its times to the next cue's number or name, so a stray or missing blank line loses nothing."""
    lines = [line.strip() for line in text.split("\n")]
    is_vtt = text.lstrip().startswith("WEBVTT")
    timings = [_TIMING.fullmatch(line) for line in lines]
    written = [place for place, line in enumerate(lines) if line]
    cues: list[tuple[float, float, list[str]]] = []
    in_note = False
    for place, following in zip(written, [*written[1:], None], strict=False):
        line, opens_block = lines[place], place == 0 or not lines[place - 1]
        if timing := timings[place]:
            start, end = _seconds(*timing.groups()[:4]), _seconds(*timing.groups()[4:])
            if end < start:
                raise InputError("the subtitle ends before it starts", "mend its times", path, place + 1)
            cues.append((start, end, []))
            in_note = False
        elif "-->" in line and line[0].isdigit():
            raise InputError("has times that cannot be read", "write 00:01:02,500 --> 00:01:04,000", path, place + 1)
        elif is_vtt and opens_block and _NOT_A_CUE.match(line):
            in_note = True
        elif cues and not in_note:
            before_times = following is not None and timings[following] is not None
            is_number = not is_vtt and line.isdecimal() and (opens_block or following == place + 1)
            if not (before_times and (is_number or (is_vtt and opens_block and following == place + 1))):
                cues[-1][2].append(line)
    if not cues and written and not is_vtt:
        raise InputError("holds no subtitles", "save it as SRT or WebVTT, or as .txt if it has no times", path)
    return cues


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return round(3600 * int(hours or 0) + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}"), 6)


def _plain(text: str) -> str:
    bare = _MARKUP.sub("", _READING.sub("", _LINE_BREAK.sub(" ", text)))
    return " ".join(plain_text(_ENTITY.sub(lambda entity: html.unescape(entity[0]), bare)).split())
