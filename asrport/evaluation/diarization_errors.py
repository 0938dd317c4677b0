"""The diarization error rate (DER), as NIST's Rich Transcription evaluations define it and `md-eval` counts it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

from asrport.errors import InputError, some_of
from asrport.evaluation.file_kinds import is_rttm
from asrport.evaluation.pairing import match_names
from asrport.evaluation.scoring import warn_of
from asrport.evaluation.transcripts import read_transcripts
from asrport.formats.annotation.rttm import SpeakerTurn, read_rttm

Span = tuple[float, float]


class SpeakerTime(NamedTuple):
    """Seconds of the reference's speech, and of each kind of error. Two who speak at once count twice."""

    speech: float = 0.0
    missed: float = 0.0
    false_alarm: float = 0.0
    confusion: float = 0.0

    def figures(self) -> dict[str, float | None]:
        """Return the DER and its parts in per cent of the speech (None without any), and the speech in seconds."""
        errors = {"der": sum(self[1:]), **dict(zip(self._fields[1:], self[1:], strict=True))}
        shares = {name: 100 * time / self.speech if self.speech else None for name, time in errors.items()}
        return shares | {"speech_seconds": self.speech}


def speaker_time(
    reference: Sequence[SpeakerTurn], hypothesis: Sequence[SpeakerTurn], collar: float = 0.0, uem: Sequence[Span] = ()
) -> SpeakerTime:
    """Return the errors in one recording, after matching speakers one to one so that they share the most time.

    The spans of `uem` are scored, or else from the reference's first turn to its last. `collar` seconds on each side
    of the reference's boundaries count for matching the speakers, but not for the errors.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import

    spoken = [turn for turn in reference if turn.speaker is not None]
    uem = uem or [(min((t.start for t in spoken), default=0), max((t.end for t in spoken), default=0))]
    layers = {
        "scored": [(start, end, "") for start, end in uem],
        "barred": [(turn.start, turn.end, "") for turn in reference if turn.speaker is None],
        "collar": [(time - collar, time + collar, "") for turn in spoken for time in (turn.start, turn.end)],
        "said": [(turn.start, turn.end, turn.speaker) for turn in reference if turn.speaker is not None],
        "heard": [(turn.start, turn.end, turn.speaker) for turn in hypothesis if turn.speaker is not None],
    }
    pieces = [(seconds, now) for seconds, now in _pieces(layers) if now["scored"] and not now["barred"]]
    shared: dict[tuple[str, str], float] = defaultdict(float)
    for seconds, now in pieces:
        for pair in product(now["said"], now["heard"]):
            shared[pair] += seconds
    said, heard = (sorted({pair[side] for pair in shared}) for side in (0, 1))
    best = linear_sum_assignment([[shared[a, b] for b in heard] for a in said] or [[]], maximize=True)
    partners = {said[row]: heard[column] for row, column in zip(*best, strict=True)}
    totals = [0.0] * 4
    for seconds, now in pieces:
        if not now["collar"]:
            ours, theirs = len(now["said"]), len(now["heard"])
            right = sum(partners.get(speaker) in now["heard"] for speaker in now["said"])
            counts = ours, max(ours - theirs, 0), max(theirs - ours, 0), min(ours, theirs) - right
            totals = [total + seconds * count for total, count in zip(totals, counts, strict=True)]
    return SpeakerTime(*totals)


def _pieces(layers: dict[str, list[tuple[float, float, str]]]) -> Iterator[tuple[float, dict[str, set[str]]]]:
    """Cut time at every start and end. Yield each piece's length, and the labels that each layer has there."""
    changes = defaultdict(list)
    for layer, spans in layers.items():
        for start, end, label in spans:
            changes[round(start, 6)].append((layer, label, 1))
            changes[round(end, 6)].append((layer, label, -1))
    depths: dict[str, Counter[str]] = {layer: Counter() for layer in layers}
    for start, end in pairwise(sorted(changes)):
        for layer, label, step in changes[start]:
            depths[layer][label] += step
        yield end - start, {layer: set(+depth) for layer, depth in depths.items()}


def read_turns(path: Path, tiers: Sequence[str] = (), is_hypothesis: bool = False) -> list[SpeakerTurn]:
    """Return the turns of an RTTM file, a folder of them, or a transcript whose utterances have times and speakers."""
    if is_rttm(path) or not (path.is_file() or path.is_dir()) or not path.stat().st_size:
        files = sorted(path.glob("[!.]*")) if path.is_dir() else [path]
        return [turn for file in files for turn in read_rttm(file)]
    turns = []
    for one in read_transcripts(path, tier=tiers, is_hypothesis=is_hypothesis):
        if not (one.span and one.speaker and math.isfinite(one.span[1])):
            raise InputError(f"{one.id} has no times or no speaker", "give RTTM, STM, or tiers of speakers", path)
        turns.append(SpeakerTurn(one.recording, *one.span, None if one.ignored else one.speaker, one.channel or "1"))
    return turns


def score_turns(
    reference: Sequence[SpeakerTurn],
    hypothesis: Sequence[SpeakerTurn],
    name: str,
    collar: float = 0.0,
    uem: Sequence[SpeakerTurn] = (),
) -> dict[str, Any]:
    """Return the figures of the system called `name`, in total and by recording, ready for JSON.

    A recording without a hypothesis counts as missed, and one without a reference is not scored. A warning names both.
    """
    channels = Counter(recording for recording, _ in {(turn.recording, turn.channel.lower()) for turn in reference})

    def tracks(turns: Sequence[SpeakerTurn]) -> dict[str, list[SpeakerTurn]]:
        names = match_names({turn.recording for turn in turns}, channels)
        found = defaultdict(list)
        for turn in turns:
            recording = names.get(turn.recording, turn.recording)
            found[f"{recording}-{turn.channel.lower()}" if channels[recording] > 1 else recording].append(turn)
        return dict(found)

    refs, hyps, regions = tracks(reference), tracks(hypothesis), tracks(uem)
    missing, extra = sorted(refs.keys() - hyps), sorted(hyps.keys() - refs)
    if extra and len(missing) == len(refs):
        cause = f"none of its recordings ({some_of(extra, 2)}) is in the reference ({some_of(missing, 2)})"
        raise InputError(cause, "give them the same names in both", name)
    warn_of(name, "recording", missing, "no hypothesis, counted as missed")
    warn_of(name, "recording", extra, "no reference, not scored")
    warn_of("--uem", "recording", sorted(refs.keys() - regions) if uem else [], "not listed, so scored as without it")
    times = {
        track: speaker_time(turns, hyps.get(track, []), collar, [(r.start, r.end) for r in regions.get(track, [])])
        for track, turns in sorted(refs.items())
    }
    total = SpeakerTime(*map(math.fsum, zip(*times.values(), strict=True)))
    recordings = {track: time.figures() for track, time in times.items()}
    details = {"collar": collar, "missing": missing, "extra": extra, "recordings": recordings}
    return {"hypothesis": name, **total.figures(), **details}
