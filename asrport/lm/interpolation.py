"""Linear interpolation of n-gram models, folded into one back-off model.

Jelinek and Mercer, "Interpolated Estimation of Markov Source Parameters from Sparse Data".
"""

from collections.abc import Sequence

import numpy as np

from asrport._native.backoff import advance
from asrport.arrays import Doubles, Ints
from asrport.errors import InputError
from asrport.formats.arpa import END, IMPOSSIBLE, START, UNKNOWN, Arpa, Section
from asrport.lm.ngram import NGram, from_arpa, to_arpa

_MIN_PROBABILITY = 1e-90  # ARPA's stand-in for zero is below this, whatever the back-off weight
_ROUNDING = 1e-6  # of a sum of probabilities that were stored as float32
_MAX_ITERATIONS, _TOLERANCE = 1000, 1e-7


def interpolate(models: Sequence[NGram], weights: Sequence[float]) -> NGram:
    """Return the linear interpolation of the models as one back-off model. The weights must sum to one.

    p(w | h) = sum of weight_i p_i(w | h) for every n-gram that any model lists. Other n-grams back off, with the weight
    that makes each history sum to one. A model gives zero probability to a word that it lacks.
    """
    words = sorted({word for model in models for word in model.words})
    numbers = {word: number for number, word in enumerate(words)}
    listed: list[list[Ints]] = [[] for _ in range(max(model.order for model in models))]
    for model in models:
        renumbered = np.array([numbers[word] for word in model.words], np.int32)
        for of_order, section in zip(listed, to_arpa(model).sections, strict=False):
            of_order.append(renumbered[section.words])
    sections: list[Section] = []
    for of_order in listed:
        ngrams = _distinct(np.concatenate(of_order))
        mixed = np.dot(weights, [_probabilities(model, words, ngrams) for model in models])
        if sections:
            lower = _probabilities(from_arpa(Arpa(words, sections)), words, ngrams[:, 1:])
            sections[-1].backoff[:] = _log10(_backoff_weights(sections[-1].words, ngrams, mixed, lower))
        sections.append(Section(ngrams, _log10(mixed).astype(np.float32), np.zeros(len(ngrams), np.float32)))
    return from_arpa(Arpa(words, sections))


def fit_weights(models: Sequence[NGram], sentences: Sequence[Sequence[str]]) -> list[float]:
    """Return the interpolation weights that maximise the sentences' likelihood, by EM. Words OOV in all are skipped."""
    tokens = [word for sentence in sentences for word in (*sentence, END)]
    known = np.array([[word != UNKNOWN and word in model.word_numbers for word in tokens] for model in models])
    probs = known * np.exp([model.word_log_probabilities(sentences) for model in models])
    possible = probs.max(axis=0) > _MIN_PROBABILITY
    if not (possible & np.array([word != END for word in tokens])).any():
        raise InputError("no word of the held-out text is in any of the models", "give a text of the same language")
    probs, weights = probs[:, possible], np.full(len(models), 1 / len(models))
    for _ in range(_MAX_ITERATIONS):
        before, weights = weights, weights * (probs / (weights @ probs)).mean(axis=1)
        if np.abs(weights - before).max() < _TOLERANCE:
            break
    return [float(weight) for weight in weights]


def _probabilities(model: NGram, words: Sequence[str], ngrams: Ints) -> Doubles:
    """Return the probability of each n-gram's last word. An OOV word in the history is <unk>, or else cuts it off."""
    ids = np.array([model.word_numbers.get(word, -1) for word in words], np.int32)
    as_history = np.where(ids >= 0, ids, model.word_numbers.get(UNKNOWN, -1))
    states = np.zeros(len(ngrams), np.int32)
    for column in ngrams.T[:-1]:
        known = as_history[column] >= 0
        states = advance(model, states, as_history[column] * known)[1] * known
    last = ids[ngrams[:, -1]]
    possible = (last >= 0) & (last != model.word_numbers.get(START, -1))
    return np.asarray(np.exp(advance(model, states, last * possible)[0], dtype=np.float64) * possible)


def _backoff_weights(histories: Ints, ngrams: Ints, higher: Doubles, lower: Doubles) -> Doubles:
    """Return each history's back-off weight: the mass left to unlisted words, over their mass in the order below."""
    history_of = np.searchsorted(_keys(histories), _keys(ngrams[:, :-1]))
    left, below = (1 - np.bincount(history_of, listed, len(histories)) for listed in (higher, lower))
    return np.divide(np.maximum(left, _ROUNDING**2), below, out=np.ones(len(histories)), where=below > _ROUNDING)


def _distinct(ngrams: Ints) -> Ints:
    return ngrams[np.unique(_keys(ngrams), return_index=True)[1]]


def _keys(ngrams: Ints) -> np.ndarray[tuple[int, ...], np.dtype[np.void]]:
    """Return each row as one value, which sorts as the row does."""
    return np.ascontiguousarray(ngrams, ">i4").view(np.dtype((np.void, 4 * ngrams.shape[1]))).ravel()


def _log10(probabilities: Doubles) -> Doubles:
    return np.asarray(np.log10(np.maximum(probabilities, 10**IMPOSSIBLE)))
