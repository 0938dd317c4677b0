"""The task of online adaptation when none is named: sentences by the model's own LM, or single words."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from asrport.corpus.utterance import Utterance
from asrport.errors import log
from asrport.lm.network import word_choice, word_loop
from asrport.model.acoustic import Model
from asrport.online.sources import Arrival, Unreadable
from asrport.phonetics.lexicon import Lexicon
from asrport.search.task import Task, default_task, has_default_task

_LONGEST_WORD_SECONDS = 3.0


def unnamed_task(model: Model, lexicon: Lexicon, transcribed: Sequence[Utterance] = ()) -> Task:
    """Return a task of sentences, if most transcripts have several words, and else one word of the lexicon.

    Without transcripts, the model's own LM tells which. Sentences are weighed by that LM, if there is one.
    """
    own = default_task(model, lexicon) if has_default_task(model) else None
    counts = [len(utt.words) > 1 and not lexicon.match(" ".join(utt.words)) for utt in transcribed if utt.words]
    has_sentences = 2 * sum(counts) > len(counts) if counts else own is not None and _one_word_share(own, model) < 0.5
    if own and has_sentences:
        return own
    silence = {model.settings.silence}
    entries = {word: prons for word, prons in lexicon.entries.items() if set(prons[0].phones) != silence}
    return Task((word_loop if has_sentences else word_choice)(list(entries)), entries)


def _one_word_share(task: Task, model: Model) -> float:
    """Return the probability, by the task's n-gram, that a sentence ends after its first word."""
    words = [task.spelling.letters(word) for word in model.lexicon.entries] if task.spelling else zip(task.entries)
    if task.ngram is None or not (sentences := list(filter(None, words))):
        return 0.0
    scores = task.ngram.word_log_probabilities(sentences)
    ends = np.cumsum([len(sentence) + 1 for sentence in sentences]) - 1
    endings, scores[ends] = np.exp(scores[ends]), 0.0
    weights = np.exp(np.add.reduceat(scores, [0, *ends[:-1] + 1]))
    return float(weights @ endings / weights.sum())


def warning_of_sentences(arrivals: Iterable[Arrival | Unreadable], step: float) -> Iterator[Arrival | Unreadable]:
    """Yield the arrivals of an isolated-word task, and warn if one is too long for a word. `step` is the frame step."""
    for arrival in arrivals:
        if isinstance(arrival, Arrival) and len(arrival.frames) * step > _LONGEST_WORD_SECONDS:
            log.warning("each utterance is learnt as one word; for sentences give --lm or --grammar, or else --words")
        yield arrival
