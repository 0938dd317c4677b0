"""TalkBank's CHAT transcripts (`.cha`): the speakers' lines and their time bullets."""

import re
from collections.abc import Iterator
from pathlib import Path

from asrport.errors import InputError
from asrport.formats.annotation.labels import MAX_ANNOTATION_BYTES, Label
from asrport.formats.text import read_text

_MAIN_LINE = re.compile(r"\*([^\s:]{1,40}):")
_BULLET = re.compile(r"\x15([^\x15]*)\x15|•([^•\s]*)•")  # CLAN shows U+0015 as •, which copying keeps
_TIMES = re.compile(r"(?:%(?:snd|mov):.*_)?(\d{1,12})_(\d{1,12})-?")
_PROSODY = re.compile(r"[⌈⌉⌊⌋][2-9]?|[↑↓⇗↗→↘⇘∞≈≋≡∙∆∇⁎⁇°◉▁▔☺♋∬∮§≠‡„ˈˌ]|↫[^↫\s]*↫")
_COMPOUND = re.compile(r"(?<=\w)[+_](?=\w)")
_INSIDE_WORD = re.compile(r"(\[[^\[\]]*\]|[&@(][^\s\[]*)|(?<=[^\W\d])[:^]+")


def read_chat(path: Path) -> list[tuple[str, Label]]:
    """Return each utterance after its speaker's code, in the file's order. One with no bullet has no times.

    Headers and dependent tiers are skipped, and marks of prosody are removed. Other codes stay in the text.
    """
    lines = list(_joined_lines(read_text(path, MAX_ANNOTATION_BYTES)))
    if not any(line.startswith("@Begin") or _MAIN_LINE.match(line) for _, line in lines):
        raise InputError("is not a CHAT transcript", "write lines such as `*MOT:<tab>hello .`", path)
    utterances = []
    for number, line in lines:
        if main := _MAIN_LINE.match(line):
            utterances += [(main[1], label) for label in _labels(line[main.end() :], path, number)]
        elif line.startswith("*"):
            raise InputError("has no speaker's code", "start the line as in `*MOT:<tab>`", path, number)
    return utterances


def _joined_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each header or tier, with the lines that continue it."""
    number = 1
    for block in re.split(r"\n(?=[*%@])", text):
        yield number, " ".join(block.split())
        number += block.count("\n") + 1


def _labels(line: str, path: Path, number: int) -> Iterator[Label]:
    """Yield the text before each bullet, with its times. A terminator or code after the last bullet is dropped."""
    position = 0
    for bullet in _BULLET.finditer(line):
        if not (times := _TIMES.fullmatch(bullet[1] or bullet[2] or "")):
            if bullet[0][1] == "%":  # it links a picture or a text
                continue
            raise InputError("has a time bullet that cannot be read", "mend it in CLAN", path, number)
        start, end = int(times[1]) / 1000, int(times[2]) / 1000
        yield Label(_spoken(line[position : bullet.start()]), start, max(start, end))
        position = bullet.end()
    rest = _spoken(line[position:])
    if not position or re.search(r"\w", re.sub(r"\[[^\[\]]*\]", "", rest)):
        yield Label(rest)


def _spoken(text: str) -> str:
    """Remove links, prosody, lengthening and the `0` of an act without speech, and divide compounds."""
    text = _INSIDE_WORD.sub(r"\1", _PROSODY.sub("", _BULLET.sub("", text)))
    return " ".join(word for word in _COMPOUND.sub(" ", text).split() if word != "0")
