"""Mapping a lexicon's phones to a seed's, with or without speech: `map-phones`, and the first step of `port`."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, NamedTuple

from asrport.alignment.matching import without_mismatches
from asrport.corpus.utterance import Corpus
from asrport.dataset.examples import Dataset, prepare
from asrport.errors import log, some_of
from asrport.mapping.adaptive_clustering import Clustering, Family
from asrport.mapping.bootstrap import bootstrap
from asrport.mapping.borrowing import borrow
from asrport.mapping.choices import PhoneMapping, by_features
from asrport.mapping.confusion import Confusions, by_confusion, count_confusions
from asrport.mapping.likelihood import by_likelihood
from asrport.mapping.table import read_mapping
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.phonetics.ipa import NON_SPEECH
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.tones import family_of, tone_of, with_tone
from asrport.search.graph import Entries
from asrport.training.accumulation import alignable
from asrport.workers.job import Job
from asrport.workers.threads import Workers

MethodName = Literal["auto", "features", "likelihood", "phone", "state", "3-state", "clustering"]

_FREQUENT_COUNT = 30


class MappingOptions(NamedTuple):
    """The options of phone mapping.

    `auto` goes by features, and learns by likelihood the phones whose sound is unknown or guessed. `transform` moves
    the source's means as clustering finds. `with_counts` asks for confusions whatever the method. `published` leaves
    out our damping of the counts and our shrinking of the transforms.
    """

    method: MethodName = "auto"
    raw: bool = False
    overlap: int | None = None
    transform: Family | None = None
    with_counts: bool = False
    published: bool = False


@dataclass(frozen=True, eq=False)
class MappingResult:
    """A phone mapping, with what is needed to make its model.

    `source` is the seed, moved if a transform was asked for. `dataset` is the corpus, if there is one.
    """

    source: Model
    mapping: PhoneMapping
    lexicon: Lexicon
    dataset: Dataset | None
    confusions: Confusions | None = None

    @property
    def unmapped(self) -> list[str]:
        """The lexicon's phones that have no source, other than silence and garbage."""
        pauses = GARBAGE, self.source.settings.silence
        return [name for name in self.lexicon.phones if name not in self.mapping and name not in pauses]

    def model(self) -> Model:
        """Return the borrowed model, not yet adapted."""
        if self.unmapped:
            log.warning("no sound is known for these phones, so they match any speech: %s", some_of(self.unmapped, 20))
        model = borrow(self.source, self.mapping, self.lexicon, _frequent_phones(self.dataset) if self.dataset else ())
        history = tuple(f"seed: {step}" for step in self.source.history[:1])
        model = replace(model, history=history, spelling=self.lexicon.spelling, letter_ngram=None, word_ngram=None)
        return model.noted(f"borrowed {len(model.phones)} phones with {len(model.mixtures)} states")


def map_phones(
    seed: Model,
    lexicon: Lexicon,
    corpus: Corpus | None,
    table: Path | None,
    mapper: MappingOptions,
    job: Job,
) -> MappingResult:
    """Choose each phone's source. The table's rows win over what is learned from speech, which wins over features."""
    lexicon = lexicon.without_final_pauses()
    edits = read_mapping(table, seed, lexicon.phones) if table else {}
    mapped, learned = MappingResult(seed, by_features(seed, lexicon) | edits, lexicon, None), PhoneMapping()
    if corpus is not None:
        dataset = prepare(seed.front_end, corpus.utterances, lexicon, job)
        borrowed = borrow(seed, mapped.mapping, lexicon)
        dataset = alignable(borrowed, without_mismatches(borrowed, dataset, job), job.skipped)
        mapped, learned = _learn(mapped, edits, dataset, mapper, job.workers)
    return replace(mapped, mapping=mapped.mapping | learned, lexicon=_with_source_ipa(lexicon, seed, learned | edits))


def _learn(
    mapped: MappingResult, edits: PhoneMapping, dataset: Dataset, mapper: MappingOptions, workers: Workers
) -> tuple[MappingResult, PhoneMapping]:
    seed, lexicon, method = mapped.source, mapped.lexicon, mapper.method
    spoken = {phone for ways in dataset.entries.values() for way in ways for phone in way.phones}
    learnable = {name for name in spoken if name not in edits and name.lower() not in NON_SPEECH}
    if method == "auto":
        learnable &= lexicon.guessed.union(mapped.unmapped)
    elif method == "features":
        learnable = set()
    if not (learnable or mapper.transform or mapper.with_counts):
        return replace(mapped, dataset=dataset), {}

    given = {name: choice for name, choice in mapped.mapping.items() if name in edits or name not in lexicon.ipa}
    reps = _representatives(spoken, lexicon, edits if not mapper.with_counts else spoken)
    start = bootstrap(seed, lexicon, given, replace(dataset, entries=_renamed(dataset.entries, reps)), workers)
    confusions, source, chosen = None, seed, PhoneMapping()
    if method in ("phone", "state", "3-state") or mapper.with_counts:
        confusions = count_confusions(start, method.endswith("state"), mapper.overlap, workers)
    if method == "clustering" or mapper.transform:
        clustering = Clustering.of(start, mapper.transform or "shift", workers, mapper.published)
        source = clustering.moved(seed) if mapper.transform else seed
        chosen = clustering.mapping(seed)
    if confusions and method in ("phone", "state", "3-state"):
        chosen = by_confusion(seed, confusions, mapper.raw, 3 if method == "3-state" else 1, not mapper.published)
    elif method in ("auto", "likelihood"):
        chosen = by_likelihood(start, workers, mapped.mapping if method == "auto" else None)
    learned = {name: chosen[reps[name]] for name in sorted(learnable) if reps[name] in chosen}
    log.info("chose the sounds of %d phones by listening to %.1f minutes", len(learned), start.dataset.minutes)
    return MappingResult(source, mapped.mapping, lexicon, dataset, confusions), learned


def _frequent_phones(dataset: Dataset) -> set[str]:
    """Return the phones that occur often enough to have states apart from their tone family's."""
    words = (word for example in dataset.examples for word in example.words)
    counts = Counter(phone for word in words for phone in dataset.entries[word][0].phones)
    return {phone for phone, count in counts.items() if count >= _FREQUENT_COUNT}


def _representatives(phones: Collection[str], lexicon: Lexicon, apart: Collection[str]) -> dict[str, str]:
    """Map each phone to the one that stands for its tone family in the bootstrap, or to itself if in `apart`."""
    firsts: dict[str, str] = {}
    return {
        name: name if name in apart else firsts.setdefault(family_of(name, lexicon.ipa), name)
        for name in sorted(phones)
    }


def _renamed(entries: Entries, names: Mapping[str, str]) -> Entries:
    return {
        word: tuple(way._replace(phones=tuple(names[phone] for phone in way.phones)) for way in ways)
        for word, ways in entries.items()
    }


def _with_source_ipa(lexicon: Lexicon, source: Model, settled: PhoneMapping) -> Lexicon:
    """Give each settled phone whose IPA value was unknown or guessed its source's, which trees can ask about."""
    ipa = dict(lexicon.ipa)
    for name, choice in settled.items():
        if name in lexicon.guessed or name not in ipa:
            parts = choice.sequence or (choice.states[len(choice.states) // 2][0].phone,)
            value = "".join(source.phones[source.phone_index[part]].ipa for part in parts)
            ipa[name] = with_tone(value, tone_of(ipa.get(name, "")))
    values = {name: value for name, value in ipa.items() if value}
    spelling = lexicon.spelling and lexicon.spelling.corrected(values)
    return replace(lexicon, ipa=values, guessed=frozenset(), spelling=spelling)
