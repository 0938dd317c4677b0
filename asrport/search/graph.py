"""Search graphs: built in one way, and searched by Viterbi, forward-backward or beam search."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asrport._native import search
from asrport.arrays import Doubles, Floats
from asrport.errors import InputError
from asrport.lm.character_lm import BOUNDARY, join_letters
from asrport.lm.network import WordArc, WordNetwork
from asrport.lm.ngram import NGram
from asrport.model.acoustic import Model, Phone, SearchSettings
from asrport.model.garbage import GARBAGE, with_garbage
from asrport.model.hmm.mixtures import Mixtures, Packed, Shares
from asrport.model.hmm.trees import Trees
from asrport.phonetics.lexicon import Pronunciation, output_symbols
from asrport.search.alignment import Alignment, Transitions
from asrport.search.lattice import NO_WORD, Lattice

Entries = Mapping[str, tuple[Pronunciation, ...]]

ALIGNMENT_BEAM = 200.0
ALIGNMENT_ACTIVE = 2000
_IMPOSSIBLE = -1e30


class Pruning(NamedTuple):
    """The beam, the word-end beam (both in units of the LM weight), and the most HMMs active in a frame."""

    beam: float = 18.0
    word_beam: float = 8.0
    max_active: int = 2500

    def scaled(self, effort: float) -> "Pruning":
        """Return the pruning for about `effort` times the work."""
        return Pruning(self.beam * effort**0.2, self.word_beam * effort**0.2, round(self.max_active * effort))


class LatticeSettings(NamedTuple):
    """How far below the best path a lattice's paths may be (in the unit of `Pruning`), and the seconds of a frame."""

    beam: float
    step: float


class Posteriors(NamedTuple):
    """The result of forward-backward: the total log-likelihood, state occupancies and expected transition counts."""

    log_likelihood: float
    states: Shares
    transitions: Doubles


class Hypothesis(NamedTuple):
    """One entry of an N-best list. `score` is the acoustic score plus the weighted LM score.

    If the search never reached the end of a sentence, the hypothesis is not `complete` and holds the words so far.
    `lattice` has the other paths of the same search, if they were asked for.
    """

    words: tuple[str, ...]
    score: float
    complete: bool = True
    lattice: Lattice | None = None


@dataclass(frozen=True, eq=False)
class GraphBuilder:
    """A model and pronunciations, ready to make graphs. Only its fields are sent to other processes."""

    model: Model
    entries: Entries

    def __reduce__(self) -> tuple[type["GraphBuilder"], tuple[object, ...]]:
        return type(self), tuple(getattr(self, one.name) for one in fields(self))

    @cached_property
    def settings(self) -> SearchSettings:
        """The silence, and the weights of the search."""
        return self.model.settings

    @cached_property
    def phones(self) -> tuple[Phone, ...]:
        """The HMMs that pronunciations are made of."""
        return self.model.phones

    @cached_property
    def trees(self) -> Trees:
        """The trees that give those HMMs their states."""
        return self.model.trees

    @cached_property
    def phone_index(self) -> dict[str, int]:
        """Each name's index in `phones`."""
        return {phone.name: index for index, phone in enumerate(self.phones)}

    @property
    def packed(self) -> Packed | None:
        """The GMMs that score the frames, or None if the searches are given the scores themselves."""
        return self.model.mixtures.packed

    @property
    def state_count(self) -> int:
        """The number of tied states."""
        return len(self.model.mixtures)

    @property
    def score_unit(self) -> float:
        """The unit of the beams: the LM weight, but at least 10."""
        return max(self.settings.lm_weight, 10.0)

    def silence_scores(self, prob: float) -> tuple[float, float]:
        """Return the weighted log probabilities of skipping and of taking a silence of this probability."""
        weight = self.settings.lm_weight
        without, taken = (weight * math.log(part) if part > 0 else _IMPOSSIBLE for part in (1 - prob, prob))
        return without, taken

    @cached_property
    def transitions(self) -> Transitions:
        """The model's HMM transitions in flat arrays."""
        return Transitions.of(self.phones)

    @cached_property
    def word_index(self) -> dict[str, int]:
        """Each word's index in `entries`."""
        return {word: index for index, word in enumerate(self.entries)}

    @cached_property
    def pronunciations(self) -> list[Pronunciation]:
        """All the pronunciations, word by word."""
        return [variant for variants in self.entries.values() for variant in variants]

    @cached_property
    def inventory(self) -> search.Inventory:
        """The model's phones and trees, as the search kernel takes them."""
        return _inventory(self)

    @cached_property
    def native(self) -> search.Pronunciations:
        """The pronunciations, as the search kernel takes them."""
        index = self.phone_index
        probs = np.array([variant.probability for variant in self.pronunciations], np.float32)
        try:
            return search.Pronunciations(
                self.inventory,
                np.array([len(variants) for variants in self.entries.values()], np.int32),
                np.array([len(variant.phones) for variant in self.pronunciations], np.int32),
                np.array([index[phone] for variant in self.pronunciations for phone in variant.phones], np.int32),
                np.log(np.maximum(probs, np.float32(1e-10))) * np.float32(self.settings.lm_weight),
            )
        except ValueError as error:
            raise InputError(f"the model or lexicon is beyond the search's limits: {error}") from None

    def build(self, network: WordNetwork, ngram: NGram | None = None) -> "Graph":
        """Return the graph of a network whose words all have entries. An n-gram weights them in `Graph.decode`."""
        return Graph(self.with_words(arc.word for arc in network.arcs if arc.word is not None), network, ngram)

    def with_words(self, used: Iterable[str]) -> "GraphBuilder":
        """Return a builder that has an index for each of these words: this one, or a new one for just them."""
        words = dict.fromkeys(used)
        if all(word in self.entries for word in words):
            return self
        spelt = replace(self, entries={word: self.entries[word] for word in words})  # entries may spell any word
        vars(spelt).update(transitions=self.transitions, inventory=self.inventory)
        return spelt

    @property
    def silences(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The `silence_scores` at each end of an utterance, and between two words."""
        settings = self.settings
        return self.silence_scores(settings.edge_probability), self.silence_scores(settings.pause_probability)

    def alignment(self, path: "search.Path") -> Alignment:
        """Return a path from the search kernel as an `Alignment`."""
        end, score, states, emissions, transitions, labels = path
        pause, variants = Pronunciation((self.settings.silence,)), self.pronunciations
        spoken = [(arc, pause if arc < 0 else variants[variant]) for arc, variant in labels]
        return Alignment(end, score, states, emissions, transitions, spoken, self.transitions)


def graph_builder(model: Model, entries: Entries) -> GraphBuilder:
    """Return a builder whose model has a garbage phone if a word needs one. Its states come after the model's own."""
    needed = any(GARBAGE in variant.phones for variants in entries.values() for variant in variants)
    return GraphBuilder(with_garbage(model) if needed else model, entries)


@contextmanager
def graph_errors() -> Iterator[None]:
    """Turn the kernel's ValueError for a graph that cannot be built into an InputError."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"cannot be searched: {error}", "give every word a phone that takes time") from None


def _inventory(builder: GraphBuilder) -> search.Inventory:
    questions = builder.trees.questions
    answers = np.zeros((len(questions), len(builder.phones)), np.int32)
    for row, question in zip(answers, questions, strict=True):
        row[[builder.phone_index[phone] for phone in question.phones if phone in builder.phone_index]] = 1
    return search.Inventory(
        np.array([len(phone.roots) for phone in builder.phones], np.int32),
        np.array([root for phone in builder.phones for root in phone.roots], np.int32),
        np.array([phone.transparent for phone in builder.phones], np.int32),
        builder.transitions.log_probability,
        np.array(builder.trees.nodes, np.int32).reshape(-1, 3),
        np.array([question.position for question in questions], np.int32),
        answers,
        builder.phone_index[builder.settings.silence],
        builder.state_count,
    )


class Graph:
    """A word network expanded to HMMs in context.

    Its searches score frames with the model's GMMs, or with `packed` ones of the same states.
    """

    def __init__(self, builder: GraphBuilder, network: WordNetwork, ngram: NGram | None) -> None:
        self.builder, self.network, self.ngram = builder, network, ngram
        settings, index = builder.settings, builder.word_index
        source, target, words, log_probs = zip(*network.arcs, strict=True) if network.arcs else ((), (), (), ())
        word = np.array([-1 if word is None else index[word] for word in words], np.int32)
        starts_word = (word == index[BOUNDARY]) | (np.array(source) == 0) if network.spells else word >= 0
        weight = np.array(log_probs, np.float32) * settings.lm_weight + np.float32(settings.word_penalty) * starts_word
        finals = np.full(network.node_count, _IMPOSSIBLE, np.float32)
        for node, log_prob in network.finals.items():
            finals[node] = log_prob * settings.lm_weight
        ends = np.array(source, np.int32), np.array(target, np.int32)
        for _ in range(words.count(None)):  # a node is final if arcs without a word lead to one that is
            earlier = finals.copy()
            np.maximum.at(finals, ends[0][word < 0], (finals[ends[1]] + weight)[word < 0])
            if np.array_equal(finals, earlier):
                break
        pausing = np.ones(network.node_count, np.int32)
        pausing[list(network.inside_words)] = 0
        with graph_errors():
            weight = weight.astype(np.float32)
            self._native = search.Graph(builder.native, *ends, word, weight, finals, pausing, *builder.silences)
        if ngram is not None:
            ngram_index = {word: position for position, word in enumerate(ngram.words)}
            arc_words = np.array([0 if word is None else ngram_index[word] for word in words], np.int32)
            self._native.attach(ngram, arc_words, settings.lm_weight)

    def __reduce__(self) -> tuple[type["Graph"], tuple[GraphBuilder, WordNetwork, NGram | None]]:
        return Graph, (self.builder, self.network, self.ngram)

    def with_mixtures(self, mixtures: Mixtures) -> "Graph":
        """Return the same graph with other GMMs for the same states. Nothing is built again."""
        builder = GraphBuilder(replace(self.builder.model, mixtures=mixtures), self.builder.entries)
        other = object.__new__(Graph)
        vars(builder).update(vars(self.builder) | vars(builder))
        vars(other).update(vars(self), builder=builder)
        return other

    def align(self, frames: Floats, beam: float = ALIGNMENT_BEAM, packed: Packed | None = None) -> Alignment | None:
        """Return the Viterbi path, or None if the frames are too few for any. Too narrow a beam is widened."""
        return next(iter(self.alignments(frames, 1, beam, ALIGNMENT_ACTIVE, packed)), None)

    def alignments(
        self, frames: Floats, nbest: int, beam: float, max_active: int, packed: Packed | None = None
    ) -> list[Alignment]:
        """Return the best path to each of up to `nbest` final nodes that survive the beam, best first."""
        paths = self._native.viterbi(packed or self.builder.packed, frames, beam, max_active, nbest)
        return [self.builder.alignment(path) for path in paths]

    def posteriors(self, frames: Floats, beam: float = ALIGNMENT_BEAM) -> Posteriors | None:
        """Return state and transition posteriors by forward-backward, or None if there is no path."""
        result = self._native.forward_backward(self.builder.packed, frames, beam, ALIGNMENT_ACTIVE)
        return None if result is None else Posteriors(result[0], Shares(*result[1:4]), result[4])

    def search(self, pruning: Pruning, nbest: int = 1, lattice: LatticeSettings | None = None) -> "BeamSearch":
        """Start the beam search of one utterance. Any number may run on a graph at once."""
        unit = self.builder.score_unit
        beams = pruning.beam * unit, pruning.word_beam * unit, pruning.max_active
        return BeamSearch(self, search.BeamSearch(self._native, *beams, nbest, lattice is not None), lattice)

    def decode(
        self,
        frames: Floats,
        pruning: Pruning,
        n: int = 1,
        packed: Packed | None = None,
        lattice: LatticeSettings | None = None,
    ) -> list[Hypothesis]:
        """Return what a beam search of all these frames finishes with."""
        state = self.search(pruning, n, lattice)
        state.advance(frames, packed)
        return state.finish()


class BeamSearch:
    """The state of one utterance's search. It takes frames as they come, and no result depends on the pieces' sizes.

    In a network of letters, the letters are joined into words.
    """

    def __init__(self, graph: Graph, native: search.BeamSearch, lattice: LatticeSettings | None) -> None:
        self._graph, self._native, self._lattice = graph, native, lattice

    def advance(self, frames: Floats, packed: Packed | None = None) -> None:
        """Search the next frames. GMMs score 32 at a time, so much shorter pieces cost more."""
        self._native.advance(packed or self._graph.builder.packed, frames)

    def partial(self) -> Hypothesis | None:
        """Return the best path so far, or None if none is alive. Its last word may still be sounding."""
        return next(iter(self._hypotheses(self._native.partial())), None)

    def finish(self) -> list[Hypothesis]:
        """End the utterance, and return its N-best distinct sentences, best first, or none if no path survives."""
        beam, step = self._lattice or (0.0, 0.0)
        sentences, tables = self._native.finish(beam * self._graph.builder.score_unit)
        return self._hypotheses(sentences, self._word_lattice(tables, step) if tables else None)

    def _hypotheses(self, sentences: "list[search.Sentence]", lattice: Lattice | None = None) -> list[Hypothesis]:
        network = self._graph.network
        distinct: dict[tuple[str, ...], Hypothesis] = {}
        for score, complete, labels in sentences:
            tokens = [network.arcs[arc].word or "" for arc, _ in labels]
            words = join_letters(tokens) if network.spells else tuple(tokens)
            distinct.setdefault(words, Hypothesis(words, score, complete, lattice))
        return list(distinct.values())

    def _word_lattice(self, tables: "search.WordLattice", step: float) -> Lattice:
        """Take each link's score apart. In a loop of letters, the bonus for a letter serves as the word penalty."""
        frames, source, target, arc, score, ngram_score = tables
        network, settings = self._graph.network, self._graph.builder.settings
        used, which = np.unique(arc, return_inverse=True)
        arcs = [network.arcs[number] if number >= 0 else WordArc(0, 0, None) for number in used.tolist()]
        words = {word: number for number, word in enumerate(dict.fromkeys(one.word for one in arcs if one.word))}
        word = np.array([words.get(one.word or "", NO_WORD) for one in arcs], np.int32)[which]
        language, weight = ngram_score.astype(np.float64) / settings.lm_weight, settings.lm_weight
        if network.spells:
            penalty = weight * network.arcs[-1].log_probability
        else:
            penalty = settings.word_penalty
            language += np.array([one.log_probability for one in arcs])[which]
        acoustic = score - weight * language - penalty * (word != NO_WORD)
        entries = {} if network.spells else {name: self._graph.builder.entries[name] for name in words}
        times, outputs = frames * np.float64(step), output_symbols(entries)
        return Lattice(
            tuple(words), times, source, target, word, acoustic, language, weight, penalty, network.spells, outputs
        ).pruned()
