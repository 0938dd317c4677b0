"""Choosing the speech on which a CTC head is tuned and its errors are forecast."""

from collections import Counter
from collections.abc import Sequence

from asrport.dataset.examples import Dataset, Example

_SHARE, _LEAST_MINUTES, _MOST_MINUTES = 0.06, 0.3, 3.0
_VOICE_SHARE, _LARGEST_VOICE_SHARE = 0.15, 0.5


def held_out_utterances(dataset: Dataset) -> set[str]:
    """Return the ids of a few utterances from all over the corpus."""
    return _spread(dataset.examples, min(max(_SHARE * dataset.minutes, _LEAST_MINUTES), _MOST_MINUTES), 2)


def held_out_speakers(dataset: Dataset) -> tuple[set[str], set[str]]:
    """Return some speakers with at most half of the speech, and the ids of a sample of theirs to test on.

    The largest that fit go first: one who says little is often an interviewer, whose questions recur.
    Both are empty if they have too little speech.
    """
    seconds: Counter[str] = Counter()
    for example in dataset.examples:
        seconds[example.speaker] += round(1000 * example.features.seconds)
    speakers, share = set[str](), 0.0
    for speaker, amount in seconds.most_common():
        if share < _VOICE_SHARE and share + amount / seconds.total() <= _LARGEST_VOICE_SHARE:
            speakers.add(speaker)
            share += amount / seconds.total()
    if share * dataset.minutes < _LEAST_MINUTES:
        return set(), set()
    return speakers, _spread([one for one in dataset.examples if one.speaker in speakers], _MOST_MINUTES, 1)


def _spread(examples: Sequence[Example], minutes: float, fewest: int) -> set[str]:
    """Return the ids of evenly spaced examples that last about so long: at least `fewest`, where there are so many."""
    total = sum(example.features.seconds for example in examples) / 60
    every = max(1, min(round(total / minutes), len(examples) // fewest))
    return {example.id for example in examples[every // 2 :: every]}
