"""From a lexicon, and perhaps some speech, to a model: what `port` does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrport.adaptation.fmllr import with_fmllr
from asrport.adaptation.transform_files import model_fingerprint
from asrport.corpus.lexicon_choice import transcripts_of
from asrport.corpus.utterance import Corpus
from asrport.ctc.phone_head import with_primer
from asrport.ctc.training import check_training_packages
from asrport.dataset.encoder_output import on_front_end
from asrport.dataset.examples import Dataset
from asrport.errors import InputError, log, some_of
from asrport.frontend.encoding import Encoding
from asrport.mapping.map_phones import MappingOptions, map_phones
from asrport.model.acoustic import Model
from asrport.model.vocabulary import with_language_models
from asrport.model.widening import scores_only_encoder, with_primer_input
from asrport.phonetics.lexicon import Lexicon
from asrport.porting.character_head import split_for_teaching, with_speller
from asrport.porting.language_adaptation import adapt_to_language
from asrport.porting.refitting import refit_projection
from asrport.training.accumulation import alignable
from asrport.training.encoder_projection import retrain_on_encoder
from asrport.training.stages import Stages
from asrport.workers.job import Job
from asrport.workers.threads import Workers

_UNADAPTED = 1.2  # sounds that are only borrowed deserve less trust, and the language model more


@dataclass(frozen=True)
class PortPipeline:
    """`text` is more than the transcripts, and the rows of the `table` overrule the mapping of phones.

    An `encoding` is for a seed on cepstra, which then only gives the alignments for new mixtures on that encoder.
    """

    seed: Model
    lexicon: Lexicon
    text: Sequence[Sequence[str]] = ()
    table: Path | None = None
    new_leaves: int | None = None
    encoding: Encoding | None = None
    with_network: bool = True
    prune: bool = True

    def without_speech(self, job: Job) -> Model:
        if self.encoding:
            cause = f"there is no seed on the encoder {self.encoding.source.name}, so it needs transcribed speech"
            raise InputError(cause, "give a corpus, or leave out --encoder")
        mapped = map_phones(self.seed, self.lexicon, None, self.table, MappingOptions(), job)
        if 2 * len(mapped.unmapped) > len(mapped.lexicon.phones):
            remedy = "give a corpus to learn them from, --mapping, or --alphabet"
            raise InputError(f"no sound is known for {some_of(mapped.unmapped)}", remedy)
        model = with_primer_input(with_language_models(mapped.model(), self.text))
        adapts = model.settings.speaker_adaptive or bool(model.front_end.encoding)  # to the accent, if not the voice
        weight = _UNADAPTED * model.settings.lm_weight
        return replace(model, settings=replace(model.settings, lm_weight=weight, speaker_adaptive=adapts))

    def with_speech(self, corpus: Corpus, job: Job, output: Path | None = None) -> tuple[Model, Stages]:
        """The stages of a long run are kept beside the `output`. Clear them once the model is saved."""
        is_neural = bool(self.encoding or self.seed.front_end.encoding)
        if is_neural and self.with_network:
            check_training_packages()
        mapped = map_phones(self.seed, self.lexicon, corpus, self.table, MappingOptions(), job)
        assert mapped.dataset is not None
        borrowed, text = mapped.model(), [*transcripts_of(corpus), *self.text]
        dataset = alignable(borrowed, mapped.dataset, job.skipped)
        log.info("learning from %.1f minutes of speech", dataset.minutes)
        options = model_fingerprint(borrowed), self.text, self.new_leaves, self.prune, self.encoding, job.workers.jobs
        stages = Stages.beside(output, dataset, *options) if output and is_neural else Stages()
        if scores_only_encoder(borrowed):
            borrowed = stages.kept(
                "fitting the encoder",
                lambda: refit_projection(borrowed, with_fmllr(borrowed, dataset, job.workers), job.workers),
            )
            dataset = on_front_end(borrowed.front_end, dataset, job.workers)
        model = stages.kept("learning the sounds", lambda: self._mixtures(borrowed, dataset, job.workers))
        model = self._with_own_primer(with_language_models(model, text), dataset, job, stages)
        if is_neural and self.with_network and (split := split_for_teaching(model, dataset)):
            rival = stages.kept("model for comparison", lambda: self._mixtures(borrowed, split.taught, job.workers))
            model = with_speller(model, rival, split, self.text, job, stages.file("network.safetensors"))
        return model, stages

    def _with_own_primer(self, model: Model, dataset: Dataset, job: Job, stages: Stages) -> Model:
        """Once the mixtures are adapted, only an adapted primer still helps them. It serves the words of a lexicon."""
        if not (model.primer and self.with_network) or model.spelling:
            return replace(model, primer=None)
        return with_primer_input(stages.kept("primer", lambda: with_primer(model, dataset, job, stages.file("passes"))))

    def _mixtures(self, borrowed: Model, dataset: Dataset, workers: Workers) -> Model:
        model = adapt_to_language(borrowed, dataset, workers, self.new_leaves, self.prune)
        return (
            retrain_on_encoder(model, self.encoding, with_fmllr(model, dataset, workers), workers)
            if self.encoding
            else model
        )
