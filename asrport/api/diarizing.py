"""Who speaks when: the public `diarize`, and the work that it shares with the command."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from asrport.annotations.annotated import Annotated, Layer
from asrport.annotations.output_folder import OutputFolder
from asrport.annotations.segments import Segment, Segments
from asrport.api.inputs import PathName, TierNames, as_corpus, as_path, new_job
from asrport.corpus.transcript_files import TierChoice
from asrport.corpus.utterance import Corpus
from asrport.diarization.diarizer import Diarizer, enrol
from asrport.errors import InputError
from asrport.formats.annotation.labels import Label
from asrport.formats.annotation.rttm import SpeakerTurn, format_rttm
from asrport.formats.output import write_text
from asrport.frontend.encoder.loading import find_encoder, load_encoder
from asrport.frontend.encoder.source import DEFAULT_ENCODER, EncoderSource
from asrport.transcription.drafts import Draft
from asrport.transcription.planning import Planner
from asrport.workers.job import Job

_NONE = "no recording could be diarized"
_INSET_SECONDS = 0.005  # a TextGrid's segment is told from another tier's gap by being the shorter


@dataclass(frozen=True)
class VoiceOptions:
    """The options of diarization. `voices` is a corpus whose speakers are named."""

    num_speakers: int | None = None
    voices: Path | None = None

    def __post_init__(self) -> None:
        if self.num_speakers is not None and self.num_speakers < 1:
            raise InputError(f"num_speakers is {self.num_speakers}", "give at least 1, or None to have it found")

    def diarizer(self, encoder: EncoderSource | None, job: Job) -> Diarizer:
        """Return a diarizer that has heard the `voices`."""
        if self.voices is None:
            return Diarizer(self.num_speakers, encoder)
        if not (enrolled := enrol(as_corpus(self.voices, "keep", None, job).utterances, encoder, job.skipped)):
            raise InputError("has no checked speech to learn a voice from", "give a recording of each", self.voices)
        return Diarizer(self.num_speakers, encoder, enrolled)


def diarize(
    recordings: PathName,
    *,
    num_speakers: int | None = None,
    voices: PathName | None = None,
    neural: bool = False,
    encoder: str | None = None,
    tier: TierNames = None,
    jobs: int | None = None,
) -> Segments:
    """Return a segment without text for each turn of a recording, or of a corpus. The options are the command's."""
    options, name = VoiceOptions(num_speakers, as_path(voices)), encoder or (DEFAULT_ENCODER if neural else None)
    with new_job(jobs) as job:
        corpus = as_corpus(recordings, "keep", tier, job)
        if not (found := list(find_turns(corpus, options, name, TierChoice.of(tier).wanted, job))):
            raise InputError(_NONE, "; ".join(list(job.skipped.reasons.values())[:3]))
    segments = Segments(segment for draft in found for segment in _all_turns(draft))
    segments.left_out = job.skipped.reasons
    return segments


def find_turns(
    corpus: Corpus,
    options: VoiceOptions,
    encoder: str | None,
    tiers: Sequence[str],
    job: Job,
    output: OutputFolder | None = None,
) -> Iterator[Draft]:
    """Yield a draft without text for each recording. A data folder's segments and speakers are not used."""
    if source := find_encoder(encoder) if encoder else None:
        load_encoder(source)  # so that a failure is reported once
    planner = Planner(tiers, job, output, partial(options.diarizer, source, job), diarizes=True, redrafts=False)
    for plan in planner.plans(output.writable(corpus.utterances) if output else corpus.utterances):
        speakers, turns = plan.recording.speaker_tiers, list[Segment]()
        for empty in plan.empties:
            blank = Segment("", 0, 0, empty.speaker, (), plan.recording.first.recording_key, channel=empty.channel)
            turns += [replace(blank, start=span[0], end=span[1], checked=True) for span in [empty.segment] if span]
            turns += [
                replace(blank, start=start, end=end, speaker=name, tier=speakers.get(name), speaker_confidence=chance)
                for start, end, name, chance in empty.turns
            ]
        yield Draft(plan.recording, plan.seconds, turns)


def write_turns(drafts: Iterator[Draft], output: OutputFolder | Path, job: Job) -> int:
    """Write a file of tiers for each recording, or one RTTM file. Return how many recordings that is, at least one."""
    if isinstance(output, OutputFolder):
        written = sum(
            output.write_each({one.recording.first.recording: partial(_tiers, one, output.kind)}, job.skipped)
            for one in drafts
        )
    elif written := len(found := list(drafts)):
        turns = (turn for draft in found for turn in _all_turns(draft))
        write_text(output, format_rttm(SpeakerTurn(one.recording, one.start, one.end, one.speaker) for one in turns))
    if not written:
        raise InputError(_NONE, "see the warnings above")
    return written


def _all_turns(draft: Draft) -> list[Segment]:
    """Return the turns that were found and those on the user's tiers, in order of time."""
    name = draft.recording.first.recording_key
    return [
        replace(one, text="", start=round(one.start, 3), end=round(one.end, 3), words=(), recording=name)
        for one in draft.segments
    ]


def _tiers(draft: Draft, kind: str, target: Path) -> str:
    """Return the text of an ELAN file or TextGrid with an empty segment for each turn that was found."""
    inset, labels = _INSET_SECONDS * (kind == "textgrid"), defaultdict[tuple[str, str | None], list[Label]](list)
    for turn in (turn for turn in draft.drafted if not turn.checked):
        labels[turn.speaker, turn.tier].append(Label("", turn.start + inset, turn.end - inset))
    layers = [Layer(speaker, tier, own, {}) for (speaker, tier), own in labels.items()]
    recording = draft.recording
    layers = layers or [Layer("", None, [], {})] * (recording.original is None)
    return Annotated(recording.first.audio, draft.seconds, layers, recording.original, True).format(kind, target)
