"""What was said and when: the results that Python programs get."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Word:
    """Times are seconds from the start of the recording. `confidence` runs from 0 to 1.

    After `align`, `phones` has the word's phones in the same form.
    """

    text: str
    start: float
    end: float
    confidence: float
    phones: tuple["Word", ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Result:
    """One utterance. `doubts` has the reasons, if any, not to trust it."""

    id: str
    speaker: str
    words: tuple[Word, ...]
    doubts: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def confidence(self) -> float:
        """That of the least sure word, or 0 without any."""
        return min((word.confidence for word in self.words), default=0.0)
