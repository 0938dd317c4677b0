"""Decoding tasks: an n-gram, a grammar, one word of a list, a phone loop, or the model's own language model."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from asrport.arrays import Doubles
from asrport.errors import InputError, log, some_of
from asrport.formats.dictionary import read_word_list
from asrport.formats.text import read_lines
from asrport.lm.character_lm import with_boundaries
from asrport.lm.compact import compact
from asrport.lm.grammar import UNSPOKEN, parse_grammar, read_grammar
from asrport.lm.kneser_ney import estimate
from asrport.lm.network import WordNetwork, word_choice, word_loop
from asrport.lm.ngram import NGram, read_ngram
from asrport.lm.paths import edge_words, path_weights, prefix_tree
from asrport.model.acoustic import Model, SearchSettings
from asrport.model.garbage import GARBAGE
from asrport.model.scorers import TaskKind
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.open_lexicon import OpenLexicon
from asrport.phonetics.spelling_rules import Spelling
from asrport.search.graph import Entries, Graph, GraphBuilder, Pruning, graph_builder
from asrport.search.open_vocabulary import spelling_network

_GRAMMAR_WIDENING = 3.0
_PHONE_WEIGHT = 0.5
_LETTER_WEIGHT = 0.7
_LETTER_NARROWING = (0.8, 1.0, 0.25)
_PHONE_SAMPLE = 20_000


@dataclass(frozen=True)
class Task:
    """What may be said: a word network, its pronunciations and perhaps an n-gram.

    `entries` has the words in the network's own spelling. `weight` scales the model's LM weight.
    With a `spelling`, the network and the n-gram are of its letters, and hypotheses are whole words all the same.
    """

    network: WordNetwork
    entries: Entries
    ngram: NGram | None = None
    weight: float = 1.0
    is_grammar: bool = False
    spelling: Spelling | None = None
    kind: TaskKind = "grammar"

    def settings(self, model: Model) -> SearchSettings:
        """Return the model's settings for this task. A grammar with explicit silence at its ends gets no more."""
        settings = replace(model.settings, lm_weight=model.settings.lm_weight * self.weight)
        silent = {word for word, ways in self.entries.items() if all(way.phones == (settings.silence,) for way in ways)}
        if not (self.is_grammar and silent):
            return settings
        spelt_out = [not silent.isdisjoint(words) for words in edge_words(self.network)]
        if all(spelt_out):
            return replace(settings, edge_probability=0.0)
        if any(spelt_out) and settings.edge_probability == 1:
            return replace(settings, edge_probability=SearchSettings.edge_probability)
        return settings

    def widened(self, pruning: Pruning) -> Pruning:
        """Return the pruning adjusted to this task: wider for a grammar, narrower for letters.

        A grammar has dead ends, such as its last silence, and few HMMs: wide beams are needed and cost little.
        Letters have many competing paths with the same result, so fewer will do. Their word beam stays: were it below
        the cost of starting a word, a search with only a pause left active could never leave it.
        """
        if self.spelling:
            beam, word_beam, active = (ratio * limit for ratio, limit in zip(_LETTER_NARROWING, pruning, strict=True))
            return Pruning(beam, word_beam, math.ceil(active))
        factor = _GRAMMAR_WIDENING if self.is_grammar else 1.0
        return pruning._replace(beam=factor * pruning.beam, word_beam=factor * pruning.word_beam)

    def builder(self, model: Model) -> GraphBuilder:
        """Return a graph builder for the model, with this task's settings and pronunciations."""
        return graph_builder(replace(model, settings=self.settings(model)), self.entries)

    def graph(self, model: Model) -> Graph:
        """Return the task's search graph for the model."""
        return self.builder(model).build(self.network, self.ngram)

    def log_probabilities(self, sentences: Sequence[Sequence[str]]) -> Doubles:
        """Return the LM log probability of each sentence, with its end, before any weight or penalty."""
        if self.ngram is None or not sentences:
            return path_weights(self.network, sentences)
        bonus = 0.0
        if self.spelling:
            sentences = [with_boundaries(map(self.spelling.letters, sentence)) for sentence in sentences]
            bonus = self.network.arcs[-1].log_probability
        lengths = np.array([len(sentence) for sentence in sentences])
        firsts = np.cumsum(lengths + 1) - (lengths + 1)
        totals: Doubles = np.add.reduceat(self.ngram.word_log_probabilities(sentences), firsts) + bonus * lengths
        return totals

    def spelled(self, words: Sequence[str]) -> list[str]:
        """Return the words as they are printed: HTK's dictionaries can give a word another output symbol, or none."""
        if self.spelling:
            return list(words)
        outputs = (word if (output := self.entries[word][0].output) is None else output for word in words)
        return [output for output in outputs if output]


def has_default_task(model: Model) -> bool:
    """Return whether the model has a language model of its own, which `default_task` needs."""
    return model.word_ngram is not None or (model.spelling is not None and model.letter_ngram is not None)


def default_task(model: Model, lexicon: Lexicon | None = None) -> Task:
    """Return the task of the model's own LM: its word n-gram if it has one, or else its open-vocabulary letter loop.

    `lexicon` may give other pronunciations for the word n-gram's words.
    """
    if model.word_ngram is not None:
        if lexicon and lexicon.entries.keys().isdisjoint(model.word_ngram.vocabulary):
            log.warning("the lexicon has no word of the model's own language model; to use it, give --words or --lm")
        known = {**model.lexicon.entries, **(lexicon.entries if lexicon else {})}
        entries = _entries(model.word_ngram.vocabulary, Lexicon(known), "the model's words.arpa")
        return Task(word_loop(list(entries)), entries, model.word_ngram, kind="own")
    if model.spelling is None or model.letter_ngram is None:
        remedy = "make it again with `asrport port`, from transcripts or --text; or give --lm, --grammar or --words"
        raise InputError("the model has no language model of its own", remedy)
    network, letters = spelling_network(model, model.spelling, model.letter_ngram, model.settings.letter_bonus)
    return Task(network, letters, model.letter_ngram, _LETTER_WEIGHT, spelling=model.spelling, kind="own")


def ngram_task(path: Path, lexicon: Lexicon) -> Task:
    """Return the task of a word loop weighted by the ARPA n-gram at `path`."""
    ngram = read_ngram(path)
    symbols = {*ngram.vocabulary} - lexicon.entries.keys()
    if 2 * len(symbols.intersection(lexicon.phones)) > len(ngram.vocabulary):
        log.warning("%s seems to be an n-gram of phones; if so, add --phones", path)
    entries = _entries(ngram.vocabulary, lexicon, path)
    return Task(word_loop(list(entries)), entries, ngram, kind="lm")


def word_list_task(source: Path | Sequence[str], lexicon: Lexicon, title: str = "the word list") -> Task:
    """Return the task of one word or phrase an utterance, from a file or from a list that messages call `title`."""
    items, name = (_listed(source, lexicon), source) if isinstance(source, Path) else (source, title)
    phrases = [[item] if lexicon.spelled(item) else item.split() or [item] for item in items if item not in UNSPOKEN]
    if all(len(phrase) == 1 for phrase in phrases):
        entries = _entries([word for [word] in phrases], lexicon, name)
        return Task(word_choice(list(entries)), entries)
    tree, ends = prefix_tree(phrases)
    return _network_task(replace(tree, finals=dict.fromkeys(ends, 0.0)), lexicon, name)


def _listed(path: Path, lexicon: Lexicon) -> list[str]:
    """Return a file's whole lines if they are phrases, or else its first column, as of a dictionary or a table."""
    lines = [line.strip() for _, line in read_lines(path) if line.strip() and not line.lstrip().startswith("#")]
    later = [token for line in lines for token in line.split()[1:]]
    phones, by_rule = set(lexicon.phones), OpenLexicon.of(lexicon).spelt
    long = [token for token in later if len(token) > 2 and token.isalpha() and token not in phones]
    if any(mark in line for line in lines for mark in "\t,;"):
        return read_word_list(path)
    known = {token for token in set(later) - phones if lexicon.spelled(token)} | set(filter(by_rule, set(long)))
    if 2 * sum(token in known for token in later) > len(later):
        return list(dict.fromkeys(lines))
    if 2 * len(long) > len(later):
        log.warning("%s: only the first word of each line is used, as the lexicon lacks %s", path, some_of(long))
    return read_word_list(path)


def grammar_task(source: Path | str, lexicon: Lexicon) -> Task:
    """Return the task of a grammar, from its file or its text."""
    path = source if isinstance(source, Path) else Path("the grammar")
    return _network_task(read_grammar(path) if path is source else parse_grammar(str(source), path), lexicon, path)


def _network_task(network: WordNetwork, lexicon: Lexicon, path: Path | str) -> Task:
    """Return the task of a network, without the branches that need an OOV word."""
    entries = _entries([arc.word for arc in network.arcs if arc.word is not None], lexicon, path)
    arcs = [arc for arc in network.arcs if arc.word is None or arc.word in entries]
    if len(arcs) < len(network.arcs):
        try:
            network = compact(replace(network, arcs=arcs))  # a branch that now leads nowhere would only mislead
        except InputError:
            raise InputError("no sentence has all its words in the lexicon", "add them to it", path) from None
    return Task(network, entries, is_grammar=True)


def phone_task(model: Model, lexicon: Lexicon, lm: Path | None = None, is_free: bool = False) -> Task:
    """Return a loop of the lexicon's phones, or of the model's if it is empty.

    Its LM is the ARPA n-gram of phones at `lm`; or uniform, if the loop `is_free`; or else a bigram of the lexicon.
    """
    known = {phone.name for phone in model.phones if not (phone.transparent or phone.transitions[0, -1])}
    known -= {model.settings.silence, GARBAGE}
    phones = sorted(known.intersection(lexicon.phones) or known)
    if lm:
        ngram = read_ngram(lm)
        phones = _phones_of(ngram, known, {*model.phone_index, "sil", "sp"}, lm)
    else:
        runs = [] if is_free else _runs_of_words(lexicon, known)
        ngram = estimate(runs, 2, phones) if any(runs) else estimate([phones], 1, phones)
    entries = {phone: (Pronunciation((phone,)),) for phone in phones}
    return Task(word_loop(phones), entries, ngram, _PHONE_WEIGHT, kind="phones")


def _runs_of_words(lexicon: Lexicon, phones: set[str]) -> list[list[str]]:
    """Return the phones of a sample of the lexicon's words, eight words to a run, to stand in for sentences."""
    spoken = [[phone for phone in variants[0].phones if phone in phones] for variants in lexicon.entries.values()]
    random.Random(0).shuffle(spoken)
    starts = range(0, min(len(spoken), _PHONE_SAMPLE), 8)
    return [[phone for word in spoken[at : at + 8] for phone in word] for at in starts]


def _phones_of(ngram: NGram, spoken: set[str], known: set[str], path: Path) -> list[str]:
    """Return the n-gram's `spoken` phones. Warn of symbols that are not `known`, and raise if most are such."""
    phones, unknown = sorted(spoken.intersection(ngram.vocabulary)), [s for s in ngram.vocabulary if s not in known]
    if len(unknown) >= len(phones):
        remedy = "leave out --phones, or make an n-gram of phones with `asrport lm --phones`"
        raise InputError(f"is not of this model's phones, as it has {some_of(unknown)}", remedy, path)
    if unknown:
        log.warning("%s: the model lacks these phones, so they cannot be recognised: %s", path, some_of(unknown))
    return phones


def _entries(words: Sequence[str], lexicon: Lexicon, path: Path | str) -> Entries:
    """Return the words' pronunciations. Warn of OOV words that cannot be pronounced, and raise if none can."""
    entries = OpenLexicon.of(lexicon)
    lookup = {word: entries[entry] if (entry := lexicon.spelled(word)) else entries.spelt(word) for word in words}
    missing = [word for word, variants in lookup.items() if not variants]
    if len(missing) == len(lookup):
        raise InputError(
            f"none of its words is in the lexicon: {some_of(missing)}", "give a --lexicon that has them", path
        )
    if missing:
        count = "1 word is" if len(missing) == 1 else f"{len(missing)} words are"
        log.warning("%s: %s not in the lexicon and cannot be recognised: %s", path, count, some_of(missing))
    return {word: variants for word, variants in lookup.items() if variants}
