"""Making models: `port` and `train`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import fspath
from pathlib import Path

from asrport.api.inputs import PathName, PathNames, TierNames, as_corpus, as_path, as_paths, new_job
from asrport.api.model import Model, public_model
from asrport.building.corpora import train_on
from asrport.corpus.lexicon_choice import choose_lexicon, read_texts
from asrport.corpus.utterance import Corpus
from asrport.errors import InputError
from asrport.frontend.encoder.loading import check_encoder_packages
from asrport.frontend.encoding import Encoding
from asrport.frontend.front_end import DEFAULT_FRONT_END
from asrport.mapping.borrowing import as_seed
from asrport.model import acoustic
from asrport.model.encoder_projection import deepened
from asrport.model.folder import load_model, save_model
from asrport.porting.port import PortPipeline
from asrport.porting.seed import load_seed, load_seeds, seed_on_encoder
from asrport.porting.thorough import deeper_encoding, tell_expected_time
from asrport.training.encoder_projection import plan_for
from asrport.training.stages import Stages
from asrport.workers.job import Job


@dataclass(frozen=True)
class PortOptions:
    """The options of `port`. `seeds` is a model, or the folders of any number."""

    lexicon_paths: Sequence[Path] = ()
    alphabet: str | None = None
    language: str | None = None
    seeds: Model | Sequence[Path] = ()
    mapping: Path | None = None
    new_leaves: int | None = None
    spelling: Path | None = None
    text_paths: Sequence[Path] = ()
    neural: bool = False
    encoder: str | None = None
    network: bool = True
    prune: bool = True
    thorough: bool = False
    update: Model | Path | None = None

    def run(self, corpus: Corpus | None, job: Job, output: Path | None = None) -> acoustic.Model:
        """Return the ported model. With an `output`, also save it there, and resume a run that was cut short."""
        previous = load_model(self.update) if isinstance(self.update, Path) else self.update
        if corpus is None and (previous or self.thorough):
            raise InputError(f"--{'update' if previous else 'thorough'} needs transcribed speech", "give a corpus")
        text = read_texts(self.text_paths, job.skipped)
        known = not (self.spelling or self.lexicon_paths)
        fallback = replace(previous.lexicon, spelling=previous.spelling) if previous and known else None
        lexicon = choose_lexicon(
            self.lexicon_paths, self.alphabet, corpus, fallback, self.language, self.spelling, text
        )
        seed, encoding = self._seed(previous, corpus is not None)
        if corpus and self.thorough and not previous and (deep := encoding or seed.front_end.encoding):
            tell_expected_time(deep, corpus.utterances, job.workers.jobs, self.network)
        options = self.mapping, self.new_leaves, encoding, self.network, self.prune, self.thorough, previous
        steps = PortPipeline(seed, lexicon, text, *options)
        model, stages = steps.with_speech(corpus, job, output) if corpus else (steps.without_speech(job), Stages())
        if output:
            save_model(model, output)
            stages.clear()
        return model

    def _seed(self, previous: acoustic.Model | None, has_speech: bool) -> tuple[acoustic.Model, Encoding | None]:
        """Return the seed and, if it is on cepstra, any encoder to move it to. An update keeps the previous encoder."""
        given = as_seed(self.seeds) if isinstance(self.seeds, Model) else load_seeds(self.seeds) if self.seeds else None
        kept = previous.front_end.encoding if previous else None
        if not (self.neural or self.thorough or kept):
            return given or load_seed(None), None
        if has_speech:
            check_encoder_packages()
        name = self.encoder or (kept.source.name if kept and not given else None)
        seed, encoding = seed_on_encoder(given, name)
        if self.thorough or (kept and kept.source.inner_layer):
            if encoding:
                encoding = deeper_encoding(encoding)
            elif seed.front_end.encoding:
                seed = deepened(seed, deeper_encoding(seed.front_end.encoding))
        if kept and (new := encoding or seed.front_end.encoding) and new.source.key != kept.source.key:
            cause = "the model to update is on another encoder, or on other layers of it"
            raise InputError(cause, "leave out --encoder and --thorough, or port afresh without --update")
        return seed, encoding


def port(
    corpus: PathName | None = None,
    *,
    lexicon: PathNames | None = None,
    language: str | None = None,
    spelling: PathName | None = None,
    text: PathNames | None = None,
    seed: Model | PathNames | None = None,
    mapping: PathName | None = None,
    neural: bool = False,
    encoder: PathName | None = None,
    tier: TierNames = None,
    speakers: str = "auto",
    jobs: int | None = None,
    thorough: bool = False,
    update: Model | PathName | None = None,
) -> Model:
    """Return a model of a new language, made from transcribed recordings, a lexicon, or both.

    The options are the command's.
    """
    if corpus is None and not (lexicon or text):
        raise InputError("there is nothing to port to", "give a corpus, a lexicon, or both")
    seeds = seed if isinstance(seed, Model) else as_paths(seed)
    options = PortOptions(
        as_paths(lexicon),
        language=language,
        seeds=seeds,
        mapping=as_path(mapping),
        spelling=as_path(spelling),
        text_paths=as_paths(text),
        neural=neural or encoder is not None,
        encoder=None if encoder is None else fspath(encoder),
        thorough=thorough,
        update=update if isinstance(update, Model) else as_path(update),
    )
    with new_job(jobs) as job:
        model = options.run(None if corpus is None else as_corpus(corpus, speakers, tier, job), job)
        return public_model(replace(model, left_out=job.skipped.reasons))


def train(
    corpus: PathNames,
    *,
    lexicon: PathNames | None = None,
    language: str | None = None,
    spelling: PathName | None = None,
    text: PathNames | None = None,
    neural: bool = False,
    encoder: PathName | None = None,
    tier: TierNames = None,
    speakers: str = "auto",
    jobs: int | None = None,
) -> Model:
    """Return a model trained from scratch on one or more corpora of a language. The options are the command's."""
    with new_job(jobs) as job:
        if not (corpora := [as_corpus(path, speakers, tier, job) for path in as_paths(corpus)]):
            raise InputError("there is nothing to train on", "give a corpus")
        model = train_on(
            corpora,
            as_paths(lexicon),
            None,
            language,
            None,
            DEFAULT_FRONT_END,
            plan_for(DEFAULT_FRONT_END, neural or encoder is not None, None if encoder is None else fspath(encoder)),
            job,
            spelling=as_path(spelling),
            text_paths=as_paths(text),
        )
        return public_model(replace(model, left_out=job.skipped.reasons))
