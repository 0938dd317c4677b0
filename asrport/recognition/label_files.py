"""Alignments as TextGrids, a master label file or time-marked words, written over nothing but their like."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, some_of
from asrport.formats.annotation.ctm import CtmWord, for_sclite, format_ctm, parse_ctm
from asrport.formats.annotation.labels import Label
from asrport.formats.annotation.textgrid import Tier
from asrport.formats.annotation.textgrid_writer import format_textgrid
from asrport.formats.audio.stream import audio_info
from asrport.formats.htk.mlf import mlf_pieces, parse_mlf
from asrport.formats.output import write_bytes, write_text
from asrport.formats.text import read_text
from asrport.model.acoustic import Model
from asrport.search.timing import Timed, TimedWord
from asrport.workers.threads import batches

CHECKSUMS = ".asrport-align"
"""Lists the checksums of the TextGrids written to a folder. Any other TextGrid there is somebody's work."""

_HEAD_LINES = 200
_RUN_PHONES = 50_000  # bounds the text held in memory


def check_target(output: Path, kind: str, utterances: Iterable[Utterance]) -> None:
    """Refuse a target whose writing would destroy anything but an earlier output of this kind."""
    if kind != "textgrid":
        if output.is_dir():
            raise InputError("is a folder", f"--format {kind} writes one file, or - for standard output", output)
        if output.is_file() and not _holds_alignments(output, kind):
            cause = f"exists and is not an alignment in {kind.upper()} format, so it is left alone"
            raise InputError(cause, "choose another name for -o", output)
        return
    if str(output) == "-" or (output.exists() and not output.is_dir()):
        raise InputError("is not a folder", "give a folder for the TextGrids, or --format mlf or ctm", output)
    ours = _written(output)
    targets = (_grid_path(output, recording) for recording in dict.fromkeys(one.recording for one in utterances))
    foreign = [path for path in targets if path.exists() and _checksum(path.read_bytes()) not in ours]
    if foreign:
        listed = some_of((str(path.relative_to(output)) for path in foreign), 3)
        cause = f"holds TextGrids that `align` did not write, or that were edited since: {listed}"
        raise InputError(cause, "they are left alone, so choose another folder for -o", output)


def _holds_alignments(path: Path, kind: str) -> bool:
    """Judged by the file's first lines. A master label file without scores is a transcript."""
    try:
        head = "\n".join(read_text(path).split("\n", _HEAD_LINES)[:_HEAD_LINES])
        if kind == "ctm" or not head:
            return bool(parse_ctm(head, path)) or not head
        entries = parse_mlf(head.partition("\n.\n")[0] + "\n.\n", path)
    except InputError:
        return False
    return all(label.score is not None for _, labels in entries for label in labels)


def _grid_path(folder: Path, recording: str) -> Path:
    return folder / f"{recording}.TextGrid"


def _checksum(data: bytes) -> bytes:
    return b"%08x" % zlib.crc32(data)


def _written(folder: Path) -> set[bytes]:
    return set((folder / CHECKSUMS).read_bytes().split()) if (folder / CHECKSUMS).is_file() else set()


def write_textgrids(folder: Path, aligned: Sequence[Timed]) -> None:
    """One TextGrid for each recording."""
    recordings: dict[str, list[Timed]] = defaultdict(list)
    for one in aligned:
        recordings[one.utterance.recording].append(one)
    checksums = _written(folder)
    for run in batches(recordings.items(), lambda item: sum(len(one.timeline.scores) for one in item[1]), _RUN_PHONES):
        grids = {name: format_textgrid(tiers_of(own), _duration(own)).encode() for name, own in run}
        checksums.update(map(_checksum, grids.values()))
        write_bytes(folder / CHECKSUMS, b"\n".join(sorted(checksums)) + b"\n")  # first, in case of a kill
        for name, data in grids.items():
            write_bytes(_grid_path(folder, name), data)


def _duration(aligned: Sequence[Timed]) -> float:
    utterance = aligned[0].utterance
    if utterance.end is None and aligned[0].is_whole:
        return aligned[0].end
    try:
        return audio_info(utterance.audio).seconds
    except InputError:  # features, or samples without a header
        return max(one.end for one in aligned)


def tiers_of(aligned: Sequence[Timed]) -> list[Tier]:
    """`words` and `phones`, or a pair such as `Ann - words` for each of several speakers."""
    speakers: dict[str, list[TimedWord]] = defaultdict(list)
    for one in aligned:
        speakers[one.utterance.speaker] += one.speech()
    tiers = []
    for speaker, speech in speakers.items():
        prefix = f"{speaker} - " if len(speakers) > 1 else ""
        words = [Label(text, phones[0].start, phones[-1].end) for text, phones, *_ in speech]
        phones = [Label(*phone[:3]) for word in speech if not word.is_untranscribed for phone in word.phones]
        tiers += [Tier(f"{prefix}words", words), Tier(f"{prefix}phones", phones)]
    return tiers


def write_ctm(path: Path, aligned: Sequence[Timed]) -> None:
    words = []
    for one in aligned:
        name, channel = one.utterance.recording, str((one.utterance.channel or 0) + 1)
        for text, phones, *_ in (word for word in one.speech() if not word.is_untranscribed):
            words.append(CtmWord(name, channel, phones[0].start, phones[-1].end - phones[0].start, text))
    write_text(path, format_ctm(for_sclite(words)))


def write_mlf(path: Path, aligned: Sequence[Timed], model: Model) -> None:
    """As `HVite -a -m -b` writes it: every phone with its score, timed from the start of its utterance."""
    edge_word = _edge_word(model)
    scale = model.front_end.nominal_step / model.front_end.frame_step  # HTK counts frames at TARGETRATE

    def labels(origin: float, pieces: Iterable[Timed]) -> list[Label]:
        return [
            Label(name, (start - origin) * scale, (end - origin) * scale, score, None if index else text or edge_word)
            for piece in pieces
            for text, phones, *_ in piece.timeline.words()
            for index, (name, start, end, score) in enumerate(phones)
        ]

    utterances = groupby(aligned, lambda one: one.utterance)
    write_text(path, mlf_pieces((f"*/{one.id}.lab", labels(one.start, pieces)) for one, pieces in utterances))


def _edge_word(model: Model) -> str | None:
    """The word that an HTK dictionary has for the silence at each end, by preference the one for the start."""
    if model.settings.pause_probability > 0:
        return None
    silent = [word for word, ways in model.lexicon.entries.items() if ways[0].phones == (model.settings.silence,)]
    return min(silent, key=lambda word: word not in ("SENT-START", "!ENTER", "<s>"), default=None)
