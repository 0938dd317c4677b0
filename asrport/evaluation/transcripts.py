"""References and hypotheses from text, trn, MLF, CTM and STM files, and from corpora, in one shape."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError, Skipped
from asrport.evaluation.normalisation import unpunctuated
from asrport.formats import kaldi, nbest
from asrport.formats.annotation import trn
from asrport.formats.annotation.ctm import CtmWord, parse_ctm
from asrport.formats.annotation.labels import Label, has_two_levels, word_labels
from asrport.formats.annotation.layout import detect_layout
from asrport.formats.annotation.stm import parse_stm
from asrport.formats.text import numbered_lines, read_text, refuse_markup

_CORPUS_SUFFIXES = (".eaf", ".textgrid", ".srt", ".vtt", ".cha", ".csv", ".tsv")
_WITH_CONFIDENCE = re.compile(r"(?:[^\t\n]+\t[^\t\n]*\t[01]\.\d+\s*(?:\n|$))++")  # as `adapt-online` prints
_LABEL_LINE = re.compile(r"\s*(?:\d+\.\d+\t\d+\.\d+\t|\d+ \d{4,} )")  # Audacity's or HTK's
_CTM_MARKS = {"<ALT_BEGIN>": trn.OPEN, "<ALT>": trn.OR, "<ALT_END>": trn.CLOSE}


class Passage(NamedTuple):
    """The reference or hypothesis of an utterance, or of a whole recording.

    `words` may hold the marks of `formats.annotation.trn`. `times` has the middle of each word, and `span` the start
    and end, in seconds. A turn is an annotation or subtitle, whose id only numbers it within its own file.
    A draft is text that a recogniser wrote in such a file, and that nobody has checked.
    `word_spans` has each word's start and end, where the file gives them.
    """

    id: str
    words: Sequence[str]
    speaker: str = ""
    recording: str = ""
    channel: str = ""
    span: tuple[float, float] | None = None
    times: Sequence[float] | None = None
    ignored: bool = False
    is_turn: bool = False
    is_draft: bool = False
    word_spans: Sequence[tuple[float, float]] | None = None


def read_transcripts(
    path: Path,
    layout: str | None = None,
    phones: bool = False,
    *,
    tier: str | Sequence[str] | None = None,
    is_hypothesis: bool = False,
) -> list[Passage]:
    """Read references or hypotheses from a file or a corpus.

    The format, `layout`, is detected from the content if it is None. `phones` chooses the level of an MLF that has two.

    A hypothesis need not have the tiers that `tier` names.
    """
    if (path / "text").is_file():
        path, layout = path / "text", "text"
    elif path.is_dir() or (layout is None and path.suffix.lower() in _CORPUS_SUFFIXES):
        if (passages := _from_corpus(path, tier, is_hypothesis)) is not None:
            return passages
    elif layout is None:
        refuse_markup(path)
    text = read_text(path)
    if text.startswith(nbest.MARK):
        return [Passage(name, words) for name, words in nbest.parse_best(text, path)]
    if layout is None and _LABEL_LINE.match(text) and (path.suffix.lower() == ".lab" or "." in text.split(None, 1)[0]):
        from asrport.formats.htk.lab import parse_lab  # it imports NumPy

        return [_from_labels(path.stem, parse_lab(list(numbered_lines(text)), path), phones)]
    layout = layout or detect_layout(text, path)
    if layout == "mlf":
        return _from_mlf(text, path, phones)
    readers = {"text": _from_text, "lines": _from_lines, "trn": _from_trn, "ctm": _from_ctm, "stm": _from_stm}
    return readers[layout](text, path)


def _from_text(text: str, path: Path) -> list[Passage]:
    """Read Kaldi's `text`, with speakers and times from `utt2spk` and `segments` beside it."""
    end = -1 if _WITH_CONFIDENCE.fullmatch(text.lstrip()) else None
    try:
        segments = [Passage(key, value.split()[:end]) for _, key, value in kaldi.parse_rows(text, path)]
    except InputError as error:
        remedy = f"{error.remedy}, or name the format `lines` if they have none"
        raise InputError(error.cause, remedy, path, error.line) from None
    speakers_file, segments_file = path.with_name("utt2spk"), path.with_name("segments")
    if path.name == "text" and speakers_file.is_file():
        speakers = kaldi.read_table(speakers_file)
        segments = [Passage(s.id, s.words, speakers.get(s.id, "")) for s in segments]
    if path.name == "text" and segments_file.is_file():
        spans = {
            key: kaldi.parse_segment(value, segments_file, n) for n, key, value in kaldi.read_keyed_rows(segments_file)
        }
        segments = [_placed(segment, spans.get(segment.id)) for segment in segments]
    return segments


def _from_corpus(path: Path, tier: str | Sequence[str] | None, is_hypothesis: bool) -> list[Passage] | None:
    """Read a corpus's transcripts. They are prose, so punctuation and remarks are dropped, as in training."""
    from asrport.corpus.read import read_transcribed  # as slow to import as the MLF reader
    from asrport.corpus.transcript_files import TierChoice
    from asrport.formats.file_names import as_text
    from asrport.phonetics.lexicon import Lexicon
    from asrport.phonetics.orthography_guess import with_orthography
    from asrport.phonetics.transcripts import resolve

    utterances = read_transcribed(path, Skipped(), TierChoice.of(tier, strict=not is_hypothesis))
    if utterances is None:
        return None
    segments, no_words = [], with_orthography(Lexicon({}), (utterance.words or () for utterance in utterances))
    for utterance in utterances:
        if (said := utterance.draft or utterance.words) is not None:
            tokens = (token.text for token in resolve(said, no_words) if not token.noise)
            words = [word for token in tokens for word in unpunctuated(token, no_words.orthography.letters)]
            segment = Passage(utterance.id, words, utterance.speaker, is_draft=bool(utterance.draft))
            if utterance.end is not None:
                recording = re.sub(r"\s", "_", as_text(utterance.recording))
                segment = segment._replace(recording=recording, span=(utterance.start, utterance.end), is_turn=True)
            segments.append(segment)
    if not segments:
        raise InputError("holds no transcripts", "put a .txt, .eaf or .TextGrid file beside each recording", path)
    return segments


def _placed(segment: Passage, place: kaldi.KaldiSegment | None) -> Passage:
    if place is None:
        return segment
    channel = "" if place.channel is None else str(place.channel + 1)
    return segment._replace(recording=place.recording, channel=channel, span=(place.start, place.end or math.inf))


def _from_lines(text: str, path: Path) -> list[Passage]:
    return [Passage(str(number), line.split()) for number, line in enumerate(text.rstrip().split("\n"), 1)]


def _from_trn(text: str, path: Path) -> list[Passage]:
    return _distinct(((line, Passage(name, words)) for line, name, words in trn.parse_trn(text, path)), path)


def _distinct(numbered: Iterable[tuple[int | None, Passage]], path: Path) -> list[Passage]:
    segments: dict[str, Passage] = {}
    for line, segment in numbered:
        if segments.setdefault(segment.id, segment) is not segment and segments[segment.id] != segment:
            raise InputError(f"{segment.id} has two transcripts", "give each an id of its own", path, line)
    return list(segments.values())


def _from_mlf(text: str, path: Path, phones: bool) -> list[Passage]:
    from asrport.formats.htk import mlf  # it imports NumPy, which would double the time of a small job

    entries = mlf.parse_mlf(text, path)
    names = [mlf.pattern_stem(pattern) for pattern, _ in entries]
    if len(set(names)) < len(names):
        folders = (re.sub(r"^\*/|[^/]*$", "", pattern) for pattern, _ in entries)
        names = [folder + name for folder, name in zip(folders, names, strict=True)]
    segments = (_from_labels(name, labels, phones) for name, (_, labels) in zip(names, entries, strict=True))
    return _distinct(((None, segment) for segment in segments), path)


def _from_labels(name: str, labels: list[Label], phones: bool) -> Passage:
    level = labels if phones and has_two_levels(labels) else word_labels(labels)
    timed = [(word, label.start, label.end) for label in level for word in label.text.split()]
    words = [word for word, _, _ in timed]
    spans = [(start, end) for _, start, end in timed if start is not None and end is not None]
    if len(spans) < len(words):
        return Passage(name, words, recording=name)
    times = [(start + end) / 2 for start, end in spans]
    if spans and not phones and has_two_levels(labels):  # there, a word has the times of its first phone
        spans = list(pairwise([*(start for start, _ in spans), labels[-1].end or spans[-1][1]]))
    return Passage(name, words, recording=name, times=times, word_spans=spans)


def _from_stm(text: str, path: Path) -> list[Passage]:
    segments, uses = [], defaultdict[str, int](int)
    for recording, channel, speaker, start, end, transcript in parse_stm(text, path):
        name = f"{recording}-{channel}-{start:.2f}-{end:.2f}"
        uses[name] += 1
        name += f"-{uses[name]}" if uses[name] > 1 else ""
        words = transcript or []
        times = _keep_choices_whole(words, spread_evenly(len(words), start, end), path)
        segments.append(Passage(name, words, speaker, recording, channel, (start, end), times, transcript is None))
    return segments


def spread_evenly(count: int, start: float, end: float) -> list[float]:
    """Return the middles of `count` words of equal length that fill a span."""
    return [start + (end - start) * (index + 0.5) / count for index in range(count)]


def _from_ctm(text: str, path: Path) -> list[Passage]:
    recordings: dict[str, dict[str, list[CtmWord]]] = defaultdict(lambda: defaultdict(list))
    for word in parse_ctm(text, path):
        recordings[word.recording][word.channel.lower()].append(word)
    segments = []
    for recording, channels in recordings.items():
        for channel, track in channels.items():
            words = [_CTM_MARKS.get(word.word.upper()) or trn.plain_word(word.word) for word in track]
            times = _keep_choices_whole(words, [word.start + word.duration / 2 for word in track], path)
            starts = times if trn.OPEN in words else [word.start for word in track]
            order = sorted(range(len(words)), key=starts.__getitem__)
            name = f"{recording}-{channel}" if len(channels) > 1 else recording
            words, times = [words[index] for index in order], [times[index] for index in order]
            spans = [(track[index].start, track[index].start + track[index].duration) for index in order]
            segments.append(Passage(name, words, "", recording, channel, times=times, word_spans=spans))
    return segments


def _keep_choices_whole(words: Sequence[str], times: list[float], path: Path) -> list[float]:
    """Give every token of a choice the time of its latest word, so that no cut falls inside it."""
    if {trn.OPEN, trn.OR, trn.CLOSE}.isdisjoint(words):
        return times
    first = depth = 0
    for index, word in enumerate(words):
        first = first if depth else index
        depth += (word == trn.OPEN) - (word == trn.CLOSE)
        if depth < 0 or depth > trn.MAX_NESTING or (word == trn.OR and not depth):
            break
        if word == trn.CLOSE and not depth:
            inside = range(first, index + 1)
            latest = max((times[k] for k in inside if words[k] not in trn.MARKS), default=times[index])
            times[first : index + 1] = [latest] * len(inside)
    else:
        if not depth:
            return times
    remedy = "put <ALT> between <ALT_BEGIN> and <ALT_END>"
    raise InputError(f"the alternatives near {times[first]:.2f} s do not pair up", remedy, path)
