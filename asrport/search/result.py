"""What was said and when: the results that Python programs get."""

from dataclasses import dataclass, field

REJECTED = "it is not a sentence of the task"
"""The doubt of a result whose speech was rejected."""


@dataclass(frozen=True)
class Word:
    """A word with its times, in seconds from the start of the recording, and a `confidence` from 0 to 1.

    After `align`, `phones` has the word's phones in the same form.
    """

    text: str
    start: float
    end: float
    confidence: float
    phones: tuple["Word", ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Result:
    """The words of one utterance. `doubts` has the reasons, if any, not to trust them."""

    id: str
    speaker: str
    words: tuple[Word, ...]
    doubts: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """The words, joined by spaces."""
        return " ".join(word.text for word in self.words)

    @property
    def confidence(self) -> float:
        """The lowest confidence of any word, or 0 if there are no words."""
        return min((word.confidence for word in self.words), default=0.0)


@dataclass(frozen=True)
class StreamResult(Result):
    """An utterance of a stream, from `start` to `end` seconds. It is not `final` while it may still change."""

    start: float = 0.0
    end: float = 0.0
    final: bool = True
