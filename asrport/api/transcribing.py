"""Drafting transcripts of long recordings: the public `transcribe`, and the work that it shares with the command."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from asrport.annotations.output_folder import OutputFolder
from asrport.annotations.segments import Segments, format_segments
from asrport.api.decoding import DecodeOptions
from asrport.api.diarizing import VoiceOptions
from asrport.api.inputs import PathName, PathNames, TierNames, as_corpus, as_model, as_path, as_paths, as_task, new_job
from asrport.api.model import Model
from asrport.corpus.transcript_files import TierChoice
from asrport.corpus.utterance import Corpus, Utterance
from asrport.decoding.scorer_choice import front_end_for
from asrport.decoding.timed_words import TimedUtterance
from asrport.diarization.diarizer import Diarizer
from asrport.diarization.voices import split_by_voice
from asrport.errors import InputError
from asrport.formats.output import write_text
from asrport.model import acoustic
from asrport.search.task import has_default_task
from asrport.transcription.drafts import Draft, DraftLayout
from asrport.transcription.planning import Planner
from asrport.transcription.transcribing import Transcriber
from asrport.workers.job import Job

_NONE = "no recording could be transcribed"


def transcribe(
    model: Model | PathName,
    recordings: PathName,
    *,
    lm: PathName | None = None,
    grammar: PathName | None = None,
    words: PathName | Iterable[str] | None = None,
    lexicon: PathNames | None = None,
    tier: TierNames = None,
    speakers: str = "auto",
    diarize: bool = False,
    num_speakers: int | None = None,
    voices: PathName | None = None,
    jobs: int | None = None,
) -> Segments:
    """Return the segments of a recording of any length, or of each in a corpus. The options are the command's."""
    options = DecodeOptions(as_task(lm, grammar, words, 1.0), as_paths(lexicon))
    voice_options = (
        VoiceOptions(num_speakers, as_path(voices)) if diarize or voices or num_speakers is not None else None
    )
    with new_job(jobs) as job:
        loaded, corpus = as_model(model), as_corpus(recordings, speakers, tier, job)
        if not (options.task_source.given or has_default_task(loaded)):
            raise InputError("the model has no language model of its own", "give lm, grammar or words")
        batches = make_drafts(loaded, corpus, options, TierChoice.of(tier).wanted, job, voices=voice_options)
        if not (drafts := [draft for batch in batches for draft in batch]):
            raise InputError(_NONE, "; ".join(list(job.skipped.reasons.values())[:3]))
    segments = Segments(segment for draft in drafts for segment in draft.segments)
    segments.left_out = job.skipped.reasons
    return segments


def make_drafts(
    model: acoustic.Model,
    corpus: Corpus,
    options: DecodeOptions,
    tiers: Sequence[str],
    job: Job,
    output: OutputFolder | None = None,
    voices: VoiceOptions | None = None,
) -> Iterator[list[Draft]]:
    """Yield a draft of each recording, in batches. With an `output`, only those that may be written there are made.

    With `voices`, every recording is diarized.
    """

    def decode(pieces: Sequence[Utterance]) -> list[TimedUtterance]:
        decoding = options.decoding(model, replace(corpus, utterances=tuple(pieces)), job)
        if decoding.features and options.transforms is None:  # transforms go by the speakers' own names
            decoding = replace(decoding, features=split_by_voice(decoding.front_end, decoding.features))
        return decoding.decode_timed()

    def new_diarizer() -> Diarizer:
        if encoding := model.front_end.encoding:  # the very one that will recognise, so that it runs once
            prepared, _, task = options.prepared(model, corpus)
            (front_end := front_end_for(prepared, task)).start()
            encoding = front_end.encoding
        return (voices or VoiceOptions()).diarizer(encoding.source if encoding else None, job)

    planner = Planner(tiers, job, output, new_diarizer, diarizes=voices is not None)
    utterances = output.writable(corpus.utterances) if output else corpus.utterances
    return Transcriber(decode, model.lexicon.orthography, planner).transcribe(utterances)


def write_drafts(
    batches: Iterable[Sequence[Draft]], output: OutputFolder | Path, kind: str, layout: DraftLayout, job: Job
) -> int:
    """Write drafts to a folder, or to one file, and return how many were written. Raise InputError if none was."""
    if isinstance(output, OutputFolder):
        written = 0
        for batch in batches:
            makers = {draft.recording.first.recording: partial(draft.format, kind, layout=layout) for draft in batch}
            written += output.write_each(makers, job.skipped)
    elif written := len(drafts := [draft for batch in batches for draft in batch]):
        segments = [segment for draft in drafts for segment in draft.drafted]
        is_named = all(draft.recording.names_speakers for draft in drafts)
        text = format_segments(segments, kind, is_named) if kind == "ctm" else drafts[0].format(kind, output, layout)
        write_text(output, text)
    if not written:
        raise InputError(_NONE, "see the warnings above")
    return written
