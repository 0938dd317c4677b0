"""A recogniser that learns from each utterance, and looks at no later one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from asrport.arrays import Bools, Floats
from asrport.decoding.confidence import word_log_odds
from asrport.lm.network import word_sequence
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures, Shares
from asrport.model.hmm.topology import outer_states
from asrport.online.experience import Experience, misfit
from asrport.online.live_speakers import Speaker, Speakers
from asrport.online.memory import Memory
from asrport.online.online_map import GuidedMap
from asrport.online.rules import Lesson, NearestMean, Rule, copy_of
from asrport.online.splitting import Splits, Splitter
from asrport.search.alignment import Alignment
from asrport.search.graph import Entries, GraphBuilder, Hypothesis, Pruning
from asrport.search.task import Task

_RIVALS = 4
_WIDER = 100
_GRAPHS_KEPT = 128
_ODDS_SCALE = 0.7


@dataclass(frozen=True)
class LearningMethod:
    """`rate` is the constant rule's. With `outer`, the middle states of phones and all of silence stay as they are.

    Without a transcript, the densities learn only if the lesson's confidence reaches `gate`. A result whose confidence
    is below `reject` is rejected.
    """

    rule: Literal["map", "bayesian", "constant", "none"] = "map"
    rate: float = 0.1
    outer: bool = False
    gate: float = 0.6
    reject: float = 0.4
    splits: Splits | None = None

    def started(self, model: Model, memory: Memory) -> Rule:
        if self.rule == "map":
            return GuidedMap(model, memory)
        rate = {"bayesian": None, "constant": self.rate, "none": 0.0}[self.rule]
        return Splitter(model, rate, self.splits, memory) if self.splits else NearestMean(model.mixtures, rate, memory)


class Verdict(NamedTuple):
    """`confidence` is the words' posterior among their rivals times `familiarity`, which is low for unknown speech."""

    words: tuple[str, ...] = ()
    confidence: float = 0.0
    rejected: bool = True
    familiarity: float = 0.0
    misfit: float | None = None


class Heard(NamedTuple):
    """A result, and what learning from its utterance needs: the frames before and after the speaker's transform."""

    result: Verdict
    hypotheses: list[Hypothesis]
    speaker: Speaker
    centred: Floats
    frames: Floats


class Learner:
    """`entries` has the words that transcripts may hold. The model and the memory are left as they are."""

    def __init__(
        self, model: Model, task: Task, entries: Entries, method: LearningMethod, memory: Memory, pruning: Pruning
    ) -> None:
        self._start, self._method, self._pruning = model, method, pruning
        self.graph = task.graph(model)
        self._align_result = _aligner(self.graph.builder)
        self._align_transcript = _aligner(GraphBuilder(model, entries))
        self._weight = self.graph.builder.model.settings.lm_weight
        self._rule, self.speakers = method.started(model, memory), Speakers(model, memory)
        self._experience = Experience(memory)
        self._is_speech = np.ones(len(model.mixtures), bool)
        self._is_speech[model.silence_states] = False
        self.utterances, self.lessons = (int(count) for count in memory.recall("utterances", np.zeros(2)))

    def model(self) -> Model:
        """As it is now. Later lessons do not change it."""
        return replace(self._start, mixtures=copy_of(self._rule.mixtures))

    def memory(self) -> Memory:
        """Save it at once, since it shares the learner's arrays."""
        voices, words = self.speakers.remembered(), self._experience.remembered()
        arrays = {"utterances": np.array([self.utterances, self.lessons], np.float64)} | self._rule.remembered()
        return Memory(arrays | voices.arrays | words.arrays, voices.speakers, words.words)

    def recognise(self, uncentred: Floats, speaker_name: str) -> Heard:
        self.utterances += 1
        speaker, mixtures = self.speakers.named(speaker_name), self._rule.mixtures
        centred = speaker.centred(uncentred)
        frames = speaker.adapted(centred)
        found, result = self._decode(frames, mixtures), Verdict()
        if found and (alignment := self._align_result(found[0].words, frames, mixtures)):
            shortfall = misfit(mixtures, frames, alignment, self._is_speech)
            familiarity = self._experience.familiarity(found[0].words, shortfall)
            confidence = familiarity * self._posterior(found)
            result = Verdict(found[0].words, confidence, confidence < self._method.reject, familiarity, shortfall)
        return Heard(result, found, speaker, centred, frames)

    def learn_unsupervised(self, heard: Heard) -> None:
        """The speaker's transform learns from every utterance, or a voice that starts out badly would stay rejected."""
        guide = self._rule.guide
        found = heard.hypotheses if guide is self._rule.mixtures else self._decode(heard.frames, guide)
        if found and (alignment := self._align_result(found[0].words, heard.frames, guide)):
            posterior = self._posterior(self._experience.handicapped(found, self._weight))
            trusted = posterior * heard.result.familiarity >= self._method.gate
            self._learn(heard, found[0].words, alignment, guide, trusted)

    def learn_supervised(self, heard: Heard, words: Sequence[str]) -> bool:
        """False if the frames are too few for the words."""
        alignment = self._align_transcript(tuple(words), heard.frames, self._rule.mixtures)
        if alignment is not None:
            self._learn(heard, tuple(words), alignment, self._rule.mixtures, trusted=True)
        return alignment is not None

    def _decode(self, frames: Floats, mixtures: Mixtures) -> list[Hypothesis]:
        """Nothing, unless the best sentence has a word."""
        found = self.graph.decode(frames, self._pruning, _RIVALS, mixtures.packed)
        if not found or not (found[0].complete or self.graph.ngram):
            found = self.graph.decode(frames, self._pruning.scaled(_WIDER), _RIVALS, mixtures.packed)
        return found if found and found[0].words else []

    def _posterior(self, found: list[Hypothesis]) -> float:
        """Of the least sure word."""
        odds = float(word_log_odds(found, self._weight).min())
        return (1 + math.tanh(_ODDS_SCALE * odds / 2)) / 2

    def _learn(
        self, heard: Heard, words: tuple[str, ...], alignment: Alignment, guide: Mixtures, trusted: bool
    ) -> None:
        frames, states = heard.frames, alignment.states
        densities = guide.share_out(frames, Shares.whole(states))
        heard.speaker.learn(heard.centred, guide, densities)
        if not trusted:
            return
        self.lessons += 1
        self._experience.add(words, heard.result.misfit if words == heard.result.words else None)
        if self._method.outer:
            outer = self._in_outer_states(alignment)
            frames, states = frames[outer], states[outer]
            densities = guide.share_out(frames, Shares.whole(states)) if len(states) else densities
        if len(states):
            self._rule.learn(Lesson(frames, states, densities))

    def _in_outer_states(self, alignment: Alignment) -> Bools:
        sizes = np.array([len(self._start.phones[phone].roots) for phone in alignment.phones])
        lengths = np.diff(alignment.boundaries)
        from_edge = np.minimum(alignment.positions, np.repeat(sizes - 1, lengths) - alignment.positions)
        outer = from_edge < np.repeat([outer_states(size) for size in sizes], lengths)
        return np.asarray(outer & self._is_speech[alignment.states])


def _aligner(builder: GraphBuilder) -> Callable[[tuple[str, ...], Floats, Mixtures], Alignment | None]:
    """Aligns words with frames under given densities. It keeps the latest graphs, as the same words come again."""
    graph_of = lru_cache(_GRAPHS_KEPT)(lambda words: builder.build(word_sequence(words)))
    return lambda words, frames, mixtures: graph_of(words).align(frames, packed=mixtures.packed)
