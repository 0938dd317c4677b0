"""Running a learner over utterances as they come: results, checkpoints, a learning curve and an orderly stop."""

import signal
import threading
import time
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from asrport.corpus.features import Features
from asrport.decoding.decoder import Decoder
from asrport.errors import InputError, Skipped, log
from asrport.evaluation.word_errors import Counts, count_errors
from asrport.formats.output import write_text
from asrport.online.curves import Point, format_curve, plot_curve
from asrport.online.learner import OnlineResult
from asrport.online.saved_learner import SavedLearner
from asrport.online.sources import Arrival, Unreadable
from asrport.phonetics.transcripts import resolve
from asrport.search.graph import Pruning
from asrport.workers.threads import Workers

Item = TypeVar("Item")

REJECTED = "<unk>"
_MAX_NAMES_KEPT = 10_000


@dataclass
class Curve:
    """A learning curve: the held-out WER of `decode` at the start, `every` so many utterances, and at the end."""

    features: Sequence[Features]
    every: int
    table: Path | None
    plot: Path | None
    pruning: Pruning
    workers: Workers
    points: list[Point] = field(default_factory=list)

    def measure(self, saved: SavedLearner) -> None:
        """Add a point for the current model, unless it has one, and rewrite the table and the plot."""
        if self.points and self.points[-1].utterances == saved.learner.utterances:
            return
        model, counts = saved.learner.model(), Counts()
        for result in Decoder.of(model, saved.task).recognise(self.features, self.workers, self.pruning):
            ref = resolve(result.example.features.utterance.words or (), saved.lexicon)
            hyp = [saved.lexicon.spelled(word) or word for word in result.example.words]
            counts += count_errors([token.entry or token.text for token in ref if not token.noise], hyp)
        self.points.append(Point(saved.learner.utterances, len(model.mixtures.weights), counts.wer))
        log.info("after %d utterances: %d densities, %.2f %% word errors on held-out speech", *self.points[-1])
        if self.table:
            write_text(self.table, format_curve(self.points))
        if self.plot:
            plot_curve(self.points, self.plot)


@dataclass(frozen=True)
class Service:
    """The loop that recognises each utterance and then adapts to it.

    The model is saved at the end, and after an utterance once `checkpoint` seconds have passed.
    """

    saved: SavedLearner
    unsupervised: bool
    output: Path
    checkpoint: float
    curve: Curve | None
    skipped: Skipped

    def run(self, arrivals: Iterable[Arrival | Unreadable]) -> None:
        """Print a line for each utterance before learning from it. A signal to stop ends in KeyboardInterrupt."""
        saved_at = time.monotonic()
        if self.curve:
            self.curve.measure(self.saved)
        try:
            with closing(_interruptible(arrivals)) as each:
                for arrival in each:
                    self._serve(arrival)
                    if time.monotonic() - saved_at >= self.checkpoint:
                        self.saved.save(self.output)
                        saved_at = time.monotonic()
        except (KeyboardInterrupt, BrokenPipeError, InputError):
            self._finish()
            raise
        self._finish()
        if self.curve:
            self.curve.measure(self.saved)

    def _finish(self) -> None:
        self.saved.save(self.output)
        log.info("%s\nwrote %s", self.saved.progress, self.output)

    def _serve(self, arrival: Arrival | Unreadable) -> None:
        learner = self.saved.learner
        if isinstance(arrival, Unreadable):
            self._print(arrival.id, OnlineResult())
            self._leave_out(arrival.id, str(arrival.reason))
            return
        decoded = learner.recognise(arrival.frames, arrival.speaker)
        self._print(arrival.id, decoded.result)
        if self.unsupervised:
            learner.learn_unsupervised(decoded)
        elif obstacle := self.saved.learn_transcript(decoded, arrival.words):
            self._leave_out(arrival.id, f"nothing was learnt, as {obstacle}")
        if self.curve and learner.utterances % self.curve.every == 0:
            self.curve.measure(self.saved)

    def _print(self, name: str, result: OnlineResult) -> None:
        words = REJECTED if result.rejected else " ".join(self.saved.task.spelled(result.words))
        write_text(None, f"{name}\t{words}\t{result.confidence:.2f}\n")

    def _leave_out(self, name: str, reason: str) -> None:
        """Report a skipped utterance. Only so many names are kept, so that an endless stream cannot fill memory."""
        (self.skipped if len(self.skipped) < _MAX_NAMES_KEPT else Skipped()).add(name, reason)


def _interruptible(items: Iterable[Item]) -> Generator[Item, None, None]:
    """Yield the items. SIGINT and SIGTERM raise KeyboardInterrupt only between them, so no update is half done."""
    stopping = busy = False

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True
        if not busy:
            raise KeyboardInterrupt

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    earlier = {number: signal.signal(number, stop) for number in numbers}
    try:
        for item in items:
            busy = True
            yield item
            busy = False
            if stopping:
                raise KeyboardInterrupt
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
