"""Setting up decoding from a model, a corpus and the options of `decode`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrport.adaptation.speaker_models import SpeakerModels
from asrport.api.tasks import TaskSource
from asrport.corpus.features import extract
from asrport.corpus.lexicon_choice import without_utterances
from asrport.corpus.utterance import Corpus
from asrport.decoding.corpus_decoder import CorpusDecoder
from asrport.decoding.decoder import Decoder
from asrport.decoding.scorer_choice import decoder_for, front_end_for, warn_of_unchanged_head, with_scorer
from asrport.mapping.model_lexicon import model_and_lexicon
from asrport.model.acoustic import Model
from asrport.phonetics.lexicon import Lexicon, given_lexicon
from asrport.search.spotting import Spotter
from asrport.search.task import Task, default_task, has_default_task
from asrport.workers.job import Job


@dataclass(frozen=True)
class DecodeOptions:
    """The options of `decode`. `pronunciations` are added to the model's own, and replace those of the same words."""

    task_source: TaskSource
    lexicon_paths: Sequence[Path] = ()
    alphabet: str | None = None
    transforms: Path | None = None
    scorer: str | None = None
    reject: bool = False
    pronunciations: Mapping[str, str | Sequence[str]] | None = None

    def prepared(self, saved: Model, corpus: Corpus | None) -> tuple[Model, Lexicon, Task]:
        """Return the model with the search's settings and every phone of the lexicon, that lexicon, and the task."""
        tuned = self.task_source.tuned(saved)
        if self.pronunciations:
            own, given = tuned.lexicon, given_lexicon(self.pronunciations, tuned.lexicon.phones)
            tuned = replace(
                tuned, lexicon=replace(own, entries={**own.entries, **given.entries}, ipa={**given.ipa, **own.ipa})
            )
        model, lexicon = model_and_lexicon(tuned, self.lexicon_paths, self.alphabet, without_utterances(corpus))
        is_named = self.task_source.given or not has_default_task(model)
        task = self.task_source.task(model, lexicon) if is_named else default_task(model, lexicon)
        has_pronunciations = bool(self.lexicon_paths or self.pronunciations or (corpus and corpus.lexicon))
        return with_scorer(model, task, self.scorer, has_pronunciations), lexicon, task

    def decoding(self, saved: Model, corpus: Corpus, job: Job) -> CorpusDecoder:
        """Extract the corpus's features, and return a decoder that is ready to run on them."""
        model, _, task = self.prepared(saved, corpus)
        models = SpeakerModels.of(model, saved, self.transforms, corpus)
        if self.transforms:
            warn_of_unchanged_head(model, "a transform", task)
        features = extract(front_end := front_end_for(model, task), corpus.utterances, job)
        pruning = self.task_source.pruning

        def decoder(model: Model) -> Decoder:
            return replace(decoder_for(model, task), spotter=Spotter(model, task, pruning) if self.reject else None)

        return CorpusDecoder(models, decoder, front_end, features, pruning, job)
