"""The options and the run that `adapt-online` and `split` share."""

import functools
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from asrport.api.tasks import TaskSource
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError
from asrport.workers.job import Job

from .corpus_options import CorpusSource, labelled_corpus_options
from .lexicon_options import lexicon_options
from .options import OUTPUT, PATH, Command, batch, claim, common
from .task_options import task_options

if TYPE_CHECKING:
    from asrport.dataset.transcript import TranscriptReader
    from asrport.frontend.front_end import FrontEnd
    from asrport.online.learner import LearningMethod
    from asrport.online.service import Curve
    from asrport.online.sources import Arrival, Unreadable
    from asrport.online.working_model import Units

_SHARE = click.FloatRange(0, 1)
_option = functools.partial(click.option, show_default=True)
_OPTIONS = (
    click.argument("model_path", type=PATH, metavar="MODEL"),
    click.argument("path", type=PATH, required=False, metavar="CORPUS"),
    _option("-o", "--output", type=OUTPUT, required=True, metavar="MODEL", help="The folder to write; may be MODEL."),
    _option("--unsupervised", is_flag=True, help="Learn from the recogniser's own results, not from transcripts."),
    _option("--order", type=PATH, metavar="FILE", help="The ids of the utterances to take, in order."),
    _option("--skip", type=click.IntRange(0), default=0, help="Utterances to pass over first."),
    _option("--limit", type=click.IntRange(0), help="Utterances to take.  [default: all]"),
    _option(
        "--pcm",
        type=click.IntRange(4000, 384_000),
        metavar="RATE",
        help="CORPUS is -, and brings one channel of 16-bit little-endian samples. Implies --unsupervised.",
    ),
    _option(
        "--units",
        type=click.Choice(["auto", "seed", "diphone", "triphone"]),
        default="auto",
        help="The contexts of the task's words that get states of their own; auto takes the finest that stay small.",
    ),
    _option("--rate", type=_SHARE, default=0.1, help="The step of the constant rule."),
    _option("--outer", is_flag=True, help="Learn only in the outer states of each phone."),
    _option("--gate", type=_SHARE, default=0.6, help="The confidence that a result needs to be learnt from."),
    _option("--reject", type=_SHARE, default=0.4, help="Print <unk> for a result with less confidence."),
    _option("--checkpoint", type=click.FloatRange(0), default=60, metavar="SECONDS", help="Time between saves."),
    _option("--held-out", type=PATH, metavar="CORPUS", help="Transcribed speech to measure a learning curve on."),
    _option("--every", type=click.IntRange(1), default=500, help="Utterances between the curve's points."),
    _option("--curve", type=OUTPUT, metavar="FILE", help="Write the curve as a table."),
    _option("--plot", type=OUTPUT, metavar="FILE", help="Draw the curve as PNG, SVG or PDF."),
    task_options,
    lexicon_options,
    labelled_corpus_options,
    batch,
    common,
)


@dataclass(frozen=True)
class OnlineOptions:
    """The parsed options of `adapt-online` and `split`."""

    model_path: Path
    path: Path | None
    output: Path
    unsupervised: bool
    order: Path | None
    skip: int
    limit: int | None
    pcm: int | None
    units: "Units"
    rate: float
    outer: bool
    gate: float
    reject: float
    checkpoint: float
    held_out: Path | None
    every: int
    curve: Path | None
    plot: Path | None
    task_source: TaskSource
    lexicon_paths: tuple[Path, ...]
    alphabet: str | None
    corpus_source: CorpusSource
    job: Job

    def run(self, method: "LearningMethod") -> None:
        """Recognise and learn from each utterance in turn, and save the adapted model."""
        from asrport.corpus.lexicon_choice import without_utterances
        from asrport.corpus.phone_labels import in_words
        from asrport.dataset.transcript import TranscriptReader
        from asrport.mapping.model_lexicon import model_and_lexicon
        from asrport.model.folder import MODEL_FOLDER, load_model
        from asrport.online.saved_learner import SavedLearner
        from asrport.online.service import Service, checkpoint_folder
        from asrport.online.unnamed_task import unnamed_task, warning_of_sentences

        self._check_usage()
        claim(self.output, MODEL_FOLDER)
        claim(None if self._is_live else checkpoint_folder(self.output), MODEL_FOLDER)
        corpus = None if self._is_live else self.corpus_source.read(self.path, self.job.skipped)
        utterances, tasks = self._chosen(corpus) if corpus else [], self.task_source
        loaded = load_model(self.model_path)
        unsupervised = self.unsupervised or self.pcm is not None
        read = without_utterances(corpus) if unsupervised else corpus
        model, lexicon = model_and_lexicon(tasks.tuned(loaded), self.lexicon_paths, self.alphabet, read)
        transcribed = corpus.utterances if corpus and not unsupervised else ()
        task = (
            tasks.task(model, lexicon) if tasks.given else unnamed_task(model, lexicon, in_words(transcribed, lexicon))
        )
        method = replace(method, rate=self.rate, outer=self.outer, gate=self.gate, reject=self.reject)
        online = SavedLearner.of(self.model_path, loaded, model, lexicon, task, self.units, method, tasks.pruning)
        curve = self._curve(model.front_end)
        service = Service(online, unsupervised, self.output, self.checkpoint, curve, self.job.skipped, self._is_live)
        if self._is_live:
            model.front_end.start()
            online.save(self.output)
        arrivals = self._arrivals(model.front_end, utterances, TranscriptReader.of(transcribed, lexicon))
        if unsupervised and not (tasks.given or task.ngram):
            arrivals = warning_of_sentences(arrivals, model.front_end.frame_step)
        with suppress(*[KeyboardInterrupt] * self._is_live):  # a signal is how a service is meant to end
            service.run(arrivals)

    @property
    def _is_live(self) -> bool:
        return str(self.path) == "-"

    @property
    def _span(self) -> tuple[int, int]:
        end = sys.maxsize if self.limit is None else self.skip + self.limit
        return min(self.skip, sys.maxsize), min(end, sys.maxsize)

    def _check_usage(self) -> None:
        if self.pcm and not self._is_live:
            raise click.UsageError("--pcm reads standard input, so give - as CORPUS.")
        if self._is_live and (self.order or self.corpus_source != CorpusSource()):
            raise click.UsageError(
                "--order, -S, -I, --labels, --transcripts and --speakers need a CORPUS other than standard input."
            )
        if (self.curve or self.plot) and not self.held_out:
            raise click.UsageError("--curve and --plot need --held-out.")

    def _chosen(self, corpus: Corpus) -> Sequence[Utterance]:
        from asrport.online.sources import in_order

        if not (self.unsupervised or any(utterance.words for utterance in corpus.utterances)):
            raise InputError("has no transcripts", "add them, or give --unsupervised", self.path or corpus.name)
        return (in_order(corpus, self.order) if self.order else corpus.utterances)[slice(*self._span)]

    def _arrivals(
        self, front_end: "FrontEnd", utterances: Sequence[Utterance], read: "TranscriptReader"
    ) -> "Iterable[Arrival | Unreadable]":
        from asrport.online.sources import from_corpus, from_paths, from_pcm

        if not self._is_live:
            return from_corpus(front_end, utterances, self.job, read)
        stdin: Any = sys.stdin.buffer
        live = from_pcm(front_end, stdin, self.pcm) if self.pcm else from_paths(front_end, stdin)
        return islice(live, *self._span)

    def _curve(self, front_end: "FrontEnd") -> "Curve | None":
        from asrport.corpus.features import extract
        from asrport.formats.picture import PLOT, check_can_plot
        from asrport.online.curves import CURVE_TABLE
        from asrport.online.service import Curve

        if self.held_out is None:
            return None
        if self.plot:
            check_can_plot(self.plot)
        claim(self.curve, CURVE_TABLE)
        claim(self.plot, PLOT)
        corpus = CorpusSource().read(self.held_out, self.job.skipped)
        transcribed = [utterance for utterance in corpus.utterances if utterance.words]
        if not (features := extract(front_end, transcribed, self.job)):
            raise InputError("has no transcribed speech to count errors on", "give another corpus", self.held_out)
        return Curve(features, self.every, self.curve, self.plot, self.task_source.pruning, self.job.workers)


def online_options(command: Command) -> Command:
    """Add the arguments and every shared option, and pass them as `online`."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        command(
            online=OnlineOptions(**{name: options.pop(name) for name in OnlineOptions.__dataclass_fields__}), **options
        )

    decorated: Command = run
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
