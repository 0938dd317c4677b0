"""Running a learner over utterances as they come: results, checkpoints, a learning curve and an orderly stop."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from asrport.corpus.features import Features
from asrport.decoding.decoder import Decoder
from asrport.decoding.task_errors import task_errors
from asrport.errors import InputError, Skipped, log, system_errors_explained
from asrport.evaluation.word_errors import Counts
from asrport.formats.output import write_text
from asrport.formats.staging import remove_path, staging_folder
from asrport.online.curves import Point, format_curve, plot_curve
from asrport.online.learner import OnlineResult
from asrport.online.saved_learner import SavedLearner
from asrport.online.sources import Arrival, Unreadable
from asrport.search.graph import Pruning
from asrport.workers.threads import Workers

Item = TypeVar("Item")

REJECTED = "<unk>"
_MAX_NAMES_KEPT = 10_000
_TICK_SECONDS = 0.25


@dataclass
class Curve:
    """A learning curve: held-out errors of `decode` at the start, `every` so many utterances, and at the end."""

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
        model, unit = saved.learner.model(), "phone" if saved.task.kind == "phones" else "word"
        results = Decoder.of(model, saved.task).recognise(self.features, self.workers, self.pruning)
        decoded = [(one.example.features.utterance.words or (), [one.example.words]) for one in results]
        counts = sum((best for [best] in task_errors(saved.task, saved.lexicon, decoded)), Counts())
        self.points.append(Point(saved.learner.utterances, len(model.mixtures.weights), counts.wer))
        log.info("after %d utterances: %d densities, %.2f %% %s errors on held-out speech", *self.points[-1], unit)
        if self.table:
            write_text(self.table, format_curve(self.points))
        if self.plot:
            plot_curve(self.points, self.plot, unit)


def checkpoint_folder(output: Path) -> Path:
    """Return where the model is kept while a run over a corpus is unfinished: `OUTPUT.partial`."""
    target = output.resolve()
    folder = staging_folder(target)
    return folder / f"{'.' * (folder == target)}{target.name}.partial"


@dataclass
class Service:
    """The loop that recognises each utterance and then adapts to it.

    What is learnt is saved within `checkpoint` seconds, and when the loop stops. A live stream has no end, so all its
    saves go to `output`. With a corpus, only the last does, so that `make` cannot take a part for the whole.
    """

    saved: SavedLearner
    unsupervised: bool
    output: Path
    checkpoint: float
    curve: Curve | None
    skipped: Skipped
    is_live: bool
    _lock: threading.Lock = field(default_factory=threading.Lock)
    _saved_at: float = field(default_factory=time.monotonic)
    _has_unsaved: bool = False
    _has_checkpoint: bool = False

    def run(self, arrivals: Iterable[Arrival | Unreadable]) -> None:
        """Print a line for each utterance before learning from it. A signal to stop ends in KeyboardInterrupt."""
        if self.curve:
            self.curve.measure(self.saved)
        try:
            with _in_background(self._save_if_due), closing(_interruptible(arrivals)) as each:
                for arrival in each:
                    with self._lock:
                        self._serve(arrival)
                        self._has_unsaved = True
                    self._save_if_due()
        except (KeyboardInterrupt, OSError, InputError):
            self._finish(self._checkpoint_path)
            if not self.is_live:
                log.warning(
                    "stopped early, so %s is not written; the model so far is %s", self.output, self._checkpoint_path
                )
            raise
        self._finish(self.output)
        if self._has_checkpoint and not self.is_live:
            remove_path(self._checkpoint_path)
        if self.curve:
            self.curve.measure(self.saved)

    @property
    def _checkpoint_path(self) -> Path:
        return self.output if self.is_live else checkpoint_folder(self.output)

    def _save_if_due(self) -> None:
        with self._lock:
            if self._has_unsaved and time.monotonic() - self._saved_at >= self.checkpoint:
                self.saved.save(self._checkpoint_path)
                self._saved_at, self._has_unsaved, self._has_checkpoint = time.monotonic(), False, True

    def _finish(self, path: Path) -> None:
        self.saved.save(path)
        log.info("%s\nwrote %s", self.saved.progress, path)

    def _serve(self, arrival: Arrival | Unreadable) -> None:
        learner = self.saved.learner
        if isinstance(arrival, Unreadable):
            self._print(arrival.id, OnlineResult())
            self._leave_out(arrival.id, str(arrival.reason))
            return
        decoded = learner.recognise(arrival.frames, arrival.speaker)
        self._print(arrival.id, decoded.result)
        if arrival.is_overheard and learner.forget_if_talk(decoded):
            log.debug("%s is no sentence of the task, so nothing is learnt from it", arrival.id)
        elif self.unsupervised:
            learner.learn_unsupervised(decoded)
        elif obstacle := (
            learner.learn_labels(decoded, arrival.labels)
            if arrival.labels
            else self.saved.learn_transcript(decoded, arrival.words)
        ):
            self._leave_out(arrival.id, f"nothing was learnt, as {obstacle}")
        if self.curve and learner.utterances % self.curve.every == 0:
            self.curve.measure(self.saved)

    def _print(self, name: str, result: OnlineResult) -> None:
        words = REJECTED if result.rejected else " ".join(self.saved.task.spelled(result.words))
        write_text(None, f"{name}\t{words}\t{result.confidence:.2f}\n")

    def _leave_out(self, name: str, reason: str) -> None:
        """Report a skipped utterance. Only so many names are kept, so that an endless stream cannot fill memory."""
        (self.skipped if len(self.skipped) < _MAX_NAMES_KEPT else Skipped()).add(name, reason, self.is_live)


@contextmanager
def _in_background(save: Callable[[], None]) -> Iterator[None]:
    """Call `save` several times a second on another thread, since this one may wait for input for hours."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(_TICK_SECONDS):
            try:
                with system_errors_explained():
                    save()
            except InputError as error:
                log.warning("%s", error)

    thread = threading.Thread(target=copy_context().run, args=(repeat,))
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _interruptible(items: Iterable[Item]) -> Generator[Item, None, None]:
    """Yield the items. A signal to stop raises KeyboardInterrupt only between them, so no update is half done."""
    stopping = busy = False

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True
        if not busy:
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)
    is_main = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, stop) for number in numbers if is_main}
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
