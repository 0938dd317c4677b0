"""Setting up decoding from a model, a corpus and the options of `decode`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from asrport.adaptation.speaker_models import SpeakerModels
from asrport.api.tasks import TaskSource
from asrport.corpus.features import extract
from asrport.corpus.lexicon_choice import without_utterances
from asrport.corpus.utterance import Corpus
from asrport.decoding.corpus_decoder import CorpusDecoder
from asrport.decoding.ctc_decoder import SpellerDecoder
from asrport.decoding.decoder import Decoder
from asrport.decoding.nbest_rescoring import SecondOpinion
from asrport.mapping.model_lexicon import model_and_lexicon
from asrport.model.acoustic import Model
from asrport.phonetics.lexicon import Lexicon
from asrport.search.task import Task, default_task, has_default_task
from asrport.workers.job import Job


@dataclass(frozen=True)
class DecodeOptions:
    """The options of `decode`."""

    task_source: TaskSource
    lexicon_paths: Sequence[Path] = ()
    alphabet: str | None = None
    transforms: Path | None = None

    def prepared(self, saved: Model, corpus: Corpus | None) -> tuple[Model, Lexicon, Task]:
        """Return the model with the search's settings and every phone of the lexicon, that lexicon, and the task."""
        tuned = self.task_source.tuned(saved)
        model, lexicon = model_and_lexicon(tuned, self.lexicon_paths, self.alphabet, without_utterances(corpus))
        if self.task_source.given or not has_default_task(model):
            return model, lexicon, self.task_source.task(model, lexicon)
        return model, lexicon, default_task(model, lexicon)

    def decoder(self, model: Model, task: Task) -> Decoder:
        """Return the decoder for a task: the character CTC head's, if the model has one and no task is named.

        Otherwise it is the HMM decoder. On words, a phone CTC head rescores its N-best lists.
        """
        if model.speller and not self.task_source.given:
            return SpellerDecoder.with_own_words(model)
        rescorer = None if self.task_source.phones else SecondOpinion.of(model, task)
        return Decoder.of(model, task, rescorer)

    def decoding(self, saved: Model, corpus: Corpus, job: Job) -> CorpusDecoder:
        """Extract the corpus's features, and return a decoder that is ready to run on them."""
        model, _, task = self.prepared(saved, corpus)
        models = SpeakerModels.of(model, saved, self.transforms, corpus)
        features = extract(model.front_end, corpus.utterances, job)
        return CorpusDecoder(models, partial(self.decoder, task=task), features, self.task_source.pruning, job)
