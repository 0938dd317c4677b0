"""N-best rescoring: ranking the GMMs' best sentences again with a CTC head. The two make different errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asrport.corpus.features import Features
from asrport.lm.character_lm import with_boundaries
from asrport.model.acoustic import Model, SearchSettings
from asrport.model.ctc.head import CtcHead
from asrport.model.scorers import RescoringScorer
from asrport.phonetics.lexicon import Pronunciation
from asrport.search.ctc import CtcGraphBuilder, word_units
from asrport.search.graph import Hypothesis
from asrport.search.task import Task

CANDIDATES = 50


@dataclass(frozen=True, eq=False)
class NbestRescorer:
    """A head and its weights, for the sentences of one task. `settings` are those of the GMMs' search."""

    head: CtcHead
    scorer: RescoringScorer
    builder: CtcGraphBuilder
    task: Task
    settings: SearchSettings

    @staticmethod
    def of(model: Model, task: Task, scorer: RescoringScorer) -> "NbestRescorer":
        """Return the rescorer with the head that the scorer names."""
        head = model.heads[scorer.head]
        return NbestRescorer(head, scorer, CtcGraphBuilder.of_units(model, head.units), task, task.settings(model))

    def ranked(self, features: Features, hypotheses: Sequence[Hypothesis]) -> list[Hypothesis]:
        """Return the hypotheses with new scores, best first. One without a CTC path gets the worst CTC score."""
        if len(hypotheses) < 2 or not all(hypothesis.complete or self.task.ngram for hypothesis in hypotheses):
            return list(hypotheses)
        log_probs, sentences = self.head.log_probs(features.frames()), [hypothesis.words for hypothesis in hypotheses]
        sequences = [with_boundaries(filter(None, map(self._units, words))) for words in sentences]
        ctc = np.array([self.builder.log_likelihood(log_probs, units) for units in sequences])
        if np.isnan(ctc).all():
            return list(hypotheses)
        scorer, weight = self.scorer, self.settings.lm_weight
        word_counts, unit_counts = (np.array([*map(len, rows)]) for rows in (sentences, sequences))
        language = weight * self.task.log_probabilities(sentences) + self.settings.word_penalty * word_counts
        acoustic = np.array([hypothesis.score for hypothesis in hypotheses]) - language
        ctc = scorer.ctc_weight * ctc + scorer.word_penalty * word_counts + scorer.unit_bonus * unit_counts
        scores = language + scorer.gmm_weight * acoustic + weight * np.nan_to_num(ctc, nan=np.nanmin(ctc))
        return [hypotheses[at]._replace(score=float(scores[at])) for at in np.argsort(-scores, kind="stable")]

    def _units(self, word: str) -> list[str]:
        """Return the units of the word's likeliest pronunciation. A spelling's letters are the names of its phones."""
        task, by_letters = self.task, self.scorer.head == "characters"
        ways = [Pronunciation(task.spelling.letters(word))] if task.spelling else task.entries[word]
        return word_units(self.head, by_letters, word, max(ways, key=lambda way: way.probability))
