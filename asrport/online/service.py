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
from asrport.online.learner import Verdict
from asrport.online.saved_learner import Pupil
from asrport.online.sources import Arrival, Unreadable
from asrport.phonetics.transcripts import resolve
from asrport.search.graph import Pruning
from asrport.workers.threads import Workers

Item = TypeVar("Item")

REJECTED = "<unk>"
_MOST_NAMES_KEPT = 10_000


@dataclass
class Curve:
    """The errors of `decode` on held-out speech: at the start, `every` so many utterances, and at the end."""

    features: Sequence[Features]
    every: int
    table: Path | None
    plot: Path | None
    pruning: Pruning
    workers: Workers
    points: list[Point] = field(default_factory=list)

    def measure(self, pupil: Pupil) -> None:
        if self.points and self.points[-1].utterances == pupil.learner.utterances:
            return
        model, counts = pupil.learner.model(), Counts()
        for found in Decoder.of(model, pupil.task).recognise(self.features, self.workers, self.pruning):
            said = resolve(found.example.features.utterance.words or (), pupil.lexicon)
            heard = [pupil.lexicon.spelled(word) or word for word in found.example.words]
            counts += count_errors([token.entry or token.text for token in said if not token.noise], heard)
        self.points.append(Point(pupil.learner.utterances, len(model.mixtures.weights), counts.wer))
        log.info("after %d utterances: %d densities, %.2f %% word errors on held-out speech", *self.points[-1])
        if self.table:
            write_text(self.table, format_curve(self.points))
        if self.plot:
            plot_curve(self.points, self.plot)


@dataclass(frozen=True)
class Service:
    """The model is saved at the end, and after an utterance once `checkpoint` seconds have passed."""

    pupil: Pupil
    unsupervised: bool
    output: Path
    checkpoint: float
    curve: Curve | None
    skipped: Skipped

    def run(self, arrivals: Iterable[Arrival | Unreadable]) -> None:
        """Print a line for each utterance before learning from it. A signal to stop ends in KeyboardInterrupt."""
        saved = time.monotonic()
        if self.curve:
            self.curve.measure(self.pupil)
        try:
            with closing(_interruptible(arrivals)) as each:
                for arrival in each:
                    self._serve(arrival)
                    if time.monotonic() - saved >= self.checkpoint:
                        self.pupil.save(self.output)
                        saved = time.monotonic()
        except (KeyboardInterrupt, BrokenPipeError, InputError):
            self._finish()
            raise
        self._finish()
        if self.curve:
            self.curve.measure(self.pupil)

    def _finish(self) -> None:
        self.pupil.save(self.output)
        log.info("%s\nwrote %s", self.pupil.progress, self.output)

    def _serve(self, arrival: Arrival | Unreadable) -> None:
        learner = self.pupil.learner
        if isinstance(arrival, Unreadable):
            self._print(arrival.id, Verdict())
            self._leave_out(arrival.id, str(arrival.reason))
            return
        heard = learner.recognise(arrival.frames, arrival.speaker)
        self._print(arrival.id, heard.result)
        if self.unsupervised:
            learner.learn_unsupervised(heard)
        elif obstacle := self.pupil.teach(heard, arrival.words):
            self._leave_out(arrival.id, f"nothing was learnt, as {obstacle}")
        if self.curve and learner.utterances % self.curve.every == 0:
            self.curve.measure(self.pupil)

    def _print(self, name: str, result: Verdict) -> None:
        words = REJECTED if result.rejected else " ".join(self.pupil.task.spelled(result.words))
        write_text(None, f"{name}\t{words}\t{result.confidence:.2f}\n")

    def _leave_out(self, name: str, reason: str) -> None:
        """An endless stream of bad utterances must not fill the memory with their names."""
        (self.skipped if len(self.skipped) < _MOST_NAMES_KEPT else Skipped()).add(name, reason)


def _interruptible(items: Iterable[Item]) -> Generator[Item, None, None]:
    """SIGINT and SIGTERM raise KeyboardInterrupt, but only between items, so that no update is left half done."""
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
