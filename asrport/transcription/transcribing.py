"""The `transcribe` command's pipeline: VAD, recognition, and a draft for each recording."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from asrport.annotations.originals import ORIGINAL_SUFFIXES, Original, read_original
from asrport.annotations.output_folder import OutputFolder
from asrport.annotations.redrafting import cleared
from asrport.corpus.draft_marks import is_mark_tier
from asrport.corpus.tier_names import is_word_tier
from asrport.corpus.tiers import spoken_tiers
from asrport.corpus.transcript_files import TierChoice, transcribed
from asrport.corpus.utterance import Utterance
from asrport.decoding.timed_words import TimedUtterance
from asrport.errors import InputError, log, some_of
from asrport.formats.audio.stream import AudioStream
from asrport.formats.file_names import exists
from asrport.phonetics.orthography import Orthography
from asrport.search.result import Word
from asrport.transcription.drafts import Draft, drafted_segments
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
    """A maker of drafts. `decode_timed` recognises short utterances, and `tiers` are those that the user named.

    `output` is the folder that the drafts will go to, if any.
    """

    decode_timed: Callable[[Sequence[Utterance]], list[TimedUtterance]]
    orthography: Orthography
    tiers: Sequence[str]
    job: Job
    output: OutputFolder | None = None

    def transcribe(self, utterances: Sequence[Utterance]) -> Iterator[list[Draft]]:
        """Yield a draft for each recording, in batches."""
        for plans in self._batches(list(self._recordings(utterances))):
            pieces = [plan.piece(empty, span) for plan in plans for empty in plan.empties for span in empty.pieces]
            unique = list({piece.id: piece for piece in pieces}.values())
            words = {one.utterance.id: one.words for one in (self.decode_timed(unique) if unique else ())}
            yield [self._draft(plan, words) for plan in plans]

    def _recordings(self, utterances: Sequence[Utterance]) -> Iterator[Recording]:
        groups: dict[str, list[Utterance]] = defaultdict(list)
        for utterance in utterances:
            groups[utterance.recording].append(utterance)
        for name, group in groups.items():
            try:
                yield self._recording(group)
            except InputError as error:
                self.job.skipped.add(name, error)

    def _recording(self, utterances: list[Utterance]) -> Recording:
        """Return the recording with the user's file, if it has one, cleared of any unchecked text."""
        first = utterances[0]
        if first.transcript is None:
            return Recording(utterances, None, ())
        original, written = self._original(first, first.transcript), utterances
        if original is None or original.path != first.transcript:
            one_speaker = first.speaker if not first.tier else first.recording
            utterances = [replace(first, speaker=one_speaker, start=0.0, end=None, channel=None, tier="", words=None)]
            written = transcribed(utterances[0], original.path, TierChoice(self.tiers)) if original else []
        if original is None:
            return Recording(utterances, None, ())
        spoken = spoken_tiers(original.tiers, original.path, self.tiers)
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

    def _draft(self, plan: _Plan, words: dict[str, list[Word]]) -> Draft:
        recording, name = plan.recording, plan.recording.first.recording
        decoded = [(one, [words.get(plan.piece(one, span).id, []) for span in one.pieces]) for one in plan.empties]
        if silent := [f"{empty.segment[0]:.1f} s" for empty, said in decoded if empty.segment and not any(said)]:
            log.warning("%s: no speech was heard in the segments at %s, which stay empty", name, some_of(silent))
        if plan.passed_over:
            spans = (f"{start:.0f} to {end:.0f} s" for start, end in plan.passed_over)
            log.info("%s: taken for music or noise: %s", name, some_of(spans, 20))
        segments = [one for pair in decoded for one in drafted_segments(name, *pair, self.orthography)]
        if plan.seconds_outside >= _LOGGED_SECONDS:
            log.info("%s: %.0f s of speech lie outside the segments, and get no text", name, plan.seconds_outside)
        elif not segments and any(label.text for tier in recording.spoken for label in tier.intervals):
            log.info("%s: no speech is left to transcribe", name)
        elif not segments and not silent:
            log.warning("%s: no speech was heard in it", name)
        return Draft(recording, plan.seconds, segments)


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
