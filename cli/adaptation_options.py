"""The arguments and options that `adapt-mllr` and `adapt-map` share."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from asrport.api.tasks import TaskSource
from asrport.workers.job import Job

from .corpus_options import CorpusSource, labelled_corpus_options
from .lexicon_options import lexicon_options
from .options import PATH, Command, batch
from .task_options import task_options

if TYPE_CHECKING:
    from asrport.model.acoustic import Model
    from asrport.porting.adapting import Adaptation
    from asrport.training.accumulation import AlignmentMethod

_SOFT_BEAM = 600.0


class Amount(click.FloatRange):
    """A range that refuses `nan`, which passes every comparison."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        """Parse the number, and fail on `nan`."""
        number = super().convert(value, param, ctx)
        return self.fail("nan is not a number", param, ctx) if math.isnan(number) else number


@dataclass(frozen=True)
class SpeechSource:
    """The options that say which speech to adapt to, before the model is loaded."""

    path: Path | None
    corpus_source: CorpusSource
    task_source: TaskSource
    lexicon_paths: tuple[Path, ...]
    alphabet: str | None
    unsupervised: bool
    baum_welch: bool
    job: Job

    @property
    def method(self) -> "AlignmentMethod":
        """The alignment method: Baum-Welch or Viterbi."""
        from asrport.training.accumulation import VITERBI, AlignmentMethod

        return AlignmentMethod(soft=True, beam=_SOFT_BEAM) if self.baum_welch else VITERBI

    def adaptation(self, model: "Model") -> "Adaptation":
        """Read the corpus, decode it if unsupervised, and return it with the model to adapt.

        The model gains the lexicon's words, and any phone of theirs that it lacks.
        """
        from asrport.corpus.lexicon_choice import without_utterances
        from asrport.decoding.scorer_choice import warn_of_unchanged_head
        from asrport.mapping.model_lexicon import model_and_lexicon
        from asrport.phonetics.lexicon import Lexicon
        from asrport.porting.adapting import Adaptation, with_recognised_words, with_transcripts

        warn_of_unchanged_head(model, "adapting")
        corpus = self.corpus_source.read(self.path, self.job.skipped)
        read = without_utterances(corpus) if self.unsupervised else corpus
        model, lexicon = model_and_lexicon(model, self.lexicon_paths, self.alphabet, read)
        known = model.lexicon
        entries, ipa = {**known.entries, **lexicon.entries}, {**lexicon.ipa, **known.ipa}
        model = replace(model, lexicon=Lexicon(entries, ipa, orthography=known.orthography))
        if self.unsupervised:
            tuned, pruning = self.task_source.tuned(model), self.task_source.pruning
            task = self.task_source.task(tuned, lexicon)
            dataset = with_recognised_words(tuned, task, pruning, corpus, self.job)
        else:
            dataset = with_transcripts(model, lexicon, corpus, self.job)
        return Adaptation(model, dataset, self.job)


_OPTIONS: tuple[Callable[[Any], Any], ...] = (
    click.argument("model_path", type=PATH, metavar="MODEL"),
    click.argument("path", type=PATH, required=False, metavar="CORPUS"),
    click.option("--baum-welch", is_flag=True, help="Collect statistics over all paths instead of the best one."),
    lexicon_options,
    click.option("--unsupervised", is_flag=True, help="Adapt to the recogniser's own words; by default, its phones."),
    task_options,
    labelled_corpus_options,
    batch,
)


def adaptation_options(command: Command) -> Command:
    """Add the shared arguments and options, and pass `model_path` and `speech_source`."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        source = SpeechSource(**{name: options.pop(name) for name in SpeechSource.__dataclass_fields__})
        if source.task_source.given and not source.unsupervised:
            raise click.UsageError("--lm, --grammar, --words and --phones need --unsupervised.")
        command(speech_source=source, **options)

    return functools.reduce(lambda decorated, option: option(decorated), reversed(_OPTIONS), run)
