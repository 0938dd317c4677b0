"""A draft's character error rate (CER), estimated from its words' confidences."""

from collections.abc import Iterable, Iterator, Sequence

from asrport.errors import log
from asrport.model.acoustic import Model
from asrport.search.result import Word
from asrport.transcription.drafts import Draft

_NEURAL_SHARE, _PLAIN_SHARE = 0.4, 0.8
"""The CER for each unit of doubt, on development sets. A neural model's wrong words are nearer to the right ones."""


def estimated_cer(model: Model, words: Sequence[Word]) -> float:
    """Return the per cent of characters that are probably wrong in at least one word. Missed speech is not counted."""
    doubt = sum((1 - word.confidence) * (len(word.text) + 1) for word in words) / sum(
        len(word.text) + 1 for word in words
    )
    return 100 * doubt * (_NEURAL_SHARE if model.front_end.encoding else _PLAIN_SHARE)


def with_estimates_told(model: Model, batches: Iterable[list[Draft]]) -> Iterator[list[Draft]]:
    """Yield the batches, and then log each draft's estimate, the worst first."""
    estimates = []
    for batch in batches:
        for draft in batch:
            if words := [word for segment in draft.drafted for word in segment.words]:
                estimates.append((estimated_cer(model, words), draft.recording.first.recording))
        yield batch
    for cer, name in sorted(estimates, reverse=True):
        log.info("%s: roughly %.0f %% of the drafted characters may be wrong", name, cer)
