"""A character n-gram model for open-vocabulary decoding, which allows any word and favours those that it has seen."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from asrport._native.backoff import advance
from asrport.lm.kneser_ney import estimate
from asrport.lm.network import WordArc, WordNetwork
from asrport.lm.ngram import NGram

BOUNDARY = "<space>"
"""Stands between the letters of two words."""

_ORDERS = ((300_000, 8), (1_500_000, 6), (10_000_000, 5))  # for texts of up to so many letters
_LOWEST_ORDER = 4
_SILENT_IN_A_ROW = 2


def estimate_character_lm(sentences: Iterable[Sequence[Sequence[str]]], letters: Collection[str]) -> NGram:
    """Return a character n-gram model of sentences of words split into `letters`. Long texts get a lower order."""
    text = [[BOUNDARY, *with_boundaries(words)] for words in sentences]
    size = sum(map(len, text))
    order = next((order for limit, order in _ORDERS if size <= limit), _LOWEST_ORDER)
    return at_first_word(estimate(text, order, [BOUNDARY, *letters]))


def at_first_word(ngram: NGram) -> NGram:
    """Return the model with its start state after a word boundary, so that a first word is scored like any other."""
    _, states = advance(ngram, np.array([ngram.start], np.int32), np.array([ngram.word_numbers[BOUNDARY]], np.int32))
    return replace(ngram, start=int(states[0]))


def with_boundaries(words: Iterable[Sequence[str]]) -> list[str]:
    """Return the words' letters in one list, with `BOUNDARY` between words."""
    return [letter for word in words for letter in (BOUNDARY, *word)][1:]


def join_letters(letters: Iterable[str]) -> tuple[str, ...]:
    """Return the words that a sequence of letters and `BOUNDARY` marks spells, in NFC."""
    return tuple(unicodedata.normalize("NFC", "".join(" " if one == BOUNDARY else one for one in letters)).split())


def letter_loop(
    sounding: Sequence[str], leading: Sequence[str], trailing: Sequence[str], bonus: float, pauses_inside: bool = False
) -> WordNetwork:
    """Return a network of letters that accepts any words with at least one `sounding` letter each.

    A silent `leading` letter may stand before the first sounding one, and up to two `trailing` ones after any. Each
    letter and boundary adds `bonus` to the log probability.
    """
    start, word_start, after_leading, before_sound, *in_word = range(5 + _SILENT_IN_A_ROW * bool(trailing))
    arcs = [WordArc(start, word_start, None), WordArc(word_start, before_sound, None)]
    arcs += [WordArc(word_start, after_leading, letter, bonus) for letter in leading]
    arcs += [WordArc(node, before_sound, None) for node in (after_leading, *in_word[1:])]
    arcs += [WordArc(node, in_word[0], letter, bonus) for node in (before_sound, in_word[0]) for letter in sounding]
    arcs += [WordArc(node, node + 1, letter, bonus) for node in in_word[:-1] for letter in trailing]
    arcs += [WordArc(node, word_start, BOUNDARY, bonus) for node in in_word]
    unpaused = frozenset(() if pauses_inside else (after_leading, *in_word))
    return WordNetwork(in_word[-1] + 1, arcs, dict.fromkeys([start, *in_word], 0.0), True, unpaused)
