"""From a model, recordings and the options of `transcribe` to a folder of drafts."""

from collections.abc import Sequence
from dataclasses import replace

from asrport.api.decoding import Listening
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError
from asrport.model.acoustic import Model
from asrport.recognition.hearing import Hearing
from asrport.recognition.output_folder import OutputFolder
from asrport.recognition.transcribing import Transcriber
from asrport.recognition.voices import by_voice
from asrport.workers.job import Job


def write_drafts(
    model: Model, corpus: Corpus, listening: Listening, output: OutputFolder, tiers: Sequence[str], job: Job
) -> int:
    """The number of drafts written, which is at least one."""

    def hear(pieces: Sequence[Utterance]) -> list[Hearing]:
        decoding = listening.decoding(model, replace(corpus, utterances=tuple(pieces)), job)
        if decoding.features and listening.transforms is None:  # transforms go by the speakers' own names
            decoding = replace(decoding, features=by_voice(model.front_end, decoding.features))
        return decoding.hear()

    if not (written := Transcriber(hear, output, tiers, job).transcribe(corpus.utterances)):
        raise InputError("no recording could be transcribed", "see the warnings above")
    return written
