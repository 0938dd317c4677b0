"""Ranking the mixtures' best sentences again with a model's primer. The two make different errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asrport.corpus.features import Features
from asrport.lm.character_lm import BOUNDARY, with_boundaries
from asrport.lm.network import word_sequence
from asrport.model.acoustic import Model, SearchSettings
from asrport.model.ctc.network import STRIDE, letter_table
from asrport.model.ctc.primer import Primer
from asrport.model.widening import checked_primer, primer_columns
from asrport.search.ctc import BLANK, Outputs, TableBuilder
from asrport.search.graph import Hypothesis
from asrport.search.task import Task

CANDIDATES = 50

_BEAM = 100.0


class _Say(NamedTuple):
    """The share that the mixtures' score keeps. Then, in units of the language model's weight, the factor of the
    network's score, the cost of a word, and the bonus for an output: on strange speech, a network misses phones."""

    mixtures: float
    network: float
    word: float = 0.0
    output: float = 0.0


_BORROWED, _ADAPTED = _Say(0.6, 0.5, output=0.8), _Say(0.6, 0.45, word=1.0)
_ON_LETTERS = _Say(0.5, 0.7)


@dataclass(frozen=True, eq=False)
class SecondOpinion:
    """`inputs` are the values of a frame that the primer takes."""

    primer: Primer
    inputs: slice
    builder: TableBuilder
    task: Task
    settings: SearchSettings

    @staticmethod
    def of(model: Model, task: Task) -> "SecondOpinion | None":
        if not (primer := checked_primer(model)) or not (inputs := primer_columns(model)):
            return None
        outputs = Outputs((BLANK, BOUNDARY, *map(str, range(2, primer.size))))
        return SecondOpinion(primer, inputs, TableBuilder.of(model, outputs), task, task.settings(model))

    def ranked(self, features: Features, hypotheses: Sequence[Hypothesis]) -> list[Hypothesis]:
        """The network scores all paths through each sentence's phones. One that has no path is ranked as the worst."""
        if len(hypotheses) < 2 or not all(hypothesis.complete or self.task.ngram for hypothesis in hypotheses):
            return list(hypotheses)
        table = letter_table(self.primer.weights, features.frames()[::STRIDE, self.inputs])
        sentences = [hypothesis.words for hypothesis in hypotheses]
        heard = np.full(len(sentences), np.nan)
        spelt = [with_boundaries(filter(None, map(self._outputs, words))) for words in sentences]
        for number, outputs in enumerate(spelt):
            if not outputs:
                heard[number] = table[:, 0].sum()
            elif found := self.builder.build(word_sequence(outputs)).posteriors(table, _BEAM):
                heard[number] = found.log_likelihood
        if np.isnan(heard).all():
            return list(hypotheses)
        say, weight = (
            _ON_LETTERS if self.task.spelling else _ADAPTED if self.primer.is_adapted else _BORROWED,
            self.settings.lm_weight,
        )
        lengths = np.array([len(words) for words in sentences])
        language = weight * self.task.log_probabilities(sentences) + self.settings.word_penalty * lengths
        acoustic = np.array([hypothesis.score for hypothesis in hypotheses]) - language
        network = say.network * heard - say.word * lengths + say.output * np.array([len(own) for own in spelt])
        scores = language + say.mixtures * acoustic + weight * np.nan_to_num(network, nan=np.nanmin(network))
        return [hypotheses[at]._replace(score=float(scores[at])) for at in np.argsort(-scores, kind="stable")]

    def _outputs(self, word: str) -> list[str]:
        """Of the word's likeliest pronunciation. A spelling's letters are the names of its phones."""
        if self.task.spelling:
            letters = self.task.spelling.letters(word)
            return [str(column) for letter in letters for column in self.primer.columns.get(letter, ())]
        way = max(self.task.entries[word], key=lambda way: way.probability)
        return [str(column) for phone in way.phones for column in self.primer.columns.get(phone, ())]
