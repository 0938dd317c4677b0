"""A back-off n-gram model of any order, as an automaton in flat arrays that a decoder walks directly."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from asrport._native.backoff import advance
from asrport.arrays import Doubles, Floats, Ints, Longs
from asrport.formats.arpa import (
    END,
    IMPOSSIBLE,
    MARKERS,
    START,
    UNKNOWN,
    Arpa,
    Section,
    as_stored,
    format_arpa,
    parse_arpa,
)
from asrport.formats.output import write_bytes
from asrport.formats.text import read_bytes

_LN_10 = np.float32(math.log(10))


@dataclass(frozen=True, eq=False)
class NGram:
    """A back-off n-gram model as an automaton.

    State 0 is the empty history and has an arc for every word. Every n-gram below the top order is a state.

    The arcs of state s are `offsets[s]:offsets[s + 1]`, sorted by word. An arc leads to the longest suffix of its
    n-gram that is a state. A word without an arc costs `backoff_weight[s]` and is looked up in `backoff_state[s]`.
    States are in order of length, and state a + 1 is the n-gram of arc a. Logarithms are natural and finite.
    """

    words: tuple[str, ...]
    order: int
    start: int
    end_word: int
    offsets: Ints
    arc_word: Ints
    arc_log_probability: Floats
    arc_state: Ints
    backoff_weight: Floats
    backoff_state: Ints

    @cached_property
    def vocabulary(self) -> tuple[str, ...]:
        """The words that can be spoken: all but the markers, such as <s> and <unk>."""
        return tuple(word for word in self.words if word not in MARKERS)

    @cached_property
    def word_numbers(self) -> Mapping[str, int]:
        """The index of each word in `words`."""
        return {word: number for number, word in enumerate(self.words)}

    def log_probability(self, words: Sequence[str]) -> float:
        """Return the log probability of a sentence and its </s>.

        An OOV word is <unk>, or impossible if there is none.
        """
        return float(self.word_log_probabilities([words]).sum())

    def word_log_probabilities(self, sentences: Sequence[Sequence[str]]) -> Doubles:
        """Return the log probability of every word and </s> of the sentences, in one flat array."""
        numbers = self.word_numbers
        unknown = numbers.get(UNKNOWN, -1)
        words = np.array([numbers.get(word, unknown) for sentence in sentences for word in (*sentence, END)], np.int32)
        lengths = np.array([len(sentence) + 1 for sentence in sentences], np.int64)
        known, firsts = words >= 0, np.cumsum(lengths) - lengths
        scores, states = np.zeros(len(words)), np.zeros(len(words), np.int32)
        # A state recalls order - 1 words, so that many passes over the whole text settle every state.
        for _ in range(self.order):
            states[firsts] = self.start
            scores[:], targets = advance(self, states, words * known)
            states[1:] = (targets * known)[:-1]
        return np.where(known, scores, -np.inf)


def read_ngram(path: Path) -> NGram:
    """Read an ARPA file."""
    return from_arpa(parse_arpa(read_bytes(path), path))


def write_ngram(path: Path | None, model: NGram) -> None:
    """Write the model as an ARPA file."""
    write_bytes(path, format_arpa(to_arpa(model)))


def from_arpa(arpa: Arpa) -> NGram:
    """Compile the automaton, an order at a time. A history that pruning removed is put back, at no cost."""
    sections = list(arpa.sections)
    while len(sections) > 1 and not len(sections[-1].words) and not sections[-2].backoff.any():
        sections.pop()
    words = tuple(arpa.words) if END in arpa.words else (*arpa.words, END)
    model = _unigrams(words, sections[0], len(sections))
    # For each longer n-gram, the state of its first order - 1 words.
    histories = [section.words[:, 0] + 1 for section in sections[1:]]
    for order in range(2, len(sections) + 1):
        keys, *longer = (
            history.astype(np.int64) * len(words) + section.words[:, order - 1]
            for history, section in zip(histories, sections[order - 1 :], strict=True)
        )
        keys, rows = _with_prefixes(keys, longer)
        histories = [
            (np.searchsorted(keys, prefixes) + len(model.arc_word) + 1).astype(np.int32) for prefixes in longer
        ]
        sources, last_words = (keys // len(words)).astype(np.int32), (keys % len(words)).astype(np.int32)
        del keys, longer
        model = _extended(model, sources, last_words, sections[order - 1], rows, is_top=order == len(sections))
    return model


def _unigrams(words: tuple[str, ...], section: Section, order: int) -> NGram:
    count, end_word = len(words), words.index(END)
    log_probability, backoff = np.full(count, IMPOSSIBLE, np.float32), np.zeros(count + 1, np.float32)
    log_probability[end_word] = 0
    listed, rows = np.unique(section.words[:, 0], return_index=True)
    log_probability[listed], backoff[listed + 1] = section.log_probability[rows], section.backoff[rows]
    states = count + 1 if order > 1 else 1
    targets = np.arange(1, count + 1, dtype=np.int32) if order > 1 else np.zeros(count, np.int32)
    return NGram(
        words=words,
        order=order,
        start=int(targets[words.index(START)]) if START in words else 0,
        end_word=end_word,
        offsets=np.repeat(np.array([0, count], np.int32), [1, states]),
        arc_word=np.arange(count, dtype=np.int32),
        arc_log_probability=log_probability * _LN_10,
        arc_state=targets,
        backoff_weight=backoff[:states] * _LN_10,
        backoff_state=np.repeat(np.array([-1, 0], np.int32), [1, states - 1]),
    )


def _with_prefixes(keys: Longs, longer: Sequence[Longs]) -> tuple[Longs, Ints]:
    """Return the distinct keys and prefixes in order, and the first row of each in `keys`, or -1 for a mere prefix."""
    distinct, rows = np.unique(np.concatenate([keys, *longer]) if longer else keys, return_index=True)
    rows[rows >= len(keys)] = -1
    return distinct, rows.astype(np.int32)


def _extended(model: NGram, sources: Ints, words: Ints, section: Section, rows: Ints, is_top: bool) -> NGram:
    """Return the model with the arcs of the next order, which leave its longest states."""
    log_probability, suffixes = advance(model, model.backoff_state[sources], words)
    log_probability += model.backoff_weight[sources]
    listed = rows >= 0
    log_probability[listed] = section.log_probability[rows[listed]] * _LN_10
    targets, states = suffixes, len(model.backoff_state)
    if not is_top:
        backoff = np.zeros(len(words), np.float32)
        backoff[listed] = section.backoff[rows[listed]] * _LN_10
        targets = np.arange(states, states + len(words), dtype=np.int32)
        model = replace(
            model,
            backoff_weight=np.concatenate([model.backoff_weight, backoff]),
            backoff_state=np.concatenate([model.backoff_state, suffixes]),
        )
    arc_counts = np.bincount(sources + 1, minlength=len(model.backoff_state) + 1)
    arc_counts[1 : states + 1] += np.diff(model.offsets)
    return replace(
        model,
        offsets=np.cumsum(arc_counts, dtype=np.int32),
        arc_word=np.concatenate([model.arc_word, words]),
        arc_log_probability=np.concatenate([model.arc_log_probability, log_probability]),
        arc_state=np.concatenate([model.arc_state, targets]),
    )


def to_arpa(model: NGram) -> Arpa:
    """Return the model's n-grams as ARPA sections, with logarithms to base 10."""
    sections = []
    ngrams, first_state = np.zeros((1, 0), np.int32), 0
    for order in range(1, model.order + 1):
        offsets = model.offsets[first_state : first_state + len(ngrams) + 1]
        arcs = slice(offsets[0], offsets[-1])
        ngrams = np.column_stack([np.repeat(ngrams, np.diff(offsets), axis=0), model.arc_word[arcs]])
        backoff = model.backoff_weight[1:][arcs] if order < model.order else np.zeros(len(ngrams), np.float32)
        sections.append(Section(ngrams, _as_written(model.arc_log_probability[arcs]), _as_written(backoff)))
        first_state = offsets[0] + 1
    return Arpa(model.words, sections)


def _as_written(natural: Floats) -> Floats:
    """Return logarithms to base 10, with a last digit that loading and saving again will not change.

    A change of base in single precision can move that digit. The round trip is monotonic, so repeating it settles.
    """
    values = as_stored(natural / _LN_10)
    moving = np.arange(len(values))
    while len(moving):
        before = values[moving]
        values[moving] = after = as_stored(before * _LN_10 / _LN_10)
        moving = moving[np.abs(after - before) > 0]
    return values
