"""What was said and when: the results that Python programs get."""

from dataclasses import dataclass, field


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
