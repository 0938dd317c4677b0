"""Word lattices: the paths that a search kept, with times and with acoustic and language scores apart."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from asrport._native import paths
from asrport._native.backoff import compose
from asrport.arrays import Bools, Doubles, Ints, Longs
from asrport.formats.arpa import IMPOSSIBLE, UNKNOWN
from asrport.lm.character_lm import BOUNDARY, join_letters
from asrport.lm.ngram import NGram

NO_WORD = -1


@dataclass(frozen=True, eq=False)
class Lattice:
    """An acyclic graph of words, from node 0 to the last. `times` has each node's seconds from the utterance's start.

    The other arrays are of links, which are in the order of their sources and lead to later nodes. `word` is an index
    into `words`, or `NO_WORD` for a pause and for the links into the last node, which end the sentence. Scores are
    natural logarithms. If it `spells`, the words are letters and `BOUNDARY`. `outputs` has words that print otherwise.
    """

    words: tuple[str, ...]
    times: Doubles
    source: Ints
    target: Ints
    word: Ints
    acoustic: Doubles
    language: Doubles
    lm_weight: float = 1.0
    word_penalty: float = 0.0
    spells: bool = False
    outputs: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def empty(seconds: float) -> "Lattice":
        """Return a lattice whose one path has no words."""
        source, target, word = np.array([[0], [1], [NO_WORD]], np.int32)
        return Lattice((), np.array([0.0, seconds]), source, target, word, np.zeros(1), np.zeros(1))

    @property
    def scores(self) -> Doubles:
        """Each link's whole score."""
        penalties: Doubles = self.word_penalty * (self.word != NO_WORD)
        return self.acoustic + self.lm_weight * self.language + penalties

    def nbest(self, depth: int = 1) -> dict[tuple[str, ...], float]:
        """Return the best distinct sentences with their scores, best first. Letters are joined into words."""
        sentences: dict[tuple[str, ...], float] = {}
        for score, word in paths.best_sentences(self, self.scores, depth):
            sentences.setdefault(self.sentence(word), score)
        return sentences

    def sentence(self, word: Sequence[int]) -> tuple[str, ...]:
        """Return the words that these values of `word` make."""
        tokens = tuple(self.words[index] for index in word if index != NO_WORD)
        return join_letters(tokens) if self.spells else tokens

    def posteriors(self, scale: float) -> Doubles:
        """Return each link's share of all paths, with scores times `scale`: for GMMs, about 1 / `lm_weight`."""
        return np.exp(self._through(scale * self.scores, summed=True))

    def on_best_path(self) -> Bools:
        """Return whether each link lies on the best path, or on one that ties with it."""
        return self._through(self.scores, summed=False) > -1e-6

    def pruned(self, beam: float = math.inf) -> "Lattice":
        """Return the lattice of the links that lie on a path less than `beam` below the best."""
        links = np.flatnonzero(self._through(self.scores, summed=False) > -beam)
        return self.rebuilt(self.times, links, self.source[links], self.target[links])

    def rescored(self, ngram: NGram) -> "Lattice":
        """Return the lattice with the n-gram's language scores. A node is split for each history that matters.

        An OOV word is <unk> or, if there is none, as good as impossible. One that prints as nothing is passed over.
        """
        known, unknown = ngram.word_numbers, ngram.word_numbers.get(UNKNOWN, -2)
        numbers = [known.get(word, NO_WORD if self.outputs.get(word) == "" else unknown) for word in self.words]
        words = np.array([*numbers, NO_WORD], np.int32)[self.word]
        words[self.target == len(self.times) - 1] = ngram.end_word
        first_links = np.searchsorted(self.source, np.arange(len(self.times) + 1)).astype(np.int32)
        nodes, links, source, target, language = compose(ngram, first_links, self.target, words)
        order = np.argsort(nodes, kind="stable")
        rank = np.argsort(order)
        lattice = self.rebuilt(self.times[nodes[order]], links, rank[source], rank[target])
        return replace(
            lattice, language=np.where(words[links] < NO_WORD, IMPOSSIBLE * math.log(10), language.astype(float))
        )

    def closest(self, reference: Sequence[str], key: Callable[[str], str]) -> tuple[str, ...]:
        """Return the oracle: the sentence with the fewest edits to a reference, which is in letters if this `spells`.

        A word of the lattice matches if its `key` is the reference's word.
        """
        printed = [self.outputs.get(word, word) for word in self.words]
        matches = np.equal.outer(np.array([*map(key, printed), ""]), np.array(reference, str))[self.word]
        spoken = replace(self, word=np.where(np.array([*map(bool, printed), False])[self.word], self.word, NO_WORD))
        return self.sentence(self.word[paths.closest_path(spoken, self.scores, matches.view(np.uint8))].tolist())

    def rebuilt(self, times: Doubles, links: Longs | Ints, source: Longs | Ints, target: Longs | Ints) -> "Lattice":
        """Return a lattice of copies of these links, between nodes with these times. Unused nodes are dropped."""
        nodes, ends = np.unique(np.array([source, target], np.int32), return_inverse=True)
        order = np.argsort(source, kind="stable")
        links, (new_source, new_target) = links[order], np.ascontiguousarray(ends.reshape(2, -1)[:, order], np.int32)
        word, acoustic, language = self.word[links], self.acoustic[links], self.language[links]
        return replace(
            self,
            times=times[nodes],
            source=new_source,
            target=new_target,
            word=word,
            acoustic=acoustic,
            language=language,
        )

    def _through(self, scores: Doubles, summed: bool) -> Doubles:
        """Return the score of the best path through each link, or of all such paths, less that of the whole."""
        forward, backward = paths.forward_backward(self, scores, summed)
        through: Doubles = forward[self.source] + scores + backward[self.target] - forward[-1]
        return through


def concatenated(pieces: Sequence[tuple[float, Lattice]]) -> Lattice:
    """Return one lattice for the pieces of an utterance, each given with its start. Letters get a boundary between."""
    first = pieces[0][1]
    words = tuple(dict.fromkeys([*(word for _, piece in pieces for word in piece.words), *[BOUNDARY] * first.spells]))
    index, node = {word: number for number, word in enumerate(words)}, 0
    columns: list[tuple[ArrayLike, ...]] = []
    for start, piece in pieces:
        if node:
            joint, cost = (index[BOUNDARY], -first.word_penalty) if first.spells else (NO_WORD, 0.0)
            columns.append(([], [node - 1], [node], [joint], [cost], [0.0]))
        word = np.array([*map(index.get, piece.words), NO_WORD])[piece.word]
        columns.append(
            (start + piece.times, node + piece.source, node + piece.target, word, piece.acoustic, piece.language)
        )
        node += len(piece.times)
    times, *integers, acoustic, language = map(np.concatenate, zip(*columns, strict=True))
    source, target, word = np.array(integers, np.int32)
    return replace(
        first, words=words, times=times, source=source, target=target, word=word, acoustic=acoustic, language=language
    )
