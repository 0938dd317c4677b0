"""From a lexicon, and perhaps some speech, to a model: what `port` does."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrport.adaptation.fmllr import with_fmllr
from asrport.adaptation.transform_files import model_fingerprint
from asrport.corpus.lexicon_choice import transcripts_of
from asrport.corpus.utterance import Corpus
from asrport.ctc.character_head import HeadTraining
from asrport.ctc.phone_head import with_phone_head
from asrport.ctc.training import check_training_packages
from asrport.dataset.encoder_output import on_front_end, with_cmn_prior
from asrport.dataset.examples import Dataset
from asrport.errors import InputError, log, some_of
from asrport.frontend.encoding import Encoding
from asrport.mapping.map_phones import MappingOptions, map_phones
from asrport.model.acoustic import Model
from asrport.model.encoder_projection import scores_only_encoder
from asrport.model.scorers import ADAPTED_CHARACTERS, ADAPTED_PHONES, BORROWED_PHONES, Scorer
from asrport.model.vocabulary import letter_bonus, spelling_contents, with_language_models
from asrport.phonetics.lexicon import Lexicon, format_lexicon
from asrport.porting.language_adaptation import adapt_to_language
from asrport.porting.refitting import refit_projection
from asrport.porting.thorough import THOROUGH
from asrport.training.accumulation import alignable
from asrport.training.encoder_projection import retrain_on_encoder
from asrport.training.stages import Stages
from asrport.workers.job import Job
from asrport.workers.threads import Workers

_UNADAPTED = 1.2  # sounds that are only borrowed deserve less trust, and the language model more


@dataclass(frozen=True)
class PortPipeline:
    """The steps of `port`. `text` is more than the transcripts, and the `table`'s rows overrule the mapping of phones.

    An `encoding` is for a seed on cepstra, which then only gives the alignments for new GMMs on that encoder.
    A `previous` model's character head is trained further, in place of a new one.
    """

    seed: Model
    lexicon: Lexicon
    text: Sequence[Sequence[str]] = ()
    table: Path | None = None
    new_leaves: int | None = None
    encoding: Encoding | None = None
    with_network: bool = True
    prune: bool = True
    thorough: bool = False
    previous: Model | None = None

    def without_speech(self, job: Job) -> Model:
        """Return a model whose phones are all borrowed as they are."""
        if self.encoding:
            cause = f"there is no seed on the encoder {self.encoding.source.name}, so it needs transcribed speech"
            raise InputError(cause, "give a corpus, or leave out --encoder")
        mapped = map_phones(self.seed, self.lexicon, None, self.table, MappingOptions(), job)
        if 2 * len(mapped.unmapped) > len(mapped.lexicon.phones):
            remedy = "give a corpus to learn them from, --mapping, or --alphabet"
            raise InputError(f"no sound is known for {some_of(mapped.unmapped)}", remedy)
        model = _rescored_by(with_language_models(mapped.model(), self.text), BORROWED_PHONES)
        adapts = model.settings.speaker_adaptive or bool(model.front_end.encoding)  # to the accent, if not the voice
        weight = _UNADAPTED * model.settings.lm_weight
        return replace(model, settings=replace(model.settings, lm_weight=weight, speaker_adaptive=adapts))

    def with_speech(self, corpus: Corpus, job: Job, output: Path | None = None) -> tuple[Model, Stages]:
        """Return the adapted model, and the stages kept beside the `output`, to clear once the model is saved."""
        is_neural = bool(self.encoding or self.seed.front_end.encoding)
        if is_neural and self.with_network:
            check_training_packages()
        mapped = map_phones(self.seed, self.lexicon, corpus, self.table, MappingOptions(), job)
        assert mapped.dataset is not None
        borrowed, text = mapped.model(), [*transcripts_of(corpus, self.lexicon), *self.text]
        dataset = alignable(borrowed, mapped.dataset, job.skipped)
        log.info("learning from %.1f minutes of speech", dataset.minutes)
        options = model_fingerprint(borrowed), self.text, self.new_leaves, self.prune, self.encoding
        head = self.thorough, self.previous and (model_fingerprint(self.previous), self.previous.history)
        words = format_lexicon(borrowed.lexicon), borrowed.lexicon.orthography, spelling_contents(borrowed)
        stages = Stages.beside(output, dataset, *options, *head, *words) if output and is_neural else Stages()
        if scores_only_encoder(borrowed):
            borrowed = stages.kept(
                "fitting the encoder",
                lambda: refit_projection(borrowed, with_fmllr(borrowed, dataset, job.workers), job.workers),
            )
            dataset = on_front_end(borrowed.front_end, dataset, job.workers)
        model = stages.kept("learning the sounds", lambda: self._gmms(borrowed, dataset, job.workers))
        model = with_language_models(with_cmn_prior(model, dataset, job.workers), text)
        if model.spelling and not is_neural:
            bonus = letter_bonus(model, text)
            model = replace(model, settings=replace(model.settings, speaker_shifts=True, letter_bonus=bonus))
        if "phones" in model.heads and self.with_network and not model.spelling:  # it serves the words of a lexicon
            model = stages.kept("phone head", lambda: with_phone_head(model, dataset, job, stages.file("passes")))
            model = _rescored_by(model, ADAPTED_PHONES)
        else:  # beside adapted GMMs, only an adapted head still helps
            model = replace(model, heads={})
        if is_neural and self.with_network:

            def train_gmms(stage: str, part: Dataset) -> Model:
                return stages.kept(stage, lambda: self._gmms(borrowed, part, job.workers))

            training = HeadTraining(self.text, train_gmms, job, stages, *(THOROUGH if self.thorough else ()))
            if self.previous and "characters" in self.previous.heads:
                return training.with_updated_head(model, dataset, self.previous), stages
            model = training.with_head(model, dataset)
        return model, stages

    def _gmms(self, borrowed: Model, dataset: Dataset, workers: Workers) -> Model:
        model = adapt_to_language(borrowed, dataset, workers, self.new_leaves, self.prune)
        if self.encoding is None:
            return model
        return retrain_on_encoder(model, self.encoding, with_fmllr(model, dataset, workers), workers)


def _rescored_by(model: Model, scorer: Scorer) -> Model:
    """Return the model with its phone head, if it has one, rescoring every task on words."""
    own = replace(ADAPTED_CHARACTERS, head="phones") if model.spelling else scorer
    return replace(model, scorers={"own": own, "lm": scorer, "grammar": scorer}) if model.heads else model
