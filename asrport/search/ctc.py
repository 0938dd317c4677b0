"""Searching the output of a network that spells, with the model's open vocabulary.

The network is trained by connectionist temporal classification (Graves et al., 2006). Its output is a *table*:
float32, C-contiguous, a row for each frame, and the log posterior of each of `Outputs.names` in the columns.

    outputs = Outputs.of(model.letter_ngram)     # names: the blank, the word boundary, then the letters
    outputs.of_word("Ngá")                       # a written word's columns
    outputs.of_words(["ngá", "sá"])              # a transcript's, with boundaries: the targets of CTC
    search = LetterSearch.of(model)              # or with ngram=, weight=, bonus=; threads may share it
    hypotheses = search.decode(table, most=200)  # whole words, best first
    search.timed(table, hypotheses[0].words, step=0.02)   # a TimedWord for each word, with its letters as phones
    word_confidences(hypotheses, SCORE_UNIT)

A hypothesis scores its best path through the table, plus `weight` times the n-gram's log probability of its letters,
plus `bonus` for each letter and boundary. `search.graph` is an ordinary Graph, whose `decode` and `align` take tables.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.errors import InputError
from asrport.lm.character_lm import BOUNDARY, letter_loop, with_boundaries
from asrport.lm.network import word_sequence
from asrport.lm.ngram import NGram
from asrport.model.acoustic import Model, Phone, SearchSettings
from asrport.model.hmm.trees import Node, Question, Trees
from asrport.phonetics.letters import single_letters
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.spelling_rules import Spelling
from asrport.search.alignment import Alignment
from asrport.search.graph import Graph, GraphBuilder, Hypothesis, Pruning
from asrport.search.task import Task
from asrport.search.timing import TimedPhone, TimedWord

BLANK = "<blank>"
WEIGHT, BONUS = 0.5, 1.0
SCORE_UNIT = 1.0
"""Scores are log posteriors already: this takes the place of the language-model weight in beams and confidences."""
TABLE_PRUNING = Pruning(10.0, 10.0, 200)

_ALIGNMENT_BEAM = 100.0
_FREE_LOOP = np.array([[0, 1, 0], [0, 1, 1], [0, 0, 0]], np.float32)  # staying and leaving cost nothing


@dataclass(frozen=True)
class Outputs:
    """`names` are a table's columns: BLANK, BOUNDARY, then the letters."""

    names: tuple[str, ...]

    @staticmethod
    def of(ngram: NGram) -> "Outputs":
        return Outputs((BLANK, BOUNDARY, *(letter for letter in ngram.vocabulary if letter != BOUNDARY)))

    @cached_property
    def spelling(self) -> Spelling:
        """It cuts words into the letters, and knows no sounds."""
        return Spelling(dict.fromkeys(self.names[2:]))

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names)}

    def letters(self, word: str) -> list[str]:
        """A letter that is no output gives way to those of its parts that are, which may be none."""
        parts = (
            [letter] if letter in self.columns else [one if one in self.columns else one[0] for one in own]
            for letter in self.spelling.letters(word)
            for own in [single_letters(letter)]
        )
        return [part for own in parts for part in own if part in self.columns]

    def of_word(self, word: str) -> list[int]:
        return [self.columns[letter] for letter in self.letters(word)]

    def of_words(self, words: Sequence[str]) -> list[int]:
        return [self.columns[letter] for letter in with_boundaries(filter(None, map(self.letters, words)))]


class TableBuilder(GraphBuilder):
    """The model's states are a table's columns, and one more that is never possible. Its silence is the blank."""

    @staticmethod
    def of(model: Model, outputs: Outputs, weight: float = WEIGHT) -> "TableBuilder":
        entries = {name: (Pronunciation((name,)),) for name in outputs.names[1:]}
        return TableBuilder(_with_topology(model, outputs, weight), entries)

    @property
    def packed(self) -> None:
        return None

    @property
    def state_count(self) -> int:
        return len(self.model.phones) + 1

    @property
    def score_unit(self) -> float:
        return SCORE_UNIT

    def silence_scores(self, chance: float) -> tuple[float, float]:
        return 0.0, 0.0


def _with_topology(model: Model, outputs: Outputs, weight: float) -> Model:
    """A phone of one state for each output. A tree makes it impossible straight after itself, without a blank."""
    others, never = outputs.names[1:], ~len(outputs.names)
    questions = tuple(Question(f"L.{name}", -1, frozenset([name])) for name in others)
    nodes = tuple(Node(number, never, ~(number + 1)) for number in range(len(others)))
    phones = (Phone(name, "", (root,), _FREE_LOOP) for root, name in enumerate(outputs.names, -1))  # -1 is state 0
    settings = SearchSettings(silence=BLANK, lm_weight=weight)
    return replace(model, phones=tuple(phones), trees=Trees(questions, nodes), settings=settings)


@dataclass(frozen=True, eq=False)
class LetterSearch:
    outputs: Outputs
    task: Task
    graph: Graph

    @staticmethod
    def of(model: Model, ngram: NGram | None = None, weight: float = WEIGHT, bonus: float = BONUS) -> "LetterSearch":
        """`ngram` takes the place of the model's own. It must have the letters that the network was trained on."""
        if (ngram := ngram or model.letter_ngram) is None:
            raise InputError("the model has no language model of letters", "port it again, with transcripts or --text")
        outputs = Outputs.of(ngram)
        builder = TableBuilder.of(model, outputs, weight)
        network = letter_loop(outputs.names[2:], (), (), bonus / weight, pauses_inside=True)
        task = Task(network, builder.entries, ngram, spelling=outputs.spelling)
        return LetterSearch(outputs, task, builder.build(network, ngram))

    def decode(self, table: Floats, most: int = 1, pruning: Pruning = TABLE_PRUNING) -> list[Hypothesis]:
        return self.graph.decode(table, pruning, most)

    def log_probabilities(self, sentences: Sequence[Sequence[str]]) -> Doubles:
        """What `weight` multiplies in each sentence's score, the bonuses included."""
        return self.task.log_probabilities(sentences)

    def align(self, table: Floats, words: Sequence[str]) -> Alignment | None:
        """The best path through the words' letters, or None if the frames are too few. Its `states` are columns."""
        letters = [self.outputs.names[column] for column in self.outputs.of_words(words)]
        return self.graph.builder.build(word_sequence(letters)).align(table, _ALIGNMENT_BEAM)

    def timed(self, table: Floats, words: Sequence[str], step: float, start: float = 0.0) -> list[TimedWord]:
        """Nothing if there is no path. A word without any of the letters is left out.

        A network may mark only a moment of each letter, so the blanks inside a word go to the letter before them.
        """
        if not words or (path := self.align(table, words)) is None:
            return []
        times, names = (start + step * path.boundaries).tolist(), [self.outputs.names[at] for at in path.phones]
        marks = map(TimedPhone, names, times, times[1:], path.phone_scores.tolist())
        heard = (mark for mark in marks if mark.name not in (BLANK, BOUNDARY))
        timed = []
        for word in words:
            if own := [next(heard) for _ in self.outputs.letters(word)]:
                timed.append(TimedWord(word, [*(one._replace(end=to.start) for one, to in pairwise(own)), own[-1]]))
        return timed
