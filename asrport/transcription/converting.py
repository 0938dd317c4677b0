"""The `convert` command: finished transcripts, from one format to another."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from asrport.annotations.annotated import TIERED, Annotated, Layer
from asrport.annotations.originals import Original, read_original
from asrport.annotations.redrafting import own_tiers
from asrport.annotations.segments import (
    SUBTITLES,
    Segment,
    cut_into_segments,
    format_segments,
    voices_of,
    written_segments,
)
from asrport.corpus.linked_media import linked_recordings
from asrport.corpus.naming import safe_file_name
from asrport.corpus.read import read_transcribed
from asrport.corpus.transcript_files import PAUSES, TRANSCRIPT_SUFFIXES, TierChoice, transcribed
from asrport.corpus.tree import visible_entries
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped, log
from asrport.formats.annotation.ctm import read_ctm
from asrport.formats.annotation.cues import CUE_SECONDS
from asrport.formats.annotation.flextext import format_flextext
from asrport.formats.annotation.labels import Label, span_of, whole_labels, word_labels
from asrport.formats.annotation.stm import parse_stm
from asrport.formats.annotation.text_lines import text_lines
from asrport.formats.audio.stream import audio_info
from asrport.formats.file_names import AUDIO_SUFFIXES, MEDIA_SUFFIXES, as_text, exists, utterance_ids
from asrport.formats.htk.lab import read_lab
from asrport.formats.htk.mlf import pattern_stem, read_mlf
from asrport.formats.text import read_text
from asrport.search.result import Word


@dataclass(frozen=True)
class Transcript:
    """One recording's text, read from `path`. A segment without times ends at infinity."""

    name: str
    path: Path
    audio: Path | None
    segments: Sequence[Segment]
    original: Original | None = None

    def format(self, kind: str, target: Path, language: str) -> str:
        """Return the text of a file of `kind`, which is to go to `target`. FLEx needs the `language`'s code."""
        if kind == "flextext":
            voices = voices_of(self.segments)
            return format_flextext(voices, as_text(self.name).rpartition("/")[2], language, self.audio)
        if kind == "txt":
            return format_segments(self.segments, kind)
        seconds = audio_info(self.audio).seconds if self.audio else 0.0
        if self.original and kind in TIERED:
            return Annotated(self.audio or self.path, seconds, [], self.original).format(kind, target)
        segments = self.segments
        if any(one.end == math.inf for one in segments):
            if not seconds or (kind in SUBTITLES and seconds > CUE_SECONDS):
                raise InputError(
                    "has no times", f"`asrport align --format {kind}` finds them in the recording", self.path
                )
            segments = [replace(segments[0], text=" ".join(one.text for one in segments), end=seconds)]
        if kind in SUBTITLES:
            return format_segments(segments, kind)
        voices = voices_of(
            replace(one, end=max(one.end, one.start + 0.001)) for one in sorted(segments, key=lambda one: one.start)
        )
        layers = [Layer(voice.name, None, whole_labels(voice), {}) for voice in voices] or [Layer("", None, [], {})]
        return Annotated(self.audio or self.path, seconds, layers, names_speakers=True).format(kind, target)

    def losses(self, kind: str) -> Iterator[str]:
        """Yield what this transcript has that a file of `kind` cannot hold."""
        original, spoken = self.original, {one.tier for one in self.segments}
        if original and kind not in TIERED:
            ours = {tier.name for _, tier in own_tiers(original, [t for t in original.tiers if t.name in spoken])}
            others = (t for t in original.tiers if t.name not in spoken | ours and any(one.text for one in t.intervals))
            yield from (f"the tier {tier.name}" for tier in others)
        if original and kind != "textgrid":
            points = (tier.name for tier in original.stored if tier.is_points and tier.labels)
            yield from (f"the points of {name}" + " (they become 10 ms long)" * (kind == "eaf") for name in points)
        if original and original.document is not None and kind == "textgrid":
            yield "the tiers' parents, participants, types and vocabularies, and the links to media"
        if kind not in TIERED and not all(one.checked for one in self.segments):
            yield "the marks on drafted text that nobody has checked"
        if kind in ("srt", "txt") and len({one.speaker for one in self.segments}) > 1:
            yield "who speaks"
        if kind == "txt" and any(one.end < math.inf for one in self.segments):
            yield "the times"


def read_for_conversion(path: Path, choice: TierChoice, skipped: Skipped) -> list[Transcript]:
    """Read a transcript, a corpus, or an MLF, CTM or STM file. The recordings need not be at hand."""
    if not exists(path):
        raise InputError("does not exist", "give a transcript, or a folder of them", path)
    suffix, recordings = path.suffix.lower(), defaultdict[str, list[Utterance]](list)
    if not path.is_dir() and (listed := _listed(path, suffix)):
        by_name = defaultdict[str, list[Segment]](list)
        for segment in listed:
            by_name[safe_file_name(segment.recording) or "_"].append(segment)
        return [
            Transcript(name, path, _recording_of(path.with_name(name + suffix)), each) for name, each in by_name.items()
        ]
    if suffix in TRANSCRIPT_SUFFIXES and not path.is_dir():
        utterances = transcribed(Utterance(path.stem, _recording_of(path) or path, "", None, path.stem), path, choice)
        choice.tell()
    elif not (utterances := read_transcribed(path, skipped, choice) or []):
        raise InputError(
            "is not a transcript", f"give a folder, a table, or {' '.join(TRANSCRIPT_SUFFIXES)} .mlf .ctm .stm", path
        )
    for one in utterances:  # a speaker who is only named after the file or its folder is nobody known
        is_anonymous = one.speaker in (*utterance_ids([one.recording]), as_text(one.recording.rpartition("/")[0]))
        recordings[one.recording].append(replace(one, speaker="") if is_anonymous else one)
    transcripts = []
    for name, group in recordings.items():
        first = group[0]
        original = read_original(first.transcript, first.audio)
        audio = first.audio if first.audio.suffix.lower() in MEDIA_SUFFIXES and exists(first.audio) else None
        source, segments = first.transcript or path, written_segments(group, original, math.inf)
        if source.suffix.lower() == ".txt" and len(segments) == 1:  # its lines are its utterances
            segments = [
                replace(segments[0], text=line) for line in text_lines(read_text(source), source, is_transcript=True)
            ]
        if original or any(one.words is not None for one in group):
            transcripts.append(Transcript(name, source, audio, segments, original))
        else:
            log.info("%s has no transcript", name)
    return transcripts


def _listed(path: Path, suffix: str) -> list[Segment]:
    """Return the segments of a file of timed words or of STM segments, or [] for a file of any other kind."""
    if suffix == ".stm":
        rows = parse_stm(read_text(path), path)
        return [
            Segment(" ".join(row.words), row.start, row.end, row.speaker, (), row.recording, True)
            for row in rows
            if row.words
        ]
    tracks = defaultdict[tuple[str, str], list[Label]](list)
    for word in read_ctm(path) if suffix == ".ctm" else ():
        tracks[word.recording, word.channel].append(Label(word.word, word.start, word.start + word.duration))
    for name, labels in (
        read_mlf(path) if suffix == ".mlf" else [(path.name, read_lab(path))] if suffix == ".lab" else ()
    ):
        ends = [label.end for label, after in zip(labels, [*labels[1:], None], strict=False) if not after or after.word]
        words = word_labels(labels)  # of phones, each has only its first phone's times
        words = (
            [word._replace(end=end) for word, end in zip(words, ends, strict=True)]
            if len(ends) == len(words)
            else words
        )
        tracks[pattern_stem(name), ""] += (word for word in words if word.text not in PAUSES)
    segments, channels = [], {channel for _, channel in tracks}
    for (name, channel), labels in tracks.items():
        speaker = f"channel {channel}" * (len(channels) > 1)
        whole = Segment(" ".join(label.text for label in labels), 0.0, math.inf, speaker, (), name, True)
        timed = tuple(Word(label.text, *span_of(label), 1.0) for label in sorted(labels, key=span_of))
        segments += (
            cut_into_segments(replace(whole, words=timed)) if all(one.end is not None for one in labels) else [whole]
        )
    return segments


def _recording_of(path: Path) -> Path | None:
    """Return the recording of a transcript's name, or else one that it links, if there is one."""
    media = (file for file in visible_entries(path.parent) if file.suffix.lower() in MEDIA_SUFFIXES)
    found = [file for file in media if as_text(path.stem) in (as_text(file.stem), as_text(file.name))]
    with suppress(InputError):
        found += linked_recordings(path, {}) if path.suffix.lower() == ".eaf" else ()
    return min(found, key=lambda file: file.suffix.lower() not in AUDIO_SUFFIXES, default=None)
