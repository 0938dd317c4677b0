"""Reading a corpus's labels from an MLF, a CTM file or TextGrids, with their times and at the level of phones."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from asrport.corpus.phone_labels import is_pause
from asrport.corpus.tier_names import Role, role_of
from asrport.corpus.transcript_files import split_words
from asrport.corpus.utterance import Corpus, Level, Utterance
from asrport.errors import InputError, Skipped, some_of
from asrport.formats.annotation.ctm import CtmWord, parse_ctm
from asrport.formats.annotation.labels import Label, Tier, has_two_levels, word_labels
from asrport.formats.annotation.textgrid import find_textgrids, read_textgrid
from asrport.formats.file_names import as_text, utterance_ids
from asrport.formats.htk.mlf import HEADER, MlfIndex, parse_mlf
from asrport.formats.text import read_text

_STATE = re.compile(r"(.+)\[(\d+)\]")
_OVERLAP_SECONDS = 0.011  # what rounding to hundredths may leave

_Finder = Callable[[Utterance], tuple[list[Label], Level]]
"""Returns an utterance's labels, timed from its start, and their level. It raises InputError if there are none."""


def with_labels(corpus: Corpus, path: Path, level: Level, timed: bool, skipped: Skipped) -> Corpus:
    """Return the corpus with the labels at `path` in place of its transcripts. An utterance without any is skipped.

    Where there are both words and phones, the phones are taken unless `level` is words. Times are kept only if `timed`.
    """
    find, utterances, faults = _finder(path, level), [], {}
    for utterance in corpus.utterances:
        try:
            labels, found = find(utterance)
            labels = _checked(labels, path) if timed else [one._replace(start=None, end=None) for one in labels]
        except InputError as error:
            faults[utterance.id] = error
            continue
        texts = [one.word for one in labels if one.word] or [one.text for one in labels]
        words = split_words(text for text in texts if not is_pause(text))
        utterances.append(replace(utterance, words=words, labels=tuple(labels), level=found))
    if not utterances:
        name, fault = next(iter(faults.items()))
        raise InputError(f"has no usable labels for any utterance; for {name}, {fault.cause}", fault.remedy, path)
    for name, fault in faults.items():
        skipped.add(name, fault)
    return replace(corpus, utterances=tuple(utterances))


def _finder(path: Path, level: Level) -> _Finder:
    if path.is_dir() or path.suffix.lower() == ".textgrid":
        return _in_textgrids(path, level)
    text = read_text(path)
    if text.lstrip().startswith(HEADER) or path.suffix.lower() == ".mlf":
        return _in_mlf(text, path, level)
    try:
        return _in_ctm(text, path, level)
    except InputError as error:
        if path.suffix.lower() == ".ctm":
            raise
        raise InputError("is not an MLF, a TextGrid or a CTM file", f"in CTM, {error.remedy}", path) from None


def _checked(labels: list[Label], path: Path) -> list[Label]:
    """Return the labels, or raise InputError unless each has both its times and follows the one before."""
    reached = 0.0
    for text, start, end, *_ in labels:
        if start is None or end is None:
            raise InputError(f"the label {text} lacks a start or an end", "give labels without times with -I", path)
        if start < reached - _OVERLAP_SECONDS or end < start:
            raise InputError(f"the label {text} at {start:.2f} s overlaps another", "give one speaker's labels", path)
        reached = end
    return labels


def _in_mlf(text: str, path: Path, level: Level) -> _Finder:
    index = MlfIndex(parse_mlf(text, path))

    def find(utterance: Utterance) -> tuple[list[Label], Level]:
        if not (labels := index.find(f"{utterance.id}.lab") or index.find(utterance.audio.as_posix())):
            raise InputError("there are no labels", f'add an entry "*/{utterance.id}.lab"', path)
        if labels[0].word and all(re.fullmatch(r"s\d+", one.text) for one in labels):
            raise InputError("the labels are states without phones", "run HVite with -m or with -f, not both", path)
        are_states = all(_STATE.fullmatch(one.text) or one.start == one.end is not None for one in labels)
        labels = _states_joined(labels) if are_states else labels
        if not (are_states or has_two_levels(labels)):
            return word_labels(labels), level
        return (_words_of_phones(labels), level) if level == "words" else (labels, "phones")

    return find


def _states_joined(states: Sequence[Label]) -> list[Label]:
    """Return the phones of `HVite -f`'s labels, `a[2]`, `a[3]` and so on. Each phone is entered at its state 2."""
    phones: list[Label] = []
    for label in states:
        name, number = match.groups() if (match := _STATE.fullmatch(label.text)) else (label.text, "2")
        if phones and phones[-1].text == name and number != "2":
            phones[-1] = phones[-1]._replace(end=label.end)
        else:
            phones.append(label._replace(text=name))
    return phones


def _words_of_phones(phones: Sequence[Label]) -> list[Label]:
    """Return the words that start on these phones, each ending with its last phone that is not a pause."""
    words: list[Label] = []
    for phone in (one for one in phones if not is_pause(one.text)):
        if phone.word:
            words.append(Label(phone.word, phone.start, phone.end))
        elif words:
            words[-1] = words[-1]._replace(end=phone.end)
    return words


def _in_ctm(text: str, path: Path, level: Level) -> _Finder:
    rows: dict[str, list[CtmWord]] = defaultdict(list)
    for row in sorted(parse_ctm(text, path), key=lambda row: row.start):
        rows[row.recording].append(row)

    def find(utterance: Utterance) -> tuple[list[Label], Level]:
        [recording], channel = utterance_ids([utterance.recording_key]), utterance.channel
        name = next((name for name in (recording, utterance.id, utterance.recording) if name in rows), None)
        if name is None:
            raise InputError("there are no labels", f"start its lines with {recording}", path)
        own = (row for row in rows[name] if channel is None or row.channel in (str(channel + 1), chr(65 + channel)))
        labels = [Label(row.word, row.start, row.start + row.duration) for row in own]
        return labels if name == utterance.id != recording else _within(labels, utterance), level

    return find


def _in_textgrids(path: Path, level: Level) -> _Finder:
    files, read = find_textgrids(path), cache(read_textgrid)

    def find(utterance: Utterance) -> tuple[list[Label], Level]:
        names = as_text(utterance.recording), utterance.id, as_text(utterance.audio.stem)
        if not (file := next(filter(None, map(files.get, names)), None)):
            raise InputError("there are no labels", f"add {names[0]}.TextGrid", path)
        tiers = read(file)
        words, phones = (_tier(tiers, role, utterance, file) for role in (Role.WORDS, Role.PHONES))
        if phones and level != "words":
            return _with_words(phones, words), "phones"
        if words and level != "phones":
            return words, "words"
        if len(tiers) == 1 and not (words or phones):
            return _within(tiers[0].intervals, utterance), level
        wanted = "words or phones" if level == "auto" else level
        raise InputError(f"no tier of {wanted} has labels", f"rename one of {some_of(t.name for t in tiers)}", file)

    return find


def _tier(tiers: Sequence[Tier], role: Role, utterance: Utterance, file: Path) -> list[Label]:
    """Return the utterance's labels in the tier of this role. Of several, that is the one named after its speaker."""
    named = [tier for tier in tiers if role_of(tier) is role]
    named = [tier for tier in named if tier.name.startswith(f"{utterance.speaker} - ")] or named
    filled = [labels for tier in named if (labels := _within(tier.intervals, utterance))]
    if len(filled) > 1:
        remedy = f"name the right one `{utterance.speaker} - {role.name.lower()}`"
        raise InputError(f"several tiers hold {role.name.lower()}", remedy, file)
    return filled[0] if filled else []


def _within(labels: Sequence[Label], utterance: Utterance) -> list[Label]:
    """Return a recording's labels with text whose middle is in the utterance, cut to it and timed from its start."""
    first, last = utterance.start, utterance.end or float("inf")
    spans = ((one.text, one.start or 0.0, one.end or 0.0) for one in labels if one.text)
    return [
        Label(text, max(start, first) - first, min(end, last) - first)
        for text, start, end in spans
        if first <= (start + end) / 2 < last
    ]


def _with_words(phones: Sequence[Label], words: Sequence[Label]) -> list[Label]:
    """Return the phones, with each word on the first phone whose middle lies after that word's start."""
    starts, marked, last = [word.start or 0.0 for word in words], [], -1
    for phone in phones:
        index = last if is_pause(phone.text) else bisect_right(starts, ((phone.start or 0) + (phone.end or 0)) / 2) - 1
        marked.append(phone._replace(word=words[index].text if index > last else None))
        last = index
    return marked
