"""N-best lists in which every sentence has a score from every model."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asrport.adaptation.fmllr import with_fmllr
from asrport.arrays import Doubles, Longs
from asrport.combining.rescoring import CLASSES, rescore
from asrport.corpus.features import extract
from asrport.corpus.utterance import Utterance
from asrport.dataset.examples import Dataset, Example, entries_for
from asrport.decoding.decoder import Decoder
from asrport.errors import InputError, log, some_of
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.transcripts import Token
from asrport.search.graph import Entries, GraphBuilder, Pruning
from asrport.search.task import Task
from asrport.workers.job import Job
from asrport.workers.threads import Workers

Sentence = tuple[str, ...]


class Member(NamedTuple):
    name: str
    model: Model
    task: Task


class Listing(NamedTuple):
    """How the lists are made: `depth` sentences from each of the first `decoders` models."""

    depth: int
    decoders: int
    pruning: Pruning


def feature_names(models: int) -> list[str]:
    return ["language", "words", *(f"{number}:{kind}" for number in range(1, models + 1) for kind in CLASSES)]


@dataclass(frozen=True, eq=False)
class Candidates:
    """`features` has a row for each sentence of each list in turn, and the columns of `feature_names`."""

    utterances: Sequence[Utterance]
    lists: Sequence[Sequence[Sentence]]
    features: Doubles

    @cached_property
    def firsts(self) -> Longs:
        """The row at which each list starts."""
        return np.cumsum([0, *map(len, self.lists[:-1])])

    def highest(self, scores: Doubles) -> Longs:
        """The row of each list's highest score, or of the first of several."""
        tops = np.repeat(np.maximum.reduceat(scores, self.firsts), np.diff(self.firsts, append=len(scores)))
        rows = np.flatnonzero(~(scores < tops))
        return rows[np.searchsorted(rows, self.firsts)]

    def best(self, weights: Sequence[float]) -> Longs:
        """The position in each list of the sentence that these weights favour."""
        return self.highest(self.features @ np.array(weights)) - self.firsts


def gather_candidates(
    members: Sequence[Member], utterances: Sequence[Utterance], listing: Listing, job: Job
) -> Candidates:
    """Decode, pool the lists, and rescore. The first model's task gives the vocabulary and the language scores.

    An utterance in which no sentence has a path in every model is named, and its list is the empty sentence.
    """
    speech = [extract(member.model.front_end, utterances, job) for member in members]
    names = set.intersection(*({one.utterance.id for one in own} for own in speech))
    utterances = [utterance for utterance in utterances if utterance.id in names]
    vocabulary = members[0].task.entries
    pooled: list[dict[Sentence, None]] = [{} for _ in utterances]
    heard: list[Sequence[Example]] = []
    for number, (member, own) in enumerate(zip(members, speech, strict=True)):
        own = [one for one in own if one.utterance.id in names]
        if number >= listing.decoders:
            heard.append(_adapted_on(member, map(Example, own), pooled, vocabulary, job.workers))
            continue
        pruning = member.task.widened(listing.pruning)
        found = list(Decoder.of(member.model, member.task).recognise(own, job.workers, pruning, listing.depth))
        heard.append([one.example for one in found])
        for sentences, one in zip(pooled, found, strict=True):
            usable = (hypothesis.words for hypothesis in one.hypotheses if hypothesis.complete or member.task.ngram)
            sentences |= dict.fromkeys(words for words in usable if all(word in vocabulary for word in words))
    lists = [list(sentences) for sentences in pooled]
    scores = [
        _rescored(member, own, lists, vocabulary, job.workers) for member, own in zip(members, heard, strict=True)
    ]

    rows = []
    for position, (utterance, *acoustic) in enumerate(zip(utterances, *scores, strict=True)):
        listed = lists[position]
        features = np.column_stack([members[0].task.log_probabilities(listed), list(map(len, listed)), *acoustic])
        possible = np.flatnonzero(np.isfinite(features).all(axis=1))
        if not len(possible):
            job.skipped.add(utterance.id, "no sentence fits it in every model, so it has no words")
        lists[position] = [listed[row] for row in possible] or [()]
        rows.append(features[possible] if len(possible) else np.zeros((1, features.shape[1])))
    if not names - job.skipped.reasons.keys():
        raise InputError("no utterance could be recognised", "see the warnings above, or run `asrport check`")
    return Candidates(utterances, lists, np.concatenate(rows))


def _entries(member: Member, vocabulary: Entries) -> Entries:
    return {word: member.task.entries.get(word) or (Pronunciation((GARBAGE,)),) for word in vocabulary}


def _adapted_on(
    member: Member,
    examples: Iterable[Example],
    lists: Sequence[Iterable[Sentence]],
    vocabulary: Entries,
    workers: Workers,
) -> Sequence[Example]:
    """A model that does not decode takes its speakers' transforms from the first sentence of each list."""
    spoken = tuple(
        replace(example, tokens=tuple(Token(word, word) for word in next(iter(sentences), ())))
        for example, sentences in zip(examples, lists, strict=True)
    )
    return with_fmllr(
        member.model, Dataset(spoken, entries_for(spoken, _entries(member, vocabulary))), workers
    ).examples


def _rescored(
    member: Member, examples: Sequence[Example], lists: Sequence[Sequence[Sentence]], words: Entries, workers: Workers
) -> list[Doubles]:
    if lacking := [word for word in words if word not in member.task.entries]:
        log.warning("%s scores words that its lexicon lacks with the garbage model: %s", member.name, some_of(lacking))
    model = replace(member.model, settings=replace(member.task.settings(member.model), word_penalty=0.0))
    builder = Dataset((), _entries(member, words)).builder(model)
    return list(workers.map(_rescore_list, builder, list(zip(examples, lists, strict=True)), "rescoring"))


def _rescore_list(builder: GraphBuilder, item: tuple[Example, Sequence[Sentence]]) -> Doubles:
    example, sentences = item
    return rescore(builder, example.frames(builder.model), sentences)
