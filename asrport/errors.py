"""How bad input is reported: an error that ends a command, or an utterance left out of a batch."""

import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike

log = logging.getLogger("asrport")
log.addHandler(logging.NullHandler())  # as a library, we print nothing unless the program asks for our log

_PARTICULARS = re.compile(r"\S*(?:[\d/\\]|\.\w)\S*")  # numbers and paths


class InputError(Exception):
    """Input that the user can mend. Prints as `file:line: cause; remedy`."""

    def __init__(
        self, cause: str, remedy: str = "", path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, remedy, path, line)
        self.cause, self.remedy, self.path, self.line = cause, remedy, path, line

    def __str__(self) -> str:
        place = "" if self.path is None else f"{self.path}: " if self.line is None else f"{self.path}:{self.line}: "
        return f"{place}{self.cause}; {self.remedy}" if self.remedy else f"{place}{self.cause}"


class Skipped:
    """The utterances that a batch left out, each with its reason."""

    def __init__(self) -> None:
        self.reasons: dict[str, str] = {}

    def add(self, utterance: str, reason: str | InputError, at_once: bool = False) -> None:
        """Record an utterance as left out and warn of it, unless it is already recorded.

        Unless it is due `at_once`, the warning carries a `cause`, by which a log handler may group it with others.
        """
        if utterance not in self.reasons:
            self.reasons[utterance] = str(reason)
            cause = None if at_once else _PARTICULARS.sub("", str(reason))
            log.warning("left out %s: %s", utterance, reason, extra={"cause": cause, "utterance": utterance})

    def __len__(self) -> int:
        return len(self.reasons)


def some_of(names: Iterable[str], limit: int = 8) -> str:
    """Return the first `limit` names joined for a message, and how many more there are."""
    listed = list(names)
    shown = ", ".join(listed[:limit])
    return shown if len(listed) <= limit else f"{shown} and {len(listed) - limit} more"


@contextmanager
def system_errors_explained() -> Iterator[None]:
    """Turn an OSError (other than a broken pipe) or a MemoryError into an InputError."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(str(error.strerror or error), path=error.filename or "output") from None
    except MemoryError:
        raise InputError("out of memory", "try fewer --jobs or less data at a time") from None
