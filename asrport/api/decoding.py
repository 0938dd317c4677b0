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
from asrport.decoding.scorer_choice import decoder_for, front_end_for, warn_of_unchanged_head, with_scorer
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
    scorer: str | None = None

    def prepared(self, saved: Model, corpus: Corpus | None) -> tuple[Model, Lexicon, Task]:
        """Return the model with the search's settings and every phone of the lexicon, that lexicon, and the task."""
        tuned = self.task_source.tuned(saved)
        model, lexicon = model_and_lexicon(tuned, self.lexicon_paths, self.alphabet, without_utterances(corpus))
        is_named = self.task_source.given or not has_default_task(model)
        task = self.task_source.task(model, lexicon) if is_named else default_task(model, lexicon)
        has_pronunciations = bool(self.lexicon_paths or (corpus and corpus.lexicon))
        return with_scorer(model, task, self.scorer, has_pronunciations), lexicon, task

    def decoding(self, saved: Model, corpus: Corpus, job: Job) -> CorpusDecoder:
        """Extract the corpus's features, and return a decoder that is ready to run on them."""
        model, _, task = self.prepared(saved, corpus)
        models = SpeakerModels.of(model, saved, self.transforms, corpus)
        if self.transforms:
            warn_of_unchanged_head(model, "a transform", task)
        features = extract(front_end := front_end_for(model, task), corpus.utterances, job)
        return CorpusDecoder(
            models, partial(decoder_for, task=task), front_end, features, self.task_source.pruning, job
        )
