"""The public `score`: word and character error rates (WER, CER)."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from os import PathLike
from pathlib import Path
from typing import Literal

from asrport.api.inputs import PathName, TierNames
from asrport.errors import InputError, system_errors_explained
from asrport.evaluation.scoring import ScoringRules, score_passages
from asrport.evaluation.transcripts import Passage, read_transcripts
from asrport.evaluation.units import ScoringUnits
from asrport.evaluation.word_errors import Counts
from asrport.search.result import Result

Transcripts = PathName | Mapping[str, str | Result] | Iterable[str | Result]


@dataclass(frozen=True)
class Score(Counts):
    """Error counts, in total and for each utterance.

    `missing` names the references without a hypothesis, and `extra` the reverse.
    """

    utterances: Mapping[str, Counts] = field(default_factory=dict, repr=False)
    missing: tuple[str, ...] = ()
    extra: tuple[str, ...] = ()


def score(
    references: Transcripts,
    hypotheses: Transcripts,
    *,
    unit: Literal["word", "character"] = "word",
    case_sensitive: bool = False,
    strip_punctuation: bool = False,
    tier: TierNames = None,
) -> Score:
    """Count errors as the command does. Each side is a file or corpus, a mapping from ids, or a list.

    Plain sentences in a list are paired with the other side's by their order. `Result`s have ids.
    """
    if unit not in ("word", "character"):
        raise InputError(f"the unit is {unit!r}", "give word or character")
    with system_errors_explained():
        refs, hyps = _passages(references, tier, False), _passages(hypotheses, tier, True)
    if not refs:
        raise InputError("holds no utterance", "give the reference first, and then the hypotheses", _name(references))
    if not all(one.id for one in (*refs, *hyps)):
        if len(refs) != len(hyps):
            cause = f"there are {len(refs)} references but {len(hyps)} hypotheses"
            raise InputError(cause, "give as many of each, or mappings from ids")
        names = [a.id or b.id or str(number) for number, (a, b) in enumerate(zip(refs, hyps, strict=True))]
        refs, hyps = ([one._replace(id=name) for one, name in zip(side, names, strict=True)] for side in (refs, hyps))
    rules = ScoringRules(ScoringUnits(unit, case_sensitive=case_sensitive, strip_punctuation=strip_punctuation))
    scored = score_passages(refs, hyps, _name(hypotheses), rules)
    by_id = {one.segment.id: one.counts for one in scored.utterances}
    return Score(**asdict(scored.total), utterances=by_id, missing=tuple(scored.missing), extra=tuple(scored.extra))


def _name(transcripts: Transcripts) -> Path | str:
    return Path(transcripts) if isinstance(transcripts, str | PathLike) else "the transcripts given"


def _passages(transcripts: Transcripts, tier: TierNames, is_hypothesis: bool) -> list[Passage]:
    """Return the transcripts as passages, whose ids are empty if they cannot tell the utterances apart."""
    if isinstance(transcripts, str | PathLike):
        return read_transcripts(Path(transcripts), tier=tier, is_hypothesis=is_hypothesis)
    if isinstance(transcripts, Mapping):
        named = [(str(name), one) for name, one in transcripts.items()]
    else:
        named = [(one.id if isinstance(one, Result) else "", one) for one in transcripts]
    distinct = len(dict(named)) == len(named)
    texts = ((name * distinct, one.text if isinstance(one, Result) else one) for name, one in named)
    return [Passage(name, unicodedata.normalize("NFC", text).split()) for name, text in texts]
