"""Utterances one at a time, as frames before CMN: from a corpus in a given order, or as they arrive on a stream."""

from collections.abc import Iterator, Sequence
from io import BufferedIOBase
from pathlib import Path
from typing import NamedTuple

from asrport.arrays import Floats
from asrport.corpus.features import extract
from asrport.corpus.frame_source import FrameSource
from asrport.corpus.utterance import Corpus, Utterance
from asrport.dataset.transcript import Transcript, TranscriptReader
from asrport.errors import InputError, log, some_of
from asrport.formats.audio.live import pipe_blocks
from asrport.formats.file_names import locate
from asrport.formats.text import decode, read_lines
from asrport.frontend.front_end import FrontEnd
from asrport.vad.stream_vad import utterances_in
from asrport.workers.job import Job

MAX_LINE_BYTES = 1 << 16

_UTTERANCES_AT_ONCE = 2000
_UNNAMED = "speaker"


class Arrival(NamedTuple):
    """An incoming utterance, with its frames before CMN. `words` is the transcript, if there is one.

    `labels` takes its place if it is in phones, or timed. What `is_overheard` by the VAD may be any talk.
    """

    id: str
    speaker: str
    frames: Floats
    words: tuple[str, ...] | None = None
    labels: Transcript | None = None
    is_overheard: bool = False


class Unreadable(NamedTuple):
    """An incoming utterance that could not be read, and why."""

    id: str
    reason: InputError


def in_order(corpus: Corpus, order: Path) -> list[Utterance]:
    """Return the utterances that a file lists, by the id or file name at the start of each line. They may repeat."""
    known = {utterance.id: utterance for utterance in corpus.utterances}
    names = [line if line in known else line.replace(",", " ").replace(";", " ") for _, line in read_lines(order)]
    names = [name if name in known else name.split()[0].strip('"') for name in names if name.strip()]
    names = [name if name in known else Path(name).stem for name in names]
    missing = [name for name in names if name not in known]
    if len(missing) == len(names):
        remedy = f"write an id on each line, such as {corpus.utterances[0].id}"
        raise InputError(f"names no utterance of {corpus.name}", remedy, order)
    if missing:
        log.warning("%s: not in %s, so passed over: %s", order, corpus.name, some_of(missing))
    return [known[name] for name in names if name in known]


def from_corpus(
    front_end: FrontEnd, utterances: Sequence[Utterance], job: Job, read: TranscriptReader
) -> Iterator[Arrival]:
    """Yield the utterances in the given order, extracting their features in batches."""
    for start in range(0, len(utterances), _UTTERANCES_AT_ONCE):
        for features in extract(front_end, utterances[start : start + _UTTERANCES_AT_ONCE], job):
            utterance = features.utterance
            labels = read(utterance) if utterance.labels or (utterance.words and read.has_phones(utterance)) else None
            yield Arrival(utterance.id, utterance.speaker, features.uncentred(), utterance.words, labels)


def from_paths(front_end: FrontEnd, stream: BufferedIOBase) -> Iterator[Arrival | Unreadable]:
    """Yield an utterance for each line of `path [TAB words [TAB speaker]]`."""
    source = FrameSource(front_end)
    while data := stream.readline(MAX_LINE_BYTES):
        if b"\0" in data or len(data) == MAX_LINE_BYTES:
            raise InputError("is not a list of paths in UTF-8", "for raw samples, give --pcm RATE", "standard input")
        name = data.decode(errors="replace").strip()
        try:
            name, words, speaker, *_ = (*map(str.strip, decode(data, Path("-")).split("\t")), "", "")
            if name:
                frames = source.compute(Utterance(name, locate(name, [Path()]), "", None, name)).frames
                yield Arrival(name, speaker or _UNNAMED, frames, tuple(words.split()) or None)
        except InputError as error:
            yield Unreadable(name.partition("\t")[0], error)


def from_pcm(front_end: FrontEnd, stream: BufferedIOBase, rate: int) -> Iterator[Arrival]:
    """Yield the utterances that the VAD finds in mono 16-bit little-endian PCM. An id is `start-end` in seconds."""
    for start, samples in utterances_in(pipe_blocks(stream, rate), rate):
        name = f"{start / rate:.2f}-{(start + len(samples)) / rate:.2f}"
        yield Arrival(name, _UNNAMED, front_end.uncentred([samples], rate), is_overheard=True)
