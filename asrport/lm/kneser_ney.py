"""Interpolated modified Kneser-Ney estimation.

Chen and Goodman, "An Empirical Study of Smoothing Techniques for Language Modeling".
"""

from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from asrport.arrays import Doubles, Ints, Longs
from asrport.errors import InputError
from asrport.formats.arpa import END, IMPOSSIBLE, MAX_ORDER, START, UNKNOWN, Arpa, Section
from asrport.lm.ngram import NGram, from_arpa

FALLBACK_DISCOUNTS = (0.0, 0.5, 1.0, 1.5)
"""The discounts for counts of 0, 1, 2 and more, where a text is too small or too regular to estimate them."""


class _Counts(NamedTuple):
    """The n-grams of one order. `prefix` and `suffix` are rows of the order below, or of the uniform model."""

    words: Ints
    frequency: Longs
    prefix: Longs
    suffix: Longs


def estimate(sentences: Iterable[Sequence[str]], order: int, vocabulary: Iterable[str] | None = None) -> NGram:
    """Return an n-gram model of the sentences, with interpolated modified Kneser-Ney smoothing.

    With a vocabulary, all of its words are possible, and the text's OOV words become <unk>. A decoder cannot output
    <unk>, so it serves as a history but gets no probability.
    """
    if not 1 <= order <= MAX_ORDER:
        raise ValueError(f"the order must be from 1 to {MAX_ORDER}")
    words, text = _numbered(sentences, vocabulary)
    start = words.index(START)
    levels = _count(text, len(words), start, order)
    sections: list[Section] = []
    possible = np.array([word not in (START, UNKNOWN) for word in words])
    lower = possible / possible.sum()
    for level, longer in zip(levels, [*levels[1:], None], strict=True):
        count = level.frequency
        if longer is not None:
            left_neighbours = np.bincount(longer.suffix, minlength=len(count))
            count = np.where(level.words[:, 0] == start, count, left_neighbours)
        lower, backoff = _interpolate(level, count * possible[level.words[:, -1]], lower)
        if sections:
            sections[-1].backoff[:] = np.log10(backoff)
        log_probability = np.log10(np.maximum(lower, 10**IMPOSSIBLE)).astype(np.float32)
        sections.append(Section(level.words, log_probability, np.zeros(len(count), np.float32)))
    return from_arpa(Arpa(words, sections))


def _numbered(sentences: Iterable[Sequence[str]], vocabulary: Iterable[str] | None) -> tuple[list[str], Ints]:
    """Return the sorted words, and the text as their numbers, with each sentence between <s> and </s>."""
    known = None if vocabulary is None else set(vocabulary)
    numbers = {START: 0, END: 1}
    text = array("i")
    for sentence in sentences:
        spoken = (word if known is None or word in known else UNKNOWN for word in sentence if word not in (START, END))
        text.extend([0, *(numbers.setdefault(word, len(numbers)) for word in spoken), 1])
    words = sorted({*numbers, *(known or ())})
    if not text or len(words) == 2:
        raise InputError("there are no words to estimate a language model from", "give a text of one sentence a line")
    ranks = {word: rank for rank, word in enumerate(words)}
    return words, np.array([ranks[word] for word in numbers], np.int32)[np.asarray(text)]


def _count(text: Ints, size: int, start: int, order: int) -> list[_Counts]:
    predicted = text != start
    unigrams = np.arange(size, dtype=np.int32)[:, None]
    levels = [
        _Counts(unigrams, np.bincount(text[predicted], minlength=size), np.zeros(size, np.int64), np.arange(size))
    ]
    ending_here = text.astype(np.int64)  # the row of the longest n-gram so far, or -1 if the sentence is too short
    for _ in range(1, order):
        ends = np.flatnonzero(predicted[1:] & (ending_here[:-1] >= 0)) + 1
        keys, rows, count = np.unique(
            ending_here[ends - 1] * size + text[ends], return_inverse=True, return_counts=True
        )
        prefix, suffix = keys // size, np.empty(len(keys), np.int64)
        suffix[rows] = ending_here[ends]
        words = np.column_stack([levels[-1].words[prefix], (keys % size).astype(np.int32)])
        levels.append(_Counts(words, count, prefix, suffix))
        ending_here[:] = -1
        ending_here[ends] = rows
    return levels


def _interpolate(level: _Counts, count: Longs, lower: Doubles) -> tuple[Doubles, Doubles]:
    """Return the probability of each n-gram, and the weight that each history gives to the order below."""
    discount = discounts(count)[np.minimum(count, 3)]
    total = np.bincount(level.prefix, count, minlength=len(lower))
    freed = np.bincount(level.prefix, discount, minlength=len(lower))
    backoff = np.divide(freed, total, out=np.ones(len(lower)), where=total > 0)
    return (count - discount) / np.maximum(total, 1)[level.prefix] + backoff[level.prefix] * lower[
        level.suffix
    ], backoff


def discounts(count: Longs) -> Doubles:
    """Return the discounts for counts of 0, 1, 2 and more, given the count of each n-gram of one order.

    D_k = k - (k + 1) Y n_(k+1) / n_k with Y = n_1 / (n_1 + 2 n_2), where n_k n-grams have a count of k.
    """
    n = np.bincount(np.minimum(count, 5), minlength=6)
    k = np.arange(1, 4)
    if n[1:5].all():
        estimated = k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k]
        if (estimated > 0).all():
            return np.concatenate([[0.0], estimated])
    return np.array(FALLBACK_DISCOUNTS)
