"""Error rates (WER, CER or PER) of hypothesis files against one reference."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError, log, some_of
from asrport.evaluation.mismatches import find_mismatches
from asrport.evaluation.normalisation import capital_i_mapper
from asrport.evaluation.pairing import pair_up
from asrport.evaluation.transcripts import Passage, read_transcripts
from asrport.evaluation.units import ScoringUnits
from asrport.evaluation.word_errors import Counts, EditAligner, Step, count_script, script_steps
from asrport.formats.annotation.layout import detect_layout
from asrport.formats.text import read_text
from asrport.phonetics.text_normalisation import bare

_NO_IDS = (
    "the first word of each line is taken for its id, and is not scored; "
    "if the lines have no ids, give --ref-format lines --hyp-format lines, and if they have, --ref-format text"
)
_SPEAKER_PREFIX = re.compile(r"^([^-_/]+)[-_/]")


@dataclass(frozen=True)
class ScoringRules:
    """The options for reading and comparing transcripts.

    `speaker_pattern` finds the speaker in an id, as its first group if it has one.
    """

    units: ScoringUnits
    weights: str = "sclite"
    fragments: bool = False
    reference_layout: str | None = None
    hypothesis_layout: str | None = None
    speaker_pattern: re.Pattern[str] | None = None
    only_common: bool = False
    tiers: Sequence[str] = ()


class ScoredUtterance(NamedTuple):
    """One scored utterance: its reference (or extra hypothesis), and the tokens that the edit `script` aligns."""

    segment: Passage
    reference: Sequence[str]
    hypothesis: Sequence[str]
    script: str

    @property
    def counts(self) -> Counts:
        """The utterance's correct tokens and errors."""
        return count_script(self.script)

    def steps(self) -> Iterator[Step]:
        """Yield the aligned pairs of reference and hypothesis tokens."""
        return script_steps(self.script, self.reference, self.hypothesis)


@dataclass(frozen=True)
class Scores:
    """One system's result.

    `missing` names references without a hypothesis, and `extra` hypotheses without a reference. `mismatches` has the
    warnings that the rate may not be what was meant.
    """

    name: str
    rules: ScoringRules
    utterances: list[ScoredUtterance]
    missing: list[str]
    extra: list[str]
    empty_references: list[str]
    mismatches: list[str]

    @cached_property
    def total(self) -> Counts:
        """The counts over all utterances."""
        return count_script("".join([utterance.script for utterance in self.utterances]))

    @cached_property
    def wrong(self) -> list[ScoredUtterance]:
        """The utterances with at least one error."""
        return [utterance for utterance in self.utterances if utterance.script.strip("Cdirh")]

    def speaker(self, segment: Passage) -> str:
        """Return the segment's speaker: by `speaker_pattern` if given, else its own, else the prefix of its id."""
        if segment.speaker and not self.rules.speaker_pattern:
            return segment.speaker
        match = (self.rules.speaker_pattern or _SPEAKER_PREFIX).search(segment.id)
        return ((match and match[min(match.re.groups, 1)]) or "unknown").lower()

    @cached_property
    def speakers(self) -> dict[str, Counts]:
        """The counts of each speaker, sorted by name."""
        scripts = defaultdict(list)
        for utterance in self.utterances:
            scripts[self.speaker(utterance.segment)].append(utterance.script)
        return {speaker: count_script("".join(scripts[speaker])) for speaker in sorted(scripts)}

    def confusions(self, limit: int) -> list[tuple[Step, int]]:
        """Return the `limit` commonest errors of any kind, each with its count."""
        fold = str.lower if self.rules.units.fold_case else str
        errors = Counter(
            Step(kind, ref and fold(ref), hyp and fold(hyp))
            for utterance in self.wrong
            for kind, ref, hyp in utterance.steps()
            if kind != "C"
        )
        return errors.most_common(limit)

    def confusion_matrix(self) -> Counter[tuple[str | None, str | None]]:
        """Return how often each reference token was recognised as each other. None is a deletion or an insertion."""
        key, counts = self.rules.units.key, Counter[tuple[str | None, str | None]]()
        for utterance in self.utterances:
            for kind, ref, hyp in utterance.steps():
                left, right = (ref or hyp,) * 2 if kind == "C" else (ref, hyp)
                counts[left and key(left), right and key(right)] += 1
        return counts


def score_files(reference: Path, hypotheses: Sequence[Path], rules: ScoringRules) -> list[Scores]:
    """Score each hypothesis file against the reference.

    A missing hypothesis counts as deletions and an extra one as insertions. Both are named in a warning.
    """
    references = read_transcripts(reference, rules.reference_layout, rules.units.are_phone_labels, tier=rules.tiers)
    if not references:
        raise InputError("holds no utterance", "give the reference first, and then the hypotheses", reference)
    phones = rules.units.name == "phone"
    systems = []
    for path in hypotheses:
        passages = read_transcripts(path, rules.hypothesis_layout, phones, tier=rules.tiers, is_hypothesis=True)
        systems.append(scores := score_passages(references, passages, path, rules))
        if not (rules.reference_layout or rules.hypothesis_layout) and _lack_ids(reference, references, passages):
            scores.mismatches.append(_NO_IDS)
            log.warning("%s: %s", scores.name, _NO_IDS)
    warn_of(str(reference), "empty reference", systems[0].empty_references, "any word against it is an insertion")
    warn_of(str(reference), "word", sorted(rules.units.unknown), "not in the lexicon, so each counts as one phone")
    return systems


def _lack_ids(path: Path, references: Sequence[Passage], hypotheses: Sequence[Passage]) -> bool:
    """Return whether two files of plain text have, where their ids should be, words that are in no order."""
    ids = [one.id for one in hypotheses]
    if len(references) != len(ids) or (len(ids) > 1 and ids == sorted(ids)) or max(map(len, ids)) < 2:
        return False
    are_words = all(bare(one.id).replace("'", "").isalpha() and not one.speaker for one in (*references, *hypotheses))
    return are_words and path.name != "text" and path.is_file() and detect_layout(read_text(path), path) == "text"


def score_passages(
    references: list[Passage], hypotheses: list[Passage], path: Path | str, rules: ScoringRules
) -> Scores:
    """Pair the hypotheses with the references and score them. `path` names the hypotheses in messages."""
    pairs = pair_up(references, hypotheses)
    missing = [ref.id for ref, hyp in pairs if ref and not hyp]
    extra = [hyp.id for ref, hyp in pairs if hyp and not ref]
    if extra and len(missing) + len(extra) == len(pairs):
        raise InputError(
            f"none of its ids ({some_of(extra, 2)}) is in the reference ({some_of(missing, 2)})",
            "check the two files, or name their formats with --ref-format and --hyp-format (`lines` has no ids)",
            path,
        )
    aligner = EditAligner(rules.weights, rules.units.fold_case, rules.units.optional_words, rules.fragments)
    cut_reference, cut_hypothesis = (rules.units.splitter(s.words for s in side) for side in (references, hypotheses))
    fold = capital_i_mapper([passage.words for passage in (*references, *hypotheses)] if rules.units.fold_case else [])
    utterances, empty = [], []
    for ref, hyp in pairs:
        segment = ref or hyp
        if segment is None or (rules.only_common and not (ref and hyp)):
            continue
        left, right = (
            cut_reference(fold(ref.words if ref else ())),
            cut_hypothesis(fold(hyp.words if hyp else ())),
        )
        if ref and not left:
            empty.append(ref.id)
        try:
            utterances.append(ScoredUtterance(segment, left, right, aligner.script(left, right)))
        except InputError as error:
            raise InputError(f"{segment.id}: {error.cause}", error.remedy, path) from None
    name = "stdin" if str(path) == "-" else str(path)
    fates = ("not scored",) * 2 if rules.only_common else ("counted as deletions", "counted as insertions")
    warn_of(name, "utterance", missing, f"no hypothesis, {fates[0]}")
    warn_of(name, "utterance", extra, f"no reference, {fates[1]}")
    mismatches = find_mismatches([(ref.words, hyp.words) for ref, hyp in pairs if ref and hyp], rules.units)
    for message in mismatches:
        log.warning("%s: %s", name, message)
    return Scores(name, rules, utterances, missing, extra, empty, mismatches)


def warn_of(file: str, noun: str, names: Sequence[str], fate: str) -> None:
    """Warn, if there are any names, of how many there are, what became of them, and the first few."""
    if names:
        log.warning("%s: %d %s%s (%s): %s", file, len(names), noun, "s" * (len(names) > 1), fate, some_of(names))
