"""The kinds of problem that a corpus can have, and the report that lists them."""

import json
from dataclasses import dataclass
from enum import Enum


class Kind(Enum):
    """A kind of problem: its heading, its remedy, and whether the utterance is left out. Reports keep this order."""

    NOT_IN_CORPUS = "Could not be read into the corpus", "mend each as it says", True
    UNREADABLE_AUDIO = "Unreadable audio", "mend each as it says", True
    MISSING_TRANSCRIPT = "No transcript", "add a .txt, .eaf or .TextGrid file, or a line in text or the MLF", True
    UNCHECKED_DRAFT = "Unchecked draft", "correct it, or delete its mark on the tier unchecked", True
    EMPTY_TRANSCRIPT = "Empty transcript", "write the words, or remove the recording", True
    TOO_SHORT = "Too short for its transcript", "check that the two belong together", True
    CANNOT_BE_ALIGNED = "Cannot be aligned", "mend each as it says", True
    TOO_MANY_UNKNOWN_WORDS = "Too many unknown words to train on", "see the words below", True
    NEEDS_UNKNOWN_PHONE = "Has words that the model cannot say", "they match any sound; see the phones below", False
    UNKNOWN_PHONE = "Phones that the model lacks", "the nearest stands in; mend the lexicon, or port to it", False
    PHONE_NOT_IPA = "Phones with no known sound", "to port, write them in IPA or name the --alphabet", False
    UNKNOWN_WORD = "Words that the lexicon lacks", "mend their spelling, or add them with asrport lexicon", False
    NO_LEXICON = "No lexicon", "give --lexicon or --model, or put lexicon.txt in the corpus", False
    OVERLAPPING_SPEECH = "Speakers overlap", "doubt the times there, or record each on a channel of their own", False
    SILENT_AUDIO = "Silent audio", "check the microphone and the channel", False
    CLIPPED_AUDIO = "Clipped audio", "record at a lower level if you can", False
    NARROW_BAND_AUDIO = "Narrow-band audio", "use the original if it is wider, or port a model on this speech", False

    def __init__(self, heading: str, remedy: str, leaves_out: bool) -> None:
        self.heading, self.remedy, self.leaves_out = heading, remedy, leaves_out


@dataclass(frozen=True)
class Problem:
    """One problem with the utterance, word or phone called `name`.

    `count` is how often the word is spoken, or how many words have the phone.
    """

    kind: Kind
    name: str
    detail: str
    count: int | None = None


@dataclass(frozen=True)
class Report:
    """The result of `asrport check`: a corpus's totals and its problems."""

    utterances: int
    speakers: int
    seconds: float
    words: int
    problems: tuple[Problem, ...]

    @property
    def left_out(self) -> list[str]:
        """The ids of the utterances that training or alignment would leave out."""
        return list(dict.fromkeys(problem.name for problem in self.problems if problem.kind.leaves_out))

    def by_kind(self) -> dict[Kind, list[Problem]]:
        """Return the problems grouped by kind. Every kind is a key."""
        return {kind: [problem for problem in self.problems if problem.kind is kind] for kind in Kind}


def format_report(report: Report, limit: int | None = None) -> str:
    """Return the report as text, with a section for each kind found that lists at most `limit` problems."""
    lines = [
        f"Utterances: {report.utterances}  Speakers: {report.speakers}  "
        f"Minutes: {report.seconds / 60:.1f}  Words: {report.words}"
    ]
    for kind, problems in report.by_kind().items():
        if not problems:
            continue
        shown = problems[:limit]
        lines += ["", f"{kind.heading} ({len(problems)}{', left out' * kind.leaves_out}): {kind.remedy}"]
        lines += (f"  {each.name}{f' ({each.count}×)' if each.count else ''}: {each.detail}" for each in shown)
        if len(shown) < len(problems):
            lines.append(f"  and {len(problems) - len(shown)} more; --all lists them")
    verdict = f"Would be left out: {len(report.left_out) or 'nothing'}." if report.problems else "No problems found."
    return "\n".join([*lines, "", verdict, ""])


def format_json(report: Report) -> str:
    """Return the report as JSON. Every kind is a key of `problems`, even if its list is empty."""
    problems = {
        kind.name.lower(): [{"name": each.name, "detail": each.detail, "count": each.count or 1} for each in group]
        for kind, group in report.by_kind().items()
    }
    totals = {"utterances": report.utterances, "speakers": report.speakers, "seconds": round(report.seconds, 3)}
    content = totals | {"words": report.words, "left_out": report.left_out, "problems": problems}
    return json.dumps(content, ensure_ascii=False, indent=2) + "\n"
