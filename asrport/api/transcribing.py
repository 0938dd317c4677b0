"""Writing draft transcripts of long recordings: what `transcribe` does."""

from collections.abc import Sequence
from dataclasses import replace

from asrport.annotations.output_folder import OutputFolder
from asrport.api.decoding import DecodeOptions
from asrport.corpus.utterance import Corpus, Utterance
from asrport.decoding.timed_words import TimedUtterance
from asrport.diarization.voices import split_by_voice
from asrport.errors import InputError
from asrport.model.acoustic import Model
from asrport.transcription.transcribing import Transcriber
from asrport.workers.job import Job


def write_drafts(
    model: Model, corpus: Corpus, options: DecodeOptions, output: OutputFolder, tiers: Sequence[str], job: Job
) -> int:
    """Write a draft of each recording and return how many were written. Raise InputError if none was."""

    def decode(pieces: Sequence[Utterance]) -> list[TimedUtterance]:
        decoding = options.decoding(model, replace(corpus, utterances=tuple(pieces)), job)
        if decoding.features and options.transforms is None:  # transforms go by the speakers' own names
            decoding = replace(decoding, features=split_by_voice(decoding.front_end, decoding.features))
        return decoding.decode_timed()

    if not (written := Transcriber(decode, output, tiers, job).transcribe(corpus.utterances)):
        raise InputError("no recording could be transcribed", "see the warnings above")
    return written
