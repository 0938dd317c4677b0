"""Making models: `port` and `train`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from asrport.api.inputs import PathName, PathNames, as_corpus, as_path, as_paths, new_job
from asrport.building.corpora import train_on
from asrport.corpus.utterance import Corpus
from asrport.errors import InputError
from asrport.frontend.front_end import DEFAULT_FRONT_END
from asrport.mapping.borrowing import as_seed
from asrport.mapping.lexicons import choose_lexicon, read_texts, transcripts_of
from asrport.model.acoustic import Model
from asrport.model.vocabulary import with_language_models
from asrport.porting.port import port_seed
from asrport.porting.seed import load_seeds
from asrport.training.ladder import Plan
from asrport.workers.job import Job


@dataclass(frozen=True)
class Porting:
    """The options of `port`. `seeds` is a model, or the folders of any number."""

    lexicon_paths: Sequence[Path] = ()
    alphabet: str | None = None
    language: str | None = None
    seeds: Model | Sequence[Path] = ()
    mapping: Path | None = None
    new_leaves: int | None = None
    spelling: Path | None = None
    text_paths: Sequence[Path] = ()

    def run(self, corpus: Corpus | None, job: Job) -> Model:
        text = read_texts(self.text_paths, job.skipped)
        lexicon = choose_lexicon(self.lexicon_paths, self.alphabet, corpus, None, self.language, self.spelling, text)
        seed = as_seed(self.seeds) if isinstance(self.seeds, Model) else load_seeds(self.seeds)
        model = port_seed(seed, lexicon, corpus, self.mapping, job, self.new_leaves)
        return with_language_models(model, [*transcripts_of(corpus), *text])


def port(
    corpus: PathName | None = None,
    *,
    lexicon: PathNames | None = None,
    language: str | None = None,
    spelling: PathName | None = None,
    text: PathNames | None = None,
    seed: Model | PathNames | None = None,
    mapping: PathName | None = None,
    speakers: str = "auto",
    jobs: int | None = None,
) -> Model:
    """A model of a new language, from transcribed recordings, a lexicon, or both. The options are the command's."""
    if corpus is None and not (lexicon or text):
        raise InputError("there is nothing to port to", "give a corpus, a lexicon, or both")
    seeds = seed if isinstance(seed, Model) else as_paths(seed)
    options = Porting(
        as_paths(lexicon), None, language, seeds, as_path(mapping), None, as_path(spelling), as_paths(text)
    )
    with new_job(jobs) as job:
        model = options.run(None if corpus is None else as_corpus(corpus, speakers, job), job)
        return replace(model, left_out=job.skipped.reasons)


def train(
    corpus: PathNames,
    *,
    lexicon: PathNames | None = None,
    language: str | None = None,
    spelling: PathName | None = None,
    text: PathNames | None = None,
    speakers: str = "auto",
    jobs: int | None = None,
) -> Model:
    """A model from scratch, on one corpus or several of a language. The options are the command's."""
    with new_job(jobs) as job:
        if not (corpora := [as_corpus(path, speakers, job) for path in as_paths(corpus)]):
            raise InputError("there is nothing to train on", "give a corpus")
        model = train_on(
            corpora,
            as_paths(lexicon),
            None,
            language,
            None,
            DEFAULT_FRONT_END,
            Plan(),
            job,
            spelling=as_path(spelling),
            text_paths=as_paths(text),
        )
        return replace(model, left_out=job.skipped.reasons)
