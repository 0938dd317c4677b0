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
    """One model of a combination, with its name and its recognition task."""

    name: str
    model: Model
    task: Task


class NbestOptions(NamedTuple):
    """How the N-best lists are made: `depth` sentences from each of the first `decoders` models.

    `absolute` is that of `rescore`.
    """

    depth: int
    decoders: int
    pruning: Pruning
    absolute: bool = False


def feature_names(models: int, absolute: bool = False) -> list[str]:
    """Return the names of the score columns: LM score, word count, and each model's score for each phone class."""
    kinds = [kind + ":absolute" * absolute for kind in CLASSES]
    return ["language", "words", *(f"{number}:{kind}" for number in range(1, models + 1) for kind in kinds)]


@dataclass(frozen=True, eq=False)
class Candidates:
    """The pooled N-best list of each utterance, with its sentences' scores.

    `features` has a row for each sentence of each list in turn, and the columns of `feature_names`.
    """

    utterances: Sequence[Utterance]
    lists: Sequence[Sequence[Sentence]]
    features: Doubles

    @cached_property
    def firsts(self) -> Longs:
        """The row at which each list starts."""
        return np.cumsum([0, *map(len, self.lists[:-1])])

    def highest(self, scores: Doubles) -> Longs:
        """Return the row of each list's highest score. A tie goes to the first."""
        tops = np.repeat(np.maximum.reduceat(scores, self.firsts), np.diff(self.firsts, append=len(scores)))
        rows = np.flatnonzero(~(scores < tops))
        return rows[np.searchsorted(rows, self.firsts)]

    def best(self, weights: Sequence[float]) -> Longs:
        """Return the position in each list of the best sentence under these feature weights."""
        return self.highest(self.features @ np.array(weights)) - self.firsts


def gather_candidates(
    members: Sequence[Member], utterances: Sequence[Utterance], listing: NbestOptions, job: Job
) -> Candidates:
    """Decode, pool the N-best lists, and rescore them with every model.

    The first model's task gives the vocabulary and the LM scores. An utterance in which no sentence has a path in every
    model is reported as skipped, and its list is the empty sentence.
    """
    speech = [extract(member.model.front_end, utterances, job) for member in members]
    names = set.intersection(*({item.utterance.id for item in part} for part in speech))
    utterances = [utterance for utterance in utterances if utterance.id in names]
    vocabulary = members[0].task.entries
    pooled: list[dict[Sentence, None]] = [{} for _ in utterances]
    adapted: list[Sequence[Example]] = []
    for number, (member, part) in enumerate(zip(members, speech, strict=True)):
        part = [item for item in part if item.utterance.id in names]
        if number >= listing.decoders:
            adapted.append(_adapted_on(member, map(Example, part), pooled, vocabulary, job.workers))
            continue
        pruning = member.task.widened(listing.pruning)
        results = list(Decoder.of(member.model, member.task).recognise(part, job.workers, pruning, listing.depth))
        adapted.append([item.example for item in results])
        for sentences, item in zip(pooled, results, strict=True):
            usable = (hypothesis.words for hypothesis in item.hypotheses if hypothesis.complete or member.task.ngram)
            sentences |= dict.fromkeys(words for words in usable if all(word in vocabulary for word in words))
    lists = [list(sentences) for sentences in pooled]
    scores = [
        _rescored(member, part, lists, vocabulary, listing.absolute, job.workers)
        for member, part in zip(members, adapted, strict=True)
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
    """Return the member's pronunciations of the vocabulary, with the garbage phone for its OOV words."""
    return {word: member.task.entries.get(word) or (Pronunciation((GARBAGE,)),) for word in vocabulary}


def _adapted_on(
    member: Member,
    examples: Iterable[Example],
    lists: Sequence[Iterable[Sentence]],
    vocabulary: Entries,
    workers: Workers,
) -> Sequence[Example]:
    """Return the examples with fMLLR for a model that does not decode, supervised by each list's first sentence."""
    spoken = tuple(
        replace(example, tokens=tuple(Token(word, word) for word in next(iter(sentences), ())))
        for example, sentences in zip(examples, lists, strict=True)
    )
    return with_fmllr(
        member.model, Dataset(spoken, entries_for(spoken, _entries(member, vocabulary))), workers
    ).examples


def _rescored(
    member: Member,
    examples: Sequence[Example],
    lists: Sequence[Sequence[Sentence]],
    words: Entries,
    absolute: bool,
    workers: Workers,
) -> list[Doubles]:
    if lacking := [word for word in words if word not in member.task.entries]:
        log.warning("%s scores words that its lexicon lacks with the garbage model: %s", member.name, some_of(lacking))
    model = replace(member.model, settings=replace(member.task.settings(member.model), word_penalty=0.0))
    builder = Dataset((), _entries(member, words)).builder(model)
    return list(workers.map(_rescore_list, (builder, absolute), list(zip(examples, lists, strict=True)), "rescoring"))


def _rescore_list(shared: tuple[GraphBuilder, bool], item: tuple[Example, Sequence[Sentence]]) -> Doubles:
    (builder, absolute), (example, sentences) = shared, item
    return rescore(builder, example.frames(builder.model), sentences, absolute=absolute)
