"""SubRip (`.srt`) and WebVTT (`.vtt`) subtitles."""

import html
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.annotation.labels import MAX_ANNOTATION_BYTES, Label, Tier, check_tier_count
from asrport.formats.text import decode_as_written, plain_text, read_bytes

_CLOCK = r"(?:(\d{1,4}):)?(\d{1,3}):(\d{1,2})(?:[.,](\d{1,9}))?"
_TIMING = re.compile(rf"{_CLOCK}\s*-{{1,2}}>\s*{_CLOCK}(?:\s.*)?")
_VOICE = re.compile(r"<v(?:\.[^\s<>]*)?\s([^<>]*)>")
_READING = re.compile(r"<r[tp](?:[.\s][^<>]*)?>(?s:.*?)(?:</r[tp]>|</ruby>|\Z)")
# Other text in angle brackets, such as <laugh>, is a remark and stays.
_MARKUP = re.compile(r"</?(?:[ibuscv]|font|lang|ruby|span)(?:[.\s][^<>]*)?>|<[\d:.]+>|\{\\[^{}]*\}", re.IGNORECASE)
_LINE_BREAK = re.compile(r"<br ?/?>|\\N")
_ENTITY = re.compile(r"&#?\w{1,32};")
_NOT_A_CUE = re.compile(r"WEBVTT|(?:NOTE|STYLE|REGION)(?:\s|$)")
_ANY_MARKUP = "|".join([_MARKUP.pattern, _VOICE.pattern, _LINE_BREAK.pattern, _ENTITY.pattern, r"<r[tp]\b"])
_OPENS_MARKUP = re.compile(f"(?={_ANY_MARKUP}).", re.IGNORECASE)
_JOINER = "\u2060"
_ESCAPED = re.compile(rf"([<&{{\\]){_JOINER}")
_ROLL_LINES = 4  # the most that rolling captions show at once
_ROLL_GAP_SECONDS = 1.0
_FLASH_SECONDS = 0.05


class _Cue(NamedTuple):
    start: float
    end: float
    lines: list[str]


def read_subtitles(path: Path) -> list[Tier]:
    """Return a tier for each voice that WebVTT names, and a nameless one for the other cues.

    Markup is removed, and so is what rolling captions repeat.
    """
    return parse_subtitles(decode_as_written(read_bytes(path, MAX_ANNOTATION_BYTES), path), path)


def parse_subtitles(written: str, path: Path) -> list[Tier]:
    """Parse the text of a file that `read_subtitles` reads."""
    voices = defaultdict[str, list[_Cue]](list)
    for cue in _cues(plain_text(_ESCAPED.sub(lambda sign: f"&#{ord(sign[1])};", written)), path):
        unvoiced, *rest = _VOICE.split("\n".join(cue.lines))
        parts = defaultdict[str, list[str]](list)
        for voice, text in [("", unvoiced), *zip(rest[::2], rest[1::2], strict=True)]:
            if lines := _plain_lines(text):
                parts[" ".join(_plain_lines(voice))] += lines
        for voice, lines in parts.items():
            voices[voice].append(cue._replace(lines=lines))
    check_tier_count(len(voices), path)
    return [Tier(voice, list(_unrolled(sorted(cues, key=lambda c: c.start))), voice) for voice, cues in voices.items()]


def escape_srt(text: str) -> str:
    """Return the text with an invisible word joiner in whatever looks like markup, since SubRip has no escapes."""
    return _OPENS_MARKUP.sub(rf"\g<0>{_JOINER}", text)


def _unrolled(cues: list[_Cue]) -> Iterator[Label]:
    """Yield the cues as labels. If the captions roll, each keeps only its new words.

    They roll if many cues add to the text of the one before, or flash it again. People repeat themselves less often.
    """
    words = [" ".join(cue.lines).split() for cue in cues]
    repeats = [0, *(_repeated_words(before, cue) for before, cue in pairwise(cues))]
    rolled = sum(
        count > 0 and (count < len(own) or cue.end - cue.start < _FLASH_SECONDS)
        for cue, own, count in zip(cues, words, repeats, strict=True)
    )
    rolls = rolled >= max(2, len(cues) / 3)
    for cue, own, count in zip(cues, words, repeats, strict=True):
        if new := own[count if rolls else 0 :]:
            yield Label(" ".join(new), cue.start, cue.end)


def _repeated_words(before: _Cue, cue: _Cue) -> int:
    """Return how many of a cue's first words are the last lines of the cue just before it."""
    if cue.start - before.end > _ROLL_GAP_SECONDS:
        return 0
    text = " ".join(cue.lines) + " "
    endings = (" ".join(before.lines[-count:]) + " " for count in range(_ROLL_LINES, 0, -1))
    return next((ending.count(" ") for ending in endings if text.startswith(ending)), 0)


def _cues(text: str, path: Path) -> list[_Cue]:
    """A cue runs from its times to the next cue's number or name, so a stray or missing blank line loses nothing."""
    lines = [line.strip() for line in text.split("\n")]
    is_vtt = text.lstrip().startswith("WEBVTT")
    timings = [_TIMING.fullmatch(line) for line in lines]
    written = [place for place, line in enumerate(lines) if line]
    cues: list[_Cue] = []
    in_note = False
    for place, following in zip(written, [*written[1:], None], strict=False):
        line, opens_block = lines[place], place == 0 or not lines[place - 1]
        if timing := timings[place]:
            start, end = _seconds(*timing.groups()[:4]), _seconds(*timing.groups()[4:])
            if end < start:
                raise InputError("the subtitle ends before it starts", "mend its times", path, place + 1)
            cues.append(_Cue(start, end, []))
            in_note = False
        elif "-->" in line and line[0].isdigit():
            raise InputError("has times that cannot be read", "write 00:01:02,500 --> 00:01:04,000", path, place + 1)
        elif is_vtt and opens_block and _NOT_A_CUE.match(line):
            in_note = True
        elif cues and not in_note:
            before_times = following is not None and timings[following] is not None
            is_number = not is_vtt and line.isdecimal() and (opens_block or following == place + 1)
            if not (before_times and (is_number or (is_vtt and opens_block and following == place + 1))):
                cues[-1].lines.append(line)
    if not cues and written and not is_vtt:
        raise InputError("holds no subtitles", "save it as SRT or WebVTT, or as .txt if it has no times", path)
    return cues


def _seconds(hours: str | None, minutes: str, seconds: str, fraction: str | None) -> float:
    return round(3600 * int(hours or 0) + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}"), 6)


def _plain_lines(text: str) -> list[str]:
    """Return the lines that hold text, without markup or ruby readings, and with character references decoded."""
    bare = _MARKUP.sub("", _READING.sub("", _LINE_BREAK.sub("\n", text)))
    lines = plain_text(_ENTITY.sub(lambda entity: html.unescape(entity[0]), bare)).split("\n")
    return [" ".join(words) for line in lines if (words := line.split())]
