"""Error rates of hypothesis files against one reference."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError, log, some_of
from asrport.evaluation.pairing import pair_up
from asrport.evaluation.prose import small_i
from asrport.evaluation.transcripts import Passage, read_transcripts
from asrport.evaluation.units import Units
from asrport.evaluation.word_errors import Aligner, Counts, Step, count_script, script_steps

_SPEAKER_PREFIX = re.compile(r"^([^-_/]+)[-_/]")


@dataclass(frozen=True)
class Rules:
    """How to read and compare. `speaker_pattern` finds the speaker in an id, as its first group if it has one."""

    units: Units
    weights: str = "sclite"
    fragments: bool = False
    reference_layout: str | None = None
    hypothesis_layout: str | None = None
    speaker_pattern: re.Pattern[str] | None = None
    only_common: bool = False
    tiers: Sequence[str] = ()


class Scored(NamedTuple):
    """An utterance as its reference (or extra hypothesis) has it, and the tokens that `script` aligns."""

    segment: Passage
    reference: Sequence[str]
    hypothesis: Sequence[str]
    script: str

    @property
    def counts(self) -> Counts:
        return count_script(self.script)

    def steps(self) -> Iterator[Step]:
        return script_steps(self.script, self.reference, self.hypothesis)


@dataclass(frozen=True)
class Scores:
    """One system's result. `missing` and `extra` name the hypotheses that lack, or lack a reference."""

    name: str
    rules: Rules
    utterances: list[Scored]
    missing: list[str]
    extra: list[str]
    empty_references: list[str]

    @cached_property
    def total(self) -> Counts:
        return count_script("".join([utterance.script for utterance in self.utterances]))

    @cached_property
    def wrong(self) -> list[Scored]:
        return [utterance for utterance in self.utterances if utterance.script.strip("Cdirh")]

    def speaker(self, segment: Passage) -> str:
        if segment.speaker and not self.rules.speaker_pattern:
            return segment.speaker
        found = (self.rules.speaker_pattern or _SPEAKER_PREFIX).search(segment.id)
        return ((found and found[min(found.re.groups, 1)]) or "unknown").lower()

    @cached_property
    def speakers(self) -> dict[str, Counts]:
        scripts = defaultdict(list)
        for utterance in self.utterances:
            scripts[self.speaker(utterance.segment)].append(utterance.script)
        return {speaker: count_script("".join(scripts[speaker])) for speaker in sorted(scripts)}

    def confusions(self, most: int) -> list[tuple[Step, int]]:
        """The commonest errors of any kind."""
        fold = str.lower if self.rules.units.fold_case else str
        errors = Counter(
            Step(kind, said and fold(said), heard and fold(heard))
            for utterance in self.wrong
            for kind, said, heard in utterance.steps()
            if kind != "C"
        )
        return errors.most_common(most)


def score_files(reference: Path, hypotheses: Sequence[Path], rules: Rules) -> list[Scores]:
    """A missing hypothesis counts as deletions and an extra one as insertions. Both are named in a warning."""
    references = read_transcripts(reference, rules.reference_layout, rules.units.are_phone_labels, tier=rules.tiers)
    if not references:
        raise InputError("holds no utterance", "give the reference first, and then the hypotheses", reference)
    phones = rules.units.name == "phone"
    systems = [
        score_passages(
            references,
            read_transcripts(path, rules.hypothesis_layout, phones, tier=rules.tiers, is_hypothesis=True),
            path,
            rules,
        )
        for path in hypotheses
    ]
    _warn(str(reference), "empty reference", systems[0].empty_references, "any word against it is an insertion")
    _warn(str(reference), "word", sorted(rules.units.unknown), "not in the lexicon, so each counts as one phone")
    return systems


def score_passages(references: list[Passage], hypotheses: list[Passage], path: Path | str, rules: Rules) -> Scores:
    """`path` is what messages call the hypotheses."""
    pairs = pair_up(references, hypotheses)
    missing = [said.id for said, heard in pairs if said and not heard]
    extra = [heard.id for said, heard in pairs if heard and not said]
    if extra and len(missing) + len(extra) == len(pairs):
        raise InputError(
            f"none of its ids ({some_of(extra, 2)}) is in the reference ({some_of(missing, 2)})",
            "check the two files, or name their formats with --ref-format and --hyp-format",
            path,
        )
    aligner = Aligner(rules.weights, rules.units.fold_case, rules.units.optional_words, rules.fragments)
    cut_reference, cut_hypothesis = (rules.units.cutter(s.words for s in side) for side in (references, hypotheses))
    fold = small_i([one.words for one in (*references, *hypotheses)] if rules.units.fold_case else [])
    utterances, empty = [], []
    for said, heard in pairs:
        segment = said or heard
        if segment is None or (rules.only_common and not (said and heard)):
            continue
        left, right = (
            cut_reference(fold(said.words if said else ())),
            cut_hypothesis(fold(heard.words if heard else ())),
        )
        if said and not left:
            empty.append(said.id)
        try:
            utterances.append(Scored(segment, left, right, aligner.script(left, right)))
        except InputError as error:
            raise InputError(f"{segment.id}: {error.cause}", error.remedy, path) from None
    name = "stdin" if str(path) == "-" else str(path)
    fates = ("not scored",) * 2 if rules.only_common else ("counted as deletions", "counted as insertions")
    _warn(name, "utterance", missing, f"no hypothesis, {fates[0]}")
    _warn(name, "utterance", extra, f"no reference, {fates[1]}")
    return Scores(name, rules, utterances, missing, extra, empty)


def _warn(file: str, noun: str, names: Sequence[str], fate: str) -> None:
    if names:
        log.warning("%s: %d %s%s (%s): %s", file, len(names), noun, "s" * (len(names) > 1), fate, some_of(names))
