"""The online learner: a recogniser that adapts after each utterance, and looks at no later one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from asrport.arrays import Bools, Doubles, Floats
from asrport.dataset.forced import align_words
from asrport.dataset.transcript import UNKNOWN, Transcript, label_entries
from asrport.decoding.confidence import word_log_odds
from asrport.errors import InputError, some_of
from asrport.lm.network import word_sequence
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures, Shares
from asrport.model.hmm.topology import outer_states
from asrport.online.live_speakers import Speaker, Speakers
from asrport.online.memory import Memory
from asrport.online.online_map import OnlineMap
from asrport.online.rules import NearestMean, Rule, Update, copy_of
from asrport.online.splitting import Splits, Splitter
from asrport.online.word_history import WordHistory, misfit
from asrport.search.alignment import Alignment
from asrport.search.graph import Entries, GraphBuilder, Hypothesis, Pruning
from asrport.search.spotting import Spotter
from asrport.search.task import Task

_NBEST = 4
_RETRY_WIDENING = 100
_GRAPHS_KEPT = 128
_ODDS_SCALE = 0.7
_TALK_LENIENCY = 8.0  # a voice that fits badly at first must still be learnt


@dataclass(frozen=True)
class LearningMethod:
    """The options of online adaptation.

    `rate` is the constant rule's. With `outer`, the middle states of phones and all of silence stay as they are.

    Without a transcript, the GMMs are updated only if the update's confidence reaches `gate`. A result whose confidence
    is below `reject` is rejected.
    """

    rule: Literal["map", "bayesian", "constant", "none"] = "map"
    rate: float = 0.1
    outer: bool = False
    gate: float = 0.6
    reject: float = 0.4
    splits: Splits | None = None

    def started(self, model: Model, memory: Memory) -> Rule:
        """Return the update rule for this model, resumed from `memory`."""
        if self.rule == "map":
            return OnlineMap(model, memory)
        rate = {"bayesian": None, "constant": self.rate, "none": 0.0}[self.rule]
        return Splitter(model, rate, self.splits, memory) if self.splits else NearestMean(model.mixtures, rate, memory)


class OnlineResult(NamedTuple):
    """The words recognised in one utterance, with their confidence and whether they are rejected.

    `confidence` is the N-best posterior of the least sure word times `familiarity`, which is low for OOV speech.
    """

    words: tuple[str, ...] = ()
    confidence: float = 0.0
    rejected: bool = True
    familiarity: float = 0.0
    misfit: float | None = None


class DecodedUtterance(NamedTuple):
    """A decoded utterance: its result, and what an update needs, such as the frames before and after fMLLR."""

    result: OnlineResult
    hypotheses: list[Hypothesis]
    speaker: Speaker
    centred: Floats
    frames: Floats
    earlier_sums: Doubles


class Learner:
    """A recogniser that adapts its GMMs and its speakers' transforms online.

    `entries` has the words that transcripts may hold. The model and the memory that are passed in are not changed.
    """

    def __init__(
        self, model: Model, task: Task, entries: Entries, method: LearningMethod, memory: Memory, pruning: Pruning
    ) -> None:
        self._start, self._task, self._method, self._pruning = model, task, method, pruning
        self.graph = task.graph(model)
        self._align_result = _aligner(self.graph.builder)
        self._align_transcript = _aligner(GraphBuilder(model, entries))
        self._labels = GraphBuilder(model, {**entries, **label_entries(model)})
        self._weight = self.graph.builder.model.settings.lm_weight
        self._rule, self.speakers = method.started(model, memory), Speakers(model, memory)
        self._experience = WordHistory(memory)
        self._is_speech = np.ones(len(model.mixtures), bool)
        self._is_speech[model.silence_states] = False
        self.utterances, self.updates = (int(count) for count in memory.recall("utterances", np.zeros(2)))

    def model(self) -> Model:
        """Return a copy of the current model, which later updates do not change."""
        return replace(self._start, mixtures=copy_of(self._rule.mixtures))

    def memory(self) -> Memory:
        """Return the state to save. Save it at once, since it shares the learner's arrays."""
        speakers, words = self.speakers.remembered(), self._experience.remembered()
        arrays = {"utterances": np.array([self.utterances, self.updates], np.float64)} | self._rule.remembered()
        return Memory(arrays | speakers.arrays | words.arrays, speakers.speakers, words.words)

    def recognise(self, uncentred: Floats, speaker_name: str) -> DecodedUtterance:
        """Decode one utterance from its frames before CMN. They join the speaker's running mean."""
        self.utterances += 1
        speaker, mixtures = self.speakers.named(speaker_name), self._rule.mixtures
        earlier_sums, centred = speaker.sums, speaker.centred(uncentred)
        frames = speaker.adapted(centred)
        nbest, result = self._decode(frames, mixtures), OnlineResult()
        if nbest and (alignment := self._align_result(nbest[0].words, frames, mixtures)):
            shortfall = misfit(mixtures, frames, alignment, self._is_speech)
            familiarity = self._experience.familiarity(nbest[0].words, shortfall)
            confidence = familiarity * self._posterior(nbest)
            result = OnlineResult(nbest[0].words, confidence, confidence < self._method.reject, familiarity, shortfall)
        return DecodedUtterance(result, nbest, speaker, centred, frames, earlier_sums)

    def forget_if_talk(self, decoded: DecodedUtterance) -> bool:
        """Return whether the utterance is speech outside the task. If so, take it out of its speaker's mean."""
        if is_talk := not self._spotter.accepts(decoded.frames, _TALK_LENIENCY):
            decoded.speaker.sums = decoded.earlier_sums
        return is_talk

    @cached_property
    def _spotter(self) -> Spotter:
        return Spotter(self._start, self._task, self._pruning)

    def learn_unsupervised(self, decoded: DecodedUtterance) -> None:
        """Adapt to the prior model's best hypothesis. The GMMs are updated only if it is confident enough.

        The speaker's fMLLR is updated whatever the confidence, or a speaker who starts out badly would stay rejected.
        """
        prior = self._rule.prior_model
        nbest = decoded.hypotheses if prior is self._rule.mixtures else self._decode(decoded.frames, prior)
        if nbest and (alignment := self._align_result(nbest[0].words, decoded.frames, prior)):
            posterior = self._posterior(self._experience.penalised(nbest, self._weight))
            trusted = posterior * decoded.result.familiarity >= self._method.gate
            self._learn(decoded, nbest[0].words, alignment, prior, trusted)

    def learn_supervised(self, decoded: DecodedUtterance, words: Sequence[str]) -> bool:
        """Adapt to the utterance, given its words. Return False if it has too few frames for them."""
        alignment = self._align_transcript(tuple(words), decoded.frames, self._rule.mixtures)
        if alignment is not None:
            self._learn(decoded, tuple(words), alignment, self._rule.mixtures, trusted=True)
        return alignment is not None

    def learn_labels(self, decoded: DecodedUtterance, transcript: Transcript) -> str | None:
        """Adapt to the utterance, given its phones or timed labels. Return None, or the reason why it cannot."""
        try:
            labelling = transcript.labelling(len(decoded.frames), self._start.front_end)
        except InputError as error:
            return str(error)
        words = labelling.entries if labelling else [token.entry or UNKNOWN for token in transcript.tokens]
        if not transcript.tokens or UNKNOWN in words:
            return (
                f"the lexicon lacks {some_of(transcript.missing)}" if transcript.missing else "it is noise or silence"
            )
        mixtures = self._rule.mixtures
        if not (alignment := align_words(self._labels, words, labelling, decoded.frames, mixtures.packed)):
            return "it is too short for its transcript"
        self._learn(decoded, tuple(token.text for token in transcript.tokens), alignment, mixtures, trusted=True)
        return None

    def _decode(self, frames: Floats, mixtures: Mixtures) -> list[Hypothesis]:
        """Return the N-best list, or an empty one if the best hypothesis has no words."""
        nbest = self.graph.decode(frames, self._pruning, _NBEST, mixtures.packed)
        if not nbest or not (nbest[0].complete or self.graph.ngram):
            nbest = self.graph.decode(frames, self._pruning.scaled(_RETRY_WIDENING), _NBEST, mixtures.packed)
        return nbest if nbest and nbest[0].words else []

    def _posterior(self, nbest: list[Hypothesis]) -> float:
        """Return the posterior of the best hypothesis's least sure word."""
        odds = float(word_log_odds(nbest, self._weight).min())
        return (1 + math.tanh(_ODDS_SCALE * odds / 2)) / 2

    def _learn(
        self, decoded: DecodedUtterance, words: tuple[str, ...], alignment: Alignment, prior: Mixtures, trusted: bool
    ) -> None:
        frames, states = decoded.frames, alignment.states
        densities = prior.share_out(frames, Shares.whole(states))
        decoded.speaker.learn(decoded.centred, prior, densities)
        if not trusted:
            return
        self.updates += 1
        self._experience.add(words, decoded.result.misfit if words == decoded.result.words else None)
        if self._method.outer:
            outer = self._in_outer_states(alignment)
            frames, states = frames[outer], states[outer]
            densities = prior.share_out(frames, Shares.whole(states)) if len(states) else densities
        if len(states):
            self._rule.learn(Update(frames, states, densities))

    def _in_outer_states(self, alignment: Alignment) -> Bools:
        sizes = np.array([len(self._start.phones[phone].roots) for phone in alignment.phones])
        lengths = np.diff(alignment.boundaries)
        from_edge = np.minimum(alignment.positions, np.repeat(sizes - 1, lengths) - alignment.positions)
        outer = from_edge < np.repeat([outer_states(size) for size in sizes], lengths)
        return np.asarray(outer & self._is_speech[alignment.states])


def _aligner(builder: GraphBuilder) -> Callable[[tuple[str, ...], Floats, Mixtures], Alignment | None]:
    """Return a function that aligns words with frames under given GMMs. It caches graphs, since words recur."""
    graph_of = lru_cache(_GRAPHS_KEPT)(lambda words: builder.build(word_sequence(words)))
    return lambda words, frames, mixtures: graph_of(words).align(frames, packed=mixtures.packed)
