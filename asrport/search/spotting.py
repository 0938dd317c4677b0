"""Spotting a task's sentences amid other speech, by their log-likelihood ratio (LLR) against a filler.

The filler is any one state of speech in each frame, as in the on-line garbage model of Boite, Bourlard, D'hoore and
Haesen (1993). It takes the place of silence, so that every task competes with it in its own network.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from asrport.arrays import Floats
from asrport.lm.network import word_sequence
from asrport.model.acoustic import Model, Phone
from asrport.search.alignment import Alignment
from asrport.search.graph import BeamSearch, Graph, GraphBuilder, Pruning
from asrport.search.task import Task
from asrport.search.timing import pause_phones

ACCEPTED_SCORE = 4.5
"""The least `Spotted.score` of a sentence of the task."""

_USUAL_LM_WEIGHT = 10.0
_FILLER_PENALTY = 1.5  # a frame, so that the search also offers sentences that fit a little worse than the filler
_NGRAM_FILLER_PENALTY = 5.0  # or the filler would take the words that an n-gram makes costly
_ENCODER_OFFSET = 7.0  # an encoder's frames give higher scores, to the task and to other speech alike
_GRAPHS_KEPT = 128


@dataclass(frozen=True, eq=False)
class _RatioGraphBuilder(GraphBuilder):
    """Its searches are given LLRs in place of frames, and a pause of any length costs nothing."""

    @cached_property
    def phones(self) -> tuple[Phone, ...]:
        pauses = pause_phones(self.model)
        return tuple(
            replace(phone, transitions=np.sign(phone.transitions)) if phone.name in pauses else phone
            for phone in self.model.phones
        )

    @property
    def packed(self) -> None:
        return None

    @property
    def state_count(self) -> int:
        return len(self.model.mixtures) + 1  # the kernel adds an impossible state to a table of scores


class Spotted(NamedTuple):
    """A sentence with the frames `(first, last)` of each word, and its path.

    `score` is the LLR of its speech over the root of its length, so one poor word does not sink a long sentence.
    """

    words: tuple[str, ...]
    spans: list[tuple[int, int]]
    score: float
    path: Alignment


class Spotter:
    """The search for a task's sentences in which silence may also be any speech. Threads may share it."""

    def __init__(self, model: Model, task: Task, pruning: Pruning) -> None:
        self._arguments, usual = (model, task, pruning), task.builder(model)
        settings = replace(usual.settings, edge_probability=usual.settings.edge_probability or 0.5)
        builder = _RatioGraphBuilder(replace(usual.model, settings=settings), usual.entries)
        self.task, self.mixtures, self._pruning = task, usual.model.mixtures, task.widened(pruning)
        self._graph = builder.build(task.network, task.ngram)
        self._scale = max(1.0, model.settings.lm_weight / _USUAL_LM_WEIGHT)  # wider frames give larger scores
        self._offset = _ENCODER_OFFSET if model.front_end.encoding and not task.ngram else 0.0
        self._penalty = _NGRAM_FILLER_PENALTY if task.ngram else _FILLER_PENALTY
        self._is_pause = np.zeros(len(self.mixtures), bool)
        self._is_pause[model.silence_states] = True
        self._sentence_graph = lru_cache(_GRAPHS_KEPT)(lambda words: builder.build(word_sequence(words)))

    def __reduce__(self) -> tuple[type["Spotter"], tuple[Model, Task, Pruning]]:
        return Spotter, self._arguments

    def ratios(self, frames: Floats) -> Floats:
        """Return the LLR of each state in each of the model's frames. A pause's is 0."""
        return self._ratios(self.mixtures.scores(frames))[0]

    def search(self) -> BeamSearch:
        """Start a search that takes `ratios`. Its best score stands still while the best path is in a pause."""
        return self._graph.search(self._pruning)

    def placed(self, words: Sequence[str], ratios: Floats) -> Spotted | None:
        """Return these words where they fit best, or None if the frames are too few."""
        graph: Graph = self._sentence_graph(tuple(words))
        if (path := graph.align(ratios)) is None or not (spoken := np.flatnonzero(~self._is_pause[path.states])).size:
            return None
        edges = path.boundaries.clip(spoken[0], spoken[-1] + 1).tolist()
        spans = [(edges[word.first_phone], edges[word.last_phone]) for word in path.words if word.arc >= 0]
        ratio = float(path.emissions.sum()) / self._scale - _FILLER_PENALTY * len(spoken)
        return Spotted(tuple(words), spans, ratio / math.sqrt(len(spoken)) - self._offset, path)

    def spot(self, frames: Floats, alone: bool = False) -> Spotted | None:
        """Return the best whole sentence in the frames. If it should be `alone`, speech around it counts against it."""
        ratios, silence = self._ratios(self.mixtures.scores(frames))
        ranked = self._graph.decode(ratios, self._pruning)
        is_whole = ranked and ranked[0].words and (ranked[0].complete or self.task.ngram)
        if not (found := self.placed(ranked[0].words, ratios) if is_whole else None):
            return None
        paused = self._is_pause[found.path.states]
        unexplained = float(silence[paused].sum()) / self._scale / math.sqrt((~paused).sum()) if alone else 0.0
        return found._replace(score=found.score + unexplained)

    def accepts(self, frames: Floats, leniency: float = 0.0) -> bool:
        """Return whether an utterance is a sentence of the task, and little else."""
        found = self.spot(frames, alone=True)
        return found is not None and found.score + leniency >= ACCEPTED_SCORE

    def _ratios(self, scores: Floats) -> tuple[Floats, Floats]:
        """Return the LLRs, and the one that silence would have in each frame."""
        speech, silence = scores[:, ~self._is_pause], scores[:, self._is_pause].max(axis=1)
        best = speech.max(axis=1)
        shares = np.exp(np.maximum((speech - best[:, None]) / self._scale, -30))
        rival = np.maximum(silence, best + self._scale * (np.log(shares.mean(axis=1)) - self._penalty))
        scores = np.ascontiguousarray(scores - rival[:, None])
        scores[:, self._is_pause] = 0
        return scores, silence - rival
