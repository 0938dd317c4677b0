"""The `transcribe` command's pipeline: VAD, recognition, and a draft for each recording."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from asrport.annotations.annotated import DOUBTS, WORDS, Annotated, Layer
from asrport.annotations.originals import ORIGINAL_SUFFIXES, read_original
from asrport.annotations.output_folder import OutputFolder
from asrport.corpus.tiers import spoken_tiers
from asrport.corpus.utterance import Utterance
from asrport.decoding.timed_words import TimedUtterance
from asrport.errors import InputError, log, some_of
from asrport.formats.audio.stream import AudioStream
from asrport.formats.file_names import exists
from asrport.search.result import Word
from asrport.transcription.drafts import draft_layers
from asrport.transcription.empty_segments import EmptySegment, Recording
from asrport.vad.features import measure_cues
from asrport.vad.file_vad import Span, Vad
from asrport.workers.job import Job

_LOGGED_SECONDS = 5.0
_BATCH_SECONDS = 3000  # of speech, after which drafts are written, so that an interrupted run keeps them


class _Plan(NamedTuple):
    """A recording after VAD: what to recognise, and what gets no text."""

    recording: Recording
    seconds: float
    empties: list[EmptySegment]
    passed_over: list[Span]
    seconds_outside: float

    def piece(self, empty: EmptySegment, span: Span) -> Utterance:
        """Return one span of an empty segment as an utterance to recognise."""
        whole = self.recording.first
        name = f"{whole.recording}{'' if empty.channel is None else f' channel {empty.channel + 1}'}"
        speaker = empty.speaker or whole.recording
        return Utterance(
            f"{name} at {span[0]:.2f} to {span[1]:.2f} s",
            whole.audio,
            speaker,
            None,
            whole.recording,
            *span,
            empty.channel,
        )


@dataclass(frozen=True)
class Transcriber:
    """A writer of drafts. `decode_timed` recognises short utterances, and `tiers` are those that the user named."""

    decode_timed: Callable[[Sequence[Utterance]], list[TimedUtterance]]
    output: OutputFolder
    tiers: Sequence[str]
    job: Job

    def transcribe(self, utterances: Sequence[Utterance]) -> int:
        """Write a draft for each recording, and return the number written."""
        written = 0
        for plans in self._batches(list(self._recordings(utterances))):
            pieces = [plan.piece(empty, span) for plan in plans for empty in plan.empties for span in empty.pieces]
            unique = list({piece.id: piece for piece in pieces}.values())
            words = {one.utterance.id: one.words for one in (self.decode_timed(unique) if unique else ())}
            texts = {plan.recording.first.recording: self._draft(plan, words) for plan in plans}
            written += self.output.write({name: text for name, text in texts.items() if text is not None})
        return written

    def _recordings(self, utterances: Sequence[Utterance]) -> Iterator[Recording]:
        groups: dict[str, list[Utterance]] = defaultdict(list)
        for utterance in self.output.writable(utterances):
            groups[utterance.recording].append(utterance)
        for name, group in groups.items():
            try:
                yield self._recording(group)
            except InputError as error:
                self.job.skipped.add(name, error)

    def _recording(self, utterances: list[Utterance]) -> Recording:
        """Return the recording with the user's file: the transcript or one beside it, but never a draft of ours.

        A file of the output's format is preferred.
        """
        first, target = utterances[0], self.output.path(utterances[0].recording)
        if first.transcript is None:
            return Recording(utterances, None, ())
        files = [first.transcript, first.audio.with_suffix(".eaf"), first.audio.with_suffix(".TextGrid")]
        files = [file for file in files if file.suffix.lower() in ORIGINAL_SUFFIXES]
        files.sort(key=lambda file: file.suffix.lower() != target.suffix.lower())
        theirs = (file for file in files if exists(file) and file.is_file() and not self.output.is_ours(file))
        original = read_original(next(theirs, None), first.audio)
        if original is None or original.path != first.transcript:
            one_speaker = first.speaker if not first.tier else first.recording
            utterances = [replace(first, speaker=one_speaker, start=0.0, end=None, channel=None, tier="")]
        return Recording(
            utterances, original, spoken_tiers(original.tiers, original.path, self.tiers) if original else ()
        )

    def _batches(self, recordings: Sequence[Recording]) -> Iterator[list[_Plan]]:
        plans, seconds = [], 0.0
        surveys = self.job.workers.map(_survey, None, recordings, "finding speech")
        for recording, survey in zip(recordings, surveys, strict=True):
            if isinstance(survey, InputError):
                self.job.skipped.add(recording.first.recording, survey)
                continue
            plans.append(survey)
            seconds += sum(end - start for empty in survey.empties for start, end in empty.pieces)
            if seconds >= _BATCH_SECONDS:
                yield plans
                plans, seconds = [], 0.0
        yield plans

    def _draft(self, plan: _Plan, words: dict[str, list[Word]]) -> str | None:
        recording, name = plan.recording, plan.recording.first.recording
        decoded = [(one, [words.get(plan.piece(one, span).id, []) for span in one.pieces]) for one in plan.empties]
        if silent := [f"{empty.segment[0]:.1f} s" for empty, said in decoded if empty.segment and not any(said)]:
            log.warning("%s: no speech was heard in the segments at %s, which stay empty", name, some_of(silent))
        if plan.passed_over:
            spans = (f"{start:.0f} to {end:.0f} s" for start, end in plan.passed_over)
            log.info("%s: taken for music or noise: %s", name, some_of(spans, 20))
        if plan.seconds_outside >= _LOGGED_SECONDS:
            log.info("%s: %.0f s of speech lie outside the segments, and get no text", name, plan.seconds_outside)
        order = {tier.name: place for place, tier in enumerate(recording.original.tiers if recording.original else ())}
        layers = sorted(draft_layers(decoded), key=lambda layer: order.get(layer.tier or "", len(order)))
        if not layers and any(label.text for tier in recording.spoken for label in tier.intervals):
            log.info("%s: no speech is left to transcribe", name)
        elif not layers and not silent:
            log.warning("%s: no speech was heard in it", name)
        if not layers and recording.original is None:
            layers = [Layer("", None, [], {WORDS: [], DOUBTS: []})]
        annotated = Annotated(recording.first.audio, plan.seconds, layers, recording.original, recording.spoken)
        try:
            return annotated.format(self.output.kind, self.output.path(name))
        except InputError as error:
            self.job.skipped.add(name, error)
            return None


def _survey(_: None, recording: Recording) -> _Plan | InputError:
    """Run the VAD on each channel and plan what to recognise. An error is returned, so other recordings go on."""
    vads = {}
    try:
        for channel in recording.channels:
            stream = AudioStream(recording.first.audio, channel=channel)
            vads[channel] = Vad.of(measure_cues(stream, stream.rate), stream.seconds)
    except InputError as error:
        return InputError(*error.args)  # without the traceback, which holds the audio
    empties = recording.empty_segments(vads)
    channels = {empty.channel for empty in empties if empty.segment is None}
    passed_over = sorted({span for channel in channels for span in vads[channel].passed_over()})
    seconds, outside = max((vad.seconds, recording.seconds_outside(empties, vad)) for vad in vads.values())
    return _Plan(recording, seconds, empties, passed_over, outside)
