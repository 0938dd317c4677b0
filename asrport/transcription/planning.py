"""Planning the work on each recording: its user's file, the VAD, and who speaks on which microphone."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from asrport.annotations.originals import ORIGINAL_SUFFIXES, Original, read_original
from asrport.annotations.output_folder import OutputFolder
from asrport.annotations.redrafting import cleared
from asrport.corpus.channels import own_channels
from asrport.corpus.draft_marks import is_mark_tier
from asrport.corpus.microphones import Microphones
from asrport.corpus.tier_names import is_word_tier
from asrport.corpus.tiers import spoken_tiers
from asrport.corpus.transcript_files import TierChoice, transcribed
from asrport.corpus.utterance import Utterance
from asrport.diarization.diarizer import Diarizer
from asrport.diarization.features import RATE
from asrport.errors import InputError, log, some_of
from asrport.formats.annotation.labels import span_of
from asrport.formats.audio.stream import AudioStream
from asrport.formats.file_names import exists
from asrport.transcription.empty_segments import EmptySegment, Recording
from asrport.transcription.speaker_turns import diarized
from asrport.vad.features import CUE_SECONDS, measure_cues
from asrport.vad.file_vad import Span, Vad
from asrport.workers.job import Job


class Plan(NamedTuple):
    """A recording after VAD: what to recognise, and what gets no text."""

    recording: Recording
    microphones: Microphones
    seconds: float
    empties: list[EmptySegment]
    passed_over: list[Span]
    seconds_outside: float

    def piece(self, empty: EmptySegment, span: Span) -> Utterance:
        """Return one span of an empty segment as an utterance to recognise, with the times of its own file."""
        whole, (audio, channel, shift) = self.recording.first, self.microphones.source(empty.channel)
        name = f"{whole.recording}{'' if empty.channel is None else f' channel {empty.channel + 1}'}"
        name, times = f"{name} at {span[0]:.2f} to {span[1]:.2f} s", (max(span[0] + shift, 0.0), span[1] + shift)
        return Utterance(name, audio, empty.speaker or whole.recording, None, whole.recording, *times, channel)


@dataclass(frozen=True)
class Planner:
    """A maker of plans. `tiers` are those that the user named, and `output` is the folder to be written, if any.

    A recording whose file has several speakers' tiers is diarized, and so is any other if it `diarizes`. Unless it
    `redrafts`, the plans only serve to find turns: no text is cleared, and only speakers' segments count as taken.
    """

    tiers: Sequence[str]
    job: Job
    output: OutputFolder | None = None
    new_diarizer: Callable[[], Diarizer] = Diarizer
    diarizes: bool = False
    redrafts: bool = True

    def plans(self, utterances: Sequence[Utterance]) -> Iterator[Plan]:
        """Yield the plan for each recording. One that cannot be read is added to `job.skipped`."""
        recordings = list(self._recordings(utterances))
        diarizer = self.new_diarizer() if any(one.is_diarized for one in recordings) else Diarizer()
        surveys = self.job.workers.map(_survey, diarizer, recordings, "finding speech")
        for recording, survey in zip(recordings, surveys, strict=True):
            if isinstance(survey, InputError):
                self.job.skipped.add(recording.first.recording, survey)
                continue
            if recording.is_diarized:
                _tell_of_voices(survey)
            yield survey

    def _recordings(self, utterances: Sequence[Utterance]) -> Iterator[Recording]:
        groups: dict[str, list[Utterance]] = defaultdict(list)
        for utterance in utterances:
            groups[utterance.recording].append(utterance)
        for name, group in groups.items():
            try:
                recording = self._recording(group)
                is_conversation = len(set(recording.speaker_tiers.values())) > 1
                yield replace(recording, is_diarized=self.diarizes or is_conversation, names_speakers=self.diarizes)
            except InputError as error:
                self.job.skipped.add(name, error)

    def _recording(self, utterances: list[Utterance]) -> Recording:
        """Return the recording with the user's file, if it has one, cleared of any unchecked text."""
        first = utterances[0]
        if first.transcript is None:
            channel = first.channel if len({one.channel for one in utterances}) == 1 else None
            whole = [replace(first, start=0.0, end=None, channel=channel)]
            return Recording(utterances if self.redrafts else whole, None, ())
        original, written = self._original(first, first.transcript), utterances
        if original is None or original.path != first.transcript:
            one_speaker = first.speaker if not first.tier else first.recording
            utterances = [replace(first, speaker=one_speaker, start=0.0, end=None, channel=None, tier="", words=None)]
            written = transcribed(utterances[0], original.path, TierChoice(self.tiers)) if original else []
        if original is None:
            return Recording(utterances, None, ())
        spoken = spoken_tiers(original.tiers, original.path, self.tiers)
        if not self.redrafts:
            people = Recording(utterances, original, spoken).speaker_tiers
            spoken = [tier for tier in spoken if tier.name in people.values() or None in people.values()]
            names = {tier.name for tier in spoken}
            return Recording(utterances, original, spoken, written=[one for one in written if one.tier in names])
        original, redo, kept, is_untouched = cleared(original, spoken)
        names, again = {tier.name for tier in spoken}, {(t.name, label.end) for t in redo for label in t.intervals}
        written = [one for one in written if (one.tier, one.end) not in again]
        if staying := sum(bool(one.draft) for one in written):
            log.info("%s: %d unchecked utterances stay, as their words have been worked on", first.recording, staying)
        spoken = [tier for tier in original.tiers if tier.name in names]
        return Recording(utterances, original, spoken, () if is_untouched else redo, kept, written)

    def _original(self, first: Utterance, transcript: Path) -> Original | None:
        """Return the user's file: the transcript or one beside it, and rather one of the output's format.

        An output of ours is only taken for want of that, if it may be the one copy of some checked text.
        """
        files = [transcript, first.audio.with_suffix(".eaf"), first.audio.with_suffix(".TextGrid")]
        files = [file for file in files if file.suffix.lower() in ORIGINAL_SUFFIXES and exists(file) and file.is_file()]
        ours = [file for file in files if self.output and self.output.is_ours(file)]
        files.sort(key=lambda file: (file in ours, bool(self.output and file.suffix.lower() != f".{self.output.kind}")))
        original = read_original(next(iter(files), None), first.audio)
        if original and original.path in ours:
            has_checked = any(one.words for one in transcribed(first, original.path, TierChoice()))
            is_unmarked = not any(map(is_mark_tier, original.tiers)) and any(map(is_word_tier, original.tiers))
            return original if has_checked and not is_unmarked else None
        return original


def _survey(diarizer: Diarizer, recording: Recording) -> Plan | InputError:
    """Return a recording's plan. An error is returned too, so that other recordings go on."""
    try:
        return _plan(diarizer, recording)
    except InputError as error:
        return InputError(*error.args)  # without the traceback, which holds the audio


def _plan(diarizer: Diarizer, recording: Recording) -> Plan:
    original = recording.original
    microphones = Microphones.of(
        recording.first.audio, original.path if original and original.document is not None else None
    )
    if microphones.linked and len(recording.spoken) > 1:
        spans = {tier.name: [span_of(label) for label in tier.intervals] for tier in recording.spoken}
        recording = replace(recording, own_microphones=own_channels(spans, microphones.powers()))
    vads = {channel: _vad(microphones, channel, recording.is_diarized) for channel in recording.channels}
    empties = recording.empty_segments(vads)
    channels = {empty.channel for empty in empties if empty.segment is None}
    passed_over = sorted({span for channel in channels for span in vads[channel].passed_over()})
    seconds, outside = max((vad.seconds, recording.seconds_outside(empties, vad)) for vad in vads.values())
    if recording.is_diarized:
        uncut = [empty for empty in empties if empty.segment is None and empty.pieces]
        marked = [empty for empty in empties if empty.segment]
        parts = (diarized(empty, marked, recording, diarizer, microphones, vads[empty.channel]) for empty in uncut)
        empties = marked + [piece for pieces in parts for piece in pieces]
    heard = {microphones.source(empty.channel) for empty in empties}
    if empties and (unheard := [one.audio.name for one in microphones.linked if one not in heard]):
        log.info("%s: no speaker keeps to %s, so no text comes from it", recording.first.recording, some_of(unheard))
    return Plan(recording, microphones, seconds, empties, passed_over, outside)


def _vad(microphones: Microphones, channel: int | None, mixes_files: bool) -> Vad:
    source = microphones.source(channel)
    if source in microphones.linked or (mixes_files and channel is None and microphones.linked):
        cues = measure_cues(microphones.mixed(RATE) if channel is None else source.samples(RATE), RATE)
        return Vad.of(cues, (len(cues.held) - 1) * CUE_SECONDS)
    stream = AudioStream(source.audio, channel=channel)
    return Vad.of(measure_cues(stream, stream.rate), stream.seconds)


def _tell_of_voices(plan: Plan) -> None:
    """Log how long each voice speaks, and what to do if only one was found."""
    name, seconds = plan.recording.first.recording, defaultdict[str, float](float)
    for turn in (turn for empty in plan.empties for turn in empty.turns):
        seconds[turn.speaker] += turn.end - turn.start
    if shares := some_of((f"{speaker} {total:.0f} s" for speaker, total in seconds.items()), 20):
        advice = "; if there are more voices, give --num-speakers or --neural, or type a turn of each on its own tier"
        log.info("%s: %s%s", name, shares, advice * (len(seconds) == 1 and len(plan.recording.speaker_tiers) < 2))
