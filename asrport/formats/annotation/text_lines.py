"""What was said in a text file, without the times, ids, titles and glosses that its layout may add."""

import re
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from asrport.errors import InputError, log, some_of
from asrport.formats.annotation import trn
from asrport.formats.annotation.clip_table import TABLE_SUFFIXES, are_ids, sentence_column
from asrport.formats.annotation.ctm import parse_ctm
from asrport.formats.annotation.labels import words_of
from asrport.formats.annotation.layout import detect_layout
from asrport.formats.annotation.stm import parse_stm
from asrport.formats.annotation.subtitles import parse_subtitles
from asrport.formats.htk.lab import parse_lab
from asrport.formats.htk.mlf import parse_mlf
from asrport.formats.table import parse_cells
from asrport.formats.text import numbered_lines

_CLOCK = r"\d{1,3}:\d\d(?::\d\d)?(?:[.,]\d+)?"
_SPAN = r"\d+[.,]\d+(?:\s+|[;,])\d+[.,]\d+(?:\s+|[;,]|$)"
_STAMP = re.compile(rf"[\[(]?{_CLOCK}(?: ?(?:-->|[-–]| ) ?{_CLOCK})?[\])]?(?:\s+|$)|{_SPAN}")
_SPEAKER = re.compile(r"\*?([A-Z]\w{0,19}(?: \d)?):\s+")
_MARKER = re.compile(r"\\([a-z_]+)\d?(?:\s+|$)")
_SPOKEN_MARKERS = ("tx", "t", "trs", "txt", "lx")  # the surest first
_CUE = re.compile(rf"^{_CLOCK} --> {_CLOCK}(?: \w+:\S+)*+ *$", re.MULTILINE)
_LABEL = re.compile(r"[-+.\d]\S*\s+[-+.\d](?!(?:[^\t]*\t){2}[^-\d])")  # two times, but not a speaker and a text
_SAMPLE_LINES = 200


def text_lines(text: str, path: Path, columns: Sequence[str] = (), is_transcript: bool = False) -> list[str]:
    """Return the lines of plain text, or the words of each entry of a table, label file, MLF, trn, STM or CTM file.

    `columns` names a column or Toolbox's marker. In one recording's transcript, words after a tab are no gloss.
    """
    text = re.sub(r"(?m)^\\\t.*", "", text)  # the frequencies under one of Audacity's labels
    lines = [line.strip() for line in text.split("\n")]
    sample = [line for line in lines[: 5 * _SAMPLE_LINES] if line][:_SAMPLE_LINES]
    if not is_transcript and "\\data\\" in lines and "\\1-grams:" in lines:
        raise InputError("is an ARPA model, not a text", "give its text; --mix takes a model only as a file", path)
    if sample and (entries := _listed(text, sample, path)) is not None:
        return [" ".join(word for word in words if word not in ("<s>", "</s>")) for words in entries]
    if 2 * sum(bool(_MARKER.match(line)) for line in sample) > len(sample):
        return _toolbox_fields(text, path, columns)
    is_table = path.suffix.lower() in TABLE_SUFFIXES
    if not is_table and sample and ("#" in sample or _LABEL.match(sample[0])):
        words = words_of(parse_lab(list(numbered_lines(text)), path))
        if len(words) < len(text.split()):  # else it has no times
            return words if any(" " in word for word in words) else [" ".join(words)]
    if is_table or 2 * sum("\t" in line for line in sample) > len(sample):
        rows, delimiter = parse_cells(text, path, "" if is_table else "\t")
        cells = sentence_column(rows, delimiter, path, columns if is_table else (), may_be_glossed=not is_transcript)
        if cells is not None:
            return [cell.strip() for cell in cells]
    if 3 * sum(bool(_STAMP.match(line)) for line in sample) >= max(len(sample), 4):
        return _without_speakers([line[stamp.end() :] if (stamp := _STAMP.match(line)) else line for line in lines])
    if _start_with_ids(sample):
        log.warning("%s: the first word of each line is taken for an id or a number, and is left out", path)
        return ["".join(line.split(maxsplit=1)[1:]) for line in lines]
    return _without_speakers(lines)


def _toolbox_fields(text: str, path: Path, wanted: Sequence[str]) -> list[str]:
    r"""Return a Toolbox file's fields with the `wanted` marker, or else with that of texts (`\tx`) or headwords."""
    fields = re.findall(r"(?m)^\\(\S+)(.*(?:\n(?!\\).*)*+)", text)
    markers = dict.fromkeys(marker for marker, _ in fields)
    if not (chosen := [name for name in wanted or _SPOKEN_MARKERS if name.lstrip("\\") in markers]):
        remedy = f"name the one of what was said with --tier, or remove them: it has {some_of(markers)}"
        raise InputError("has backslash markers, as Toolbox's files do", remedy, path)
    return [" ".join(field.split()) for marker, field in fields if marker == chosen[0].lstrip("\\")]


def _without_speakers(lines: list[str]) -> list[str]:
    """Return the lines without `Ana:` at their start, if most have one and the same few names recur."""
    sample = list(islice(filter(None, lines), _SAMPLE_LINES))
    names = [label[1] for line in sample if (label := _SPEAKER.match(line))]
    if 2 * len(names) <= len(sample) or len(set(names)) > (len(names) + 1) // 2 or len(set(names)) < 2:
        return lines
    return [line[label.end() :] if (label := _SPEAKER.match(line)) else line for line in lines]


def _listed(text: str, sample: Sequence[str], path: Path) -> list[list[str]] | None:
    """Return the words of each entry, if the text is surely subtitles, an MLF, or in one of NIST's formats."""
    if _CUE.search("\n".join(sample[:8])):
        return [label.text.split() for voice in parse_subtitles(text, path) for label in voice.intervals]
    layout = detect_layout("\n".join(sample), path)
    has_times = path.suffix.lower() == f".{layout}" or all(re.search(r"\s\d+\.\d|^;;", line) for line in sample[:5])
    if layout == "mlf":
        return [words_of(labels) for _, labels in parse_mlf(text, path)]
    if layout == "trn" and (
        path.suffix.lower() == ".trn" or all(re.search(r"\d[^()]{0,40}\)$|^;;", s) for s in sample)
    ):
        return [_first_choices(words) for _, _, words in trn.parse_trn(text, path)]
    if layout == "stm" and has_times:
        return [_first_choices(segment.words or []) for segment in parse_stm(text, path)]
    if layout == "ctm" and has_times:
        recordings: dict[tuple[str, str], list[str]] = {}
        for word in parse_ctm(text, path):
            recordings.setdefault(word[:2], []).append(word.word)
        return list(recordings.values())
    return None


def _first_choices(words: Sequence[str]) -> list[str]:
    """Return the words with the first of each set of alternatives."""
    kept, is_later = [], list[bool]()
    for word in words:
        if word == trn.OPEN:
            is_later.append(False)
        elif word in (trn.OR, trn.CLOSE):
            is_later[-1:] = [True] * (word == trn.OR)
        elif word != trn.NOTHING and not any(is_later):
            kept.append(word)
    return kept


def _start_with_ids(lines: Sequence[str]) -> bool:
    rows = [line.split(maxsplit=2) for line in lines]
    firsts, seconds = [row[0] for row in rows], [row[1] for row in rows if row[1:]]
    are_distinct = len(set(firsts)) == len(firsts) > 2 and 2 * len(seconds) > len(rows)
    return are_distinct and are_ids(firsts) and 2 * sum(any(map(str.isdigit, word)) for word in seconds) < len(seconds)
