"""Mean average precision (MAP) and term-weighted value (TWV) of keyword hits.

TWV is that of Fiscus, Ajot, Garofolo and Doddington, "Results of the 2006 spoken term detection evaluation".
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from asrport.corpus.read import read_corpus
from asrport.errors import InputError, Skipped, log, some_of
from asrport.evaluation.boundaries import tiers_called
from asrport.evaluation.normalisation import unpunctuated
from asrport.evaluation.pairing import match_names
from asrport.evaluation.scoring import warn_of
from asrport.evaluation.transcripts import Passage, read_transcripts
from asrport.evaluation.units import SILENCES
from asrport.formats.annotation.textgrid import find_textgrids, read_textgrid
from asrport.formats.annotation.trn import MARKS
from asrport.formats.audio.stream import audio_info
from asrport.formats.hits import Hit
from asrport.phonetics.queries import query_matcher
from asrport.phonetics.text_normalisation import fold

BETA = 999.9
"""TWV's weight of false alarms: a cost of 0.1 against a value of 1, and a prior of 0.0001 a second."""

SLACK_SECONDS = 0.5
"""How far a hit's middle may lie outside an occurrence, and the longest pause inside a phrase."""

Judged = tuple[float, bool]
"""A hit's score, and whether it is right."""


class _Occurrence(NamedTuple):
    passage: str
    start: float
    end: float


class KeywordReference:
    """Where each query is said: by time if the reference gives its words' times, and else by utterance."""

    def __init__(self, passages: Sequence[Passage]) -> None:
        self.by_time = all(one.word_spans is not None for one in passages)
        self._by_id = {one.id: one for one in passages}
        self._by_recording: dict[str, list[Passage]] = defaultdict(list)
        self._places: list[_Occurrence] = []
        words: list[str] = []
        for one in passages:
            self._by_recording[one.recording].append(one)
            spans, last = one.word_spans if self.by_time else None, -math.inf
            for word, (start, end) in zip(one.words, spans or [(0.0, 0.0)] * len(one.words), strict=True):
                if word not in MARKS and word not in SILENCES and (parts := unpunctuated(word)):
                    parts, last = [""] * (start - last > SLACK_SECONDS) + parts, end
                    words += parts
                    self._places += [_Occurrence(one.id, start, end)] * len(parts)
        self._matches = query_matcher(words)
        self.utterances = sum(not one.ignored for one in passages)

    def locate(self, names: Iterable[str]) -> dict[str, list[Passage]]:
        """Return the passages that each id of a hit stands for: an utterance, or else all those of a recording."""
        recordings, utterances = (match_names(names, known) for known in (self._by_recording, self._by_id))
        located = {name: self._by_recording[match] for name, match in recordings.items()}
        return located | {name: [self._by_id[match]._replace(span=None)] for name, match in utterances.items()}

    def judge(self, query: str, hits: Iterable[Hit], located: dict[str, list[Passage]]) -> tuple[int, list[Judged]]:
        """Return the number of the query's occurrences, and its hits, best first, each judged right or wrong.

        A hit takes the nearest occurrence that no better hit has taken. By utterance, only the best in each counts.
        """
        free: dict[str, list[_Occurrence]] = defaultdict(list)
        for match in self._matches(query):
            place = self._places[match[0]]._replace(end=self._places[match[-1]].end)
            if self.by_time or not free[place.passage]:
                free[place.passage].append(place)
        count, judged, seen = sum(map(len, free.values())), [], set()
        for hit in sorted(hits, key=lambda hit: (-hit.score, hit)):
            middle = (hit.start + hit.end) / 2
            away = {one.id: _distance(middle, *one.span) if one.span else 0 for one in located[hit.id]}
            nearest = min(*away.values(), SLACK_SECONDS)
            here = [one for one in located[hit.id] if away[one.id] == nearest]
            near = [place for one in here for place in free[one.id]]
            if self.by_time:
                near = [place for place in near if _distance(middle, place.start, place.end) <= SLACK_SECONDS]
            if near:
                place = min(near, key=lambda place: abs((place.start + place.end) / 2 - middle))
                free[place.passage].remove(place)
            elif any(one.ignored or (one.id in seen and not self.by_time) for one in here):
                continue
            seen.update([place.passage] if near else [one.id for one in here])
            judged.append((hit.score, bool(near)))
        return count, judged


def _distance(time: float, start: float, end: float) -> float:
    return max(start - time, time - end, 0)


def average_precision(judged: Sequence[Judged], occurrences: int) -> float:
    """Return the mean of the precision at each occurrence, 0 if it is missed. Hits of equal score share a rank."""
    total, right, listed = 0.0, 0, 0
    for _, tied in groupby(judged, lambda hit: hit[0]):
        verdicts = [is_right for _, is_right in tied]
        right, listed = right + sum(verdicts), listed + len(verdicts)
        total += sum(verdicts) * right / listed
    return total / occurrences


def term_weighted_values(queries: Sequence[tuple[int, Sequence[Judged]]], trials: float) -> dict[float, float]:
    """Return the TWV, the mean of 1 - P(miss) - β P(false alarm), with each score as the threshold, highest first.

    Each query comes with its number of occurrences. The first threshold is infinite, and so takes no hit.
    """
    gains: dict[float, float] = defaultdict(float, {math.inf: 0.0})
    for count, judged in queries:
        for score, is_right in judged:
            gains[score] += (1 / count if is_right else -BETA / max(trials - count, 1)) / len(queries)
    value = 0.0
    return {score: (value := value + gains[score]) for score in sorted(gains, reverse=True)}


def score_hits(
    reference: KeywordReference,
    hits: Sequence[Hit],
    queries: Sequence[str],
    name: str,
    seconds: float | None,
    threshold: float = 0.5,
) -> dict[str, Any]:
    """Return the figures of the system called `name`, in total and by query, ready for JSON.

    A second of speech is a trial, or an utterance if `seconds` is None. ATWV takes the hits that reach `threshold`.
    As NIST has it, a query that is never said is left out.
    """
    located = reference.locate(ids := {hit.id for hit in hits})
    extra = sorted(ids - located.keys())
    if extra and not located:
        raise InputError(f"none of its ids ({some_of(extra, 2)}) is in the reference", "check the two files", name)
    spellings = {fold(" ".join(query.split())): query for query in queries}
    by_query = defaultdict(list)
    for hit in hits:
        if hit.id in located:
            by_query[spellings.get(fold(" ".join(hit.query.split())), hit.query)].append(hit)
    warn_of(name, "id", extra, "no reference, not scored")
    warn_of(name, "term", sorted(by_query.keys() - spellings.values()), "not among the queries, not scored")
    judged = {query: reference.judge(query, by_query[query], located) for query in spellings.values()}
    if not (said := {query: result for query, result in judged.items() if result[0]}):
        raise InputError("no query is said in the reference", "check the reference, and give --queries", name)
    by_query_figures = {
        query: {
            "occurrences": count,
            "hits": len(verdicts),
            "correct": sum(is_right for _, is_right in verdicts),
            "average_precision": 100 * average_precision(verdicts, count),
        }
        for query, (count, verdicts) in said.items()
    }
    values = term_weighted_values(list(said.values()), seconds or reference.utterances)
    best = max(values, key=values.__getitem__)
    return {
        "hypothesis": name,
        "map": fmean(one["average_precision"] for one in by_query_figures.values()),
        "atwv": values[min(score for score in values if score >= threshold)],
        "mtwv": values[best],
        "mtwv_threshold": best if math.isfinite(best) else None,
        "queries": len(said),
        **{key: sum(one[key] for one in by_query_figures.values()) for key in ("occurrences", "hits", "correct")},
        "by": "time" if reference.by_time else "utterance",
        "speech_seconds": seconds,
        "never_said": [query for query in judged if query not in said],
        "extra": extra,
        "by_query": by_query_figures,
    }


def read_spoken_words(path: Path, layout: str | None = None, tiers: Sequence[str] = ()) -> list[Passage]:
    """Read a reference as `read_transcripts` does, but keep the times of TextGrids that have a tier of words."""
    grids = find_textgrids(path) if not tiers and (path.is_dir() or path.suffix.lower() == ".textgrid") else {}
    passages = []
    for name, file in grids.items():
        for number, tier in enumerate(found := tiers_called("words", read_textgrid(file))):
            timed = [(word, (one.start or 0, one.end or 0)) for one in tier.intervals for word in one.text.split()]
            words, spans = [word for word, _ in timed], [span for _, span in timed]
            own = f"{name}-{number}" if len(found) > 1 else name
            passages.append(Passage(own, words, recording="_".join(name.split()), word_spans=spans))
        if not found:
            return read_transcripts(path, layout)
    return passages or read_transcripts(path, layout, tier=tiers)


def speech_seconds(path: Path, passages: Sequence[Passage]) -> float | None:
    """Return the length of the reference's speech, by its times or else by its recordings. Warn if neither tells."""
    scored = (one for one in passages if not one.ignored)
    spans = (
        one.span or (0, math.inf if one.word_spans is None else max([(0, 0), *one.word_spans])[1]) for one in scored
    )
    if math.isfinite(seconds := sum(end - start for start, end in spans)):
        return seconds
    with suppress(InputError):
        if (folder := path.parent if path.name == "text" else path).is_dir():
            utterances = (one for one in read_corpus(folder, Skipped()).utterances if one.words is not None)
            return sum((one.end or audio_info(one.audio).seconds) - one.start for one in utterances)
    log.warning("%s does not tell the length of the speech, so a trial of TWV is an utterance; give --duration", path)
    return None
