"""Converting the Python API's arguments to the types that the commands use, and setting up a call's job."""

import os
import re
import threading
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from os import PathLike
from pathlib import Path

from threadpoolctl import ThreadpoolController

from asrport.api.model import Model
from asrport.api.tasks import TaskSource
from asrport.corpus.read import read_corpus
from asrport.corpus.speakers import with_speakers
from asrport.corpus.utterance import Corpus
from asrport.errors import InputError, system_errors_explained
from asrport.workers.job import Job
from asrport.workers.threads import Workers

PathName = str | PathLike[str]
PathNames = PathName | Iterable[PathName]
TierNames = str | Sequence[str] | None


def as_paths(names: PathNames | None) -> tuple[Path, ...]:
    """Return one path, several or None as a tuple of paths."""
    return (Path(names),) if isinstance(names, str | PathLike) else tuple(map(Path, names or ()))


def as_path(name: PathName | None) -> Path | None:
    """Return the name as a Path, or None for None."""
    return None if name is None else Path(name)


def as_model(model: Model | PathName) -> Model:
    """Return the model, loading it if a folder is given."""
    return model if isinstance(model, Model) else Model.load(model)


def as_task(
    lm: PathName | None, grammar: PathName | None, words: PathName | Iterable[str] | None, effort: float
) -> TaskSource:
    """Return the decoding task that at most one of the first three arguments names.

    A string is a grammar's text if it has a bracket or a bar, and is not the name of a file.
    """
    if sum(choice is not None for choice in (lm, grammar, words)) > 1:
        raise InputError("several tasks were given", "give only one of lm, grammar and words")
    if not 0.05 <= effort <= 100:
        raise InputError(f"effort is {effort}", "give a number from 0.05 to 100")
    if isinstance(grammar, str) and re.search(r"[(|](?!.*\.\w+\Z)", grammar) and not os.path.exists(grammar):  # noqa: PTH110
        return TaskSource(grammar=unicodedata.normalize("NFC", grammar), effort=effort)
    if words is None or isinstance(words, str | PathLike):
        return TaskSource(as_path(lm), as_path(grammar), as_path(words), effort=effort)
    if not (listed := tuple(unicodedata.normalize("NFC", word) for word in words)):
        raise InputError("the word list is empty", "give at least one word")
    return TaskSource(words=listed, effort=effort)


def as_corpus(path: PathName, speakers: str, tier: TierNames, job: Job) -> Corpus:
    """Read a corpus, and assign its speakers by the rule `speakers`."""
    return with_speakers(read_corpus(Path(path), job.skipped, tier=tier), speakers)


class _SingleThreadedBlas:
    """Limits BLAS to one thread, since its threads would compete with ours and change the rounding.

    The limit is the whole process's, so it holds from the first call's start until the last one's end.
    """

    def __init__(self) -> None:
        self._lock, self._calls, self._limit = threading.Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            self._calls += 1
            if self._calls == 1:
                self._limit.enter_context(_libraries().limit(limits=1))

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if not self._calls:
                self._limit.close()


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  # SciPy's own BLAS must be loaded to be limited

    return ThreadpoolController()


_blas = _SingleThreadedBlas()


@contextmanager
def new_job(jobs: int | None = 1) -> Iterator[Job]:
    """Yield the Job for one API call. As in a command, BLAS has one thread and system errors become InputErrors."""
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs is {jobs}", "give at least 1, or None for one a core")
    with system_errors_explained(), _blas:
        yield Job(Workers(jobs))
