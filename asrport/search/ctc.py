"""Search graphs for a CTC head's `log_probs`, from the same builder and for the same searches as a GMM's.

CTC is a set of HMMs with one state each and no transition costs (Hadian et al., "End-to-end Speech Recognition Using
Lattice-free MMI"). The blank takes the place of silence, and the searches are given log posteriors in place of frames.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice, pairwise

import numpy as np

from asrport.arrays import Floats
from asrport.lm.character_lm import BOUNDARY, letter_loop, with_boundaries
from asrport.lm.network import word_sequence
from asrport.lm.ngram import NGram
from asrport.model.acoustic import Model, Phone, SearchSettings
from asrport.model.ctc.head import CtcHead
from asrport.model.ctc.units import BLANK, BLANK_COLUMN, Units
from asrport.model.hmm.trees import Node, Question, Trees
from asrport.model.scorers import CtcScorer
from asrport.phonetics.ipa import NON_SPEECH
from asrport.phonetics.lexicon import Pronunciation
from asrport.search.graph import Graph, GraphBuilder
from asrport.search.task import Task
from asrport.search.timing import TimedPhone, TimedWord

_OPTIONAL_BLANK = "<optional blank>"
_BEAM = 100.0


@dataclass(frozen=True, eq=False)
class CtcGraphBuilder(GraphBuilder):
    """Its states are the columns of `log_probs`, and one more that is never possible. Each unit gains `unit_bonus`."""

    units: Units
    lm_weight: float = 1.0
    word_penalty: float = 0.0
    unit_bonus: float = 0.0

    @staticmethod
    def of_units(model: Model, units: Units, lm_weight: float = 1.0, word_penalty: float = 0.0) -> "CtcGraphBuilder":
        """Return a builder for networks whose words are single units."""
        entries = {name: (Pronunciation((name,)),) for name in units.names[1:]}
        return CtcGraphBuilder(model, entries, units, lm_weight, word_penalty)

    @cached_property
    def settings(self) -> SearchSettings:
        """The blank is the silence."""
        return SearchSettings(BLANK, lm_weight=self.lm_weight, word_penalty=self.word_penalty)

    @cached_property
    def phones(self) -> tuple[Phone, ...]:
        """An HMM for each unit, and a blank that may be skipped."""

        def hmm(name: str, root: int, skip: float = 0.0, bonus: float = 0.0) -> Phone:
            return Phone(name, "", (root,), np.array([[0, 1, skip], [0, 1, math.exp(bonus)], [0, 0, 0]], np.float32))

        units = (hmm(name, root, bonus=self.unit_bonus) for root, name in enumerate(self.units.names[1:]))
        return hmm(BLANK, ~BLANK_COLUMN), *units, hmm(_OPTIONAL_BLANK, ~BLANK_COLUMN, skip=1)

    @cached_property
    def trees(self) -> Trees:
        """A tree for each unit, which makes it impossible straight after itself."""
        names, never = self.units.names[1:], ~len(self.units.names)
        questions = tuple(Question(f"L.{name}", -1, frozenset([name])) for name in names)
        return Trees(questions, tuple(Node(number, never, ~(number + 1)) for number in range(len(names))))

    @property
    def packed(self) -> None:
        """None, since the searches are given the scores themselves."""
        return None

    @property
    def state_count(self) -> int:
        """The units, and the impossible state."""
        return len(self.units.names) + 1

    @property
    def score_unit(self) -> float:
        """Log posteriors need no scaling."""
        return 1.0

    def silence_scores(self, chance: float) -> tuple[float, float]:
        """A blank costs nothing, nor does its absence."""
        return 0.0, 0.0

    def log_likelihood(self, log_probs: Floats, units: Sequence[str]) -> float:
        """Return the log probability of a sequence of units over all its paths, or NaN if the frames are too few."""
        if not units:
            return float(log_probs[:, BLANK_COLUMN].sum())
        posteriors = self.build(word_sequence(units)).posteriors(log_probs, _BEAM)
        return posteriors.log_likelihood if posteriors else math.nan


def letter_task(units: Units, ngram: NGram, bonus: float) -> Task:
    """Return the task of any words that a head can spell. Each letter and boundary adds `bonus` to the LM score."""
    network = letter_loop(units.symbols, (), (), bonus, pauses_inside=True)
    return Task(network, {}, ngram, spelling=units.spelling, kind="own")


def ctc_graph(model: Model, head: CtcHead, task: Task, scorer: CtcScorer) -> Graph:
    """Return the graph of a `letter_task`, or of any task on words, for a head's log posteriors."""
    weights = scorer.lm_weight, scorer.word_penalty
    if task.spelling:
        return CtcGraphBuilder.of_units(model, head.units, *weights).build(task.network, task.ngram)
    units_of = partial(word_units, head, scorer.head == "characters")
    entries = {
        word: tuple(
            path._replace(output=way.output) for way in ways for path in _paths(units_of(word, way), way.probability)
        )
        for word, ways in task.entries.items()
    }
    return CtcGraphBuilder(model, entries, head.units, *weights, scorer.unit_bonus).build(task.network, task.ngram)


def word_units(head: CtcHead, by_letters: bool, word: str, way: Pronunciation) -> list[str]:
    """Return the head's units for a word, by its letters or by this pronunciation. A pause has none."""
    if by_letters:
        return [] if NON_SPEECH.issuperset(way.phones) else head.units.letters(word)
    return [head.units.names[column] for phone in way.phones for column in head.phone_units.get(phone, ())]


def _paths(units: Sequence[str], probability: float) -> list[Pronunciation]:
    """Return a word's HMMs without and with the boundary after it. Only a blank can part a unit from itself."""
    if not units:
        return [Pronunciation((BLANK,), probability)]
    path = [units[0]]
    for before, unit in pairwise(units):
        path += [BLANK if unit == before else _OPTIONAL_BLANK, unit]
    return [Pronunciation((*path, *end), probability) for end in ((), (_OPTIONAL_BLANK, BOUNDARY))]


def timed_words(
    builder: CtcGraphBuilder, log_probs: Floats, words: Sequence[str], step: float, start: float = 0.0
) -> list[TimedWord]:
    """Return the words on their best path, with their units as phones, or nothing if the frames are too few.

    A head may mark only a moment of each unit, so the blanks inside a word go to the unit before them.
    """
    spells = BOUNDARY in builder.entries
    letters = [builder.units.letters(word) for word in words if spells]
    sequence = with_boundaries(filter(None, letters)) if spells else words
    if not sequence or (path := builder.build(word_sequence(sequence)).align(log_probs, _BEAM)) is None:
        return []
    times, names = (start + step * path.boundaries).tolist(), [builder.phones[at].name for at in path.phones]
    marks = list(map(TimedPhone, names, times, times[1:], path.phone_scores.tolist()))
    if spells:
        spoken = iter(_spoken(marks))
        spans = [(word, list(islice(spoken, len(some)))) for word, some in zip(words, letters, strict=True) if some]
    else:
        whole = ((words[span.arc], marks[span.first_phone : span.last_phone]) for span in path.words if span.arc >= 0)
        spans = [(word, _spoken(some) or some) for word, some in whole]
    return [
        TimedWord(word, [*(unit._replace(end=after.start) for unit, after in pairwise(units)), units[-1]])
        for word, units in spans
    ]


def _spoken(marks: Sequence[TimedPhone]) -> list[TimedPhone]:
    return [mark for mark in marks if mark.name not in (BLANK, _OPTIONAL_BLANK, BOUNDARY)]
