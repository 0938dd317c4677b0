"""The `find` command's pipeline: read the queries, bring the index up to date, and turn matches into hits."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from asrport.arrays import Longs
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, log
from asrport.formats.file_names import utterance_ids
from asrport.formats.hits import Hit
from asrport.keywords.alphabet import Pattern, QueryReader
from asrport.keywords.confusion_network import WORD_BOUNDARY
from asrport.keywords.index import open_index
from asrport.keywords.spotting import FOR_CTC, FOR_LATTICES, Spotter
from asrport.model.acoustic import Model
from asrport.phonetics.orthography import Orthography
from asrport.workers.job import Job

_CONTEXT_SLOTS = 50  # about 25 letters


def sources_of(utterances: Sequence[Utterance]) -> list[Utterance]:
    """Return what to search: each utterance, but the whole of a recording that has an annotation file beside it."""
    recordings = defaultdict[str, list[Utterance]](list)
    for one in utterances:
        recordings[one.recording].append(one)
    sources = []
    for name, group in zip(utterance_ids(list(recordings)), recordings.values(), strict=True):
        first = group[0]
        if first.transcript and (first.end is not None or first.tier):
            channel = first.channel if all(one.channel == first.channel for one in group) else None
            sources.append(
                Utterance(name, first.audio, name, None, first.recording, 0.0, None, channel, first.transcript)
            )
        else:
            sources += group
    return sources


def distinct(queries: Iterable[str]) -> list[str]:
    """Return each query once, in NFC and with single spaces."""
    return list(dict.fromkeys(unicodedata.normalize("NFC", " ".join(query.split())) for query in queries))


def find_hits(
    model: Model,
    sources: Sequence[Utterance],
    queries: Iterable[str],
    threshold: float,
    ignore_tones: bool,
    index_path: Path | None,
    job: Job,
) -> tuple[list[Hit], dict[str, str]]:
    """Return the hits whose chance reaches `threshold`, best first, and the reason for each query that is left out.

    Sources that the index lacks are added to it first. One that cannot be read goes to `job.skipped`.
    """
    orthography = model.lexicon.orthography
    with open_index(model, index_path) as index:
        reader = QueryReader(index.alphabet, orthography, ignore_tones)
        patterns, left_out = _patterns(reader, queries)
        if due := index.versions_due(sources):
            from asrport.keywords.indexing import add_to_index  # slow to import, and most searches do without it

            failed = add_to_index(index, model, due, job)
            if not (sources := [source for source in sources if source not in failed]):
                raise InputError("no recording could be searched", "; ".join(list(job.skipped.reasons.values())[:3]))
        slots, ends = index.networks(sources)
    spotter = Spotter(slots, index.alphabet, reader.ignored, FOR_CTC if "characters" in model.heads else FOR_LATTICES)
    archive = _Archive(spotter, sources, ends, orthography, threshold)
    found = job.workers.map(_Archive.hits, archive, list(patterns.items()), "searching")
    return sorted((hit for hits in found for hit in hits), key=lambda hit: -hit.score), left_out


def _patterns(reader: QueryReader, queries: Iterable[str]) -> tuple[dict[str, Pattern], dict[str, str]]:
    patterns, left_out = {}, {}
    for query in queries:
        try:
            patterns[query] = reader.pattern(query)
        except InputError as error:
            left_out[query] = str(error)
    messages = [f"cannot search for {query or 'an empty query'}: {reason}" for query, reason in left_out.items()]
    for message in messages if patterns else messages[1:]:
        log.warning("%s", message)
    if not patterns:
        raise InputError(messages[0] if messages else "there is no query")
    return patterns, left_out


@dataclass(frozen=True)
class _Archive:
    """The sources to search, whose slots stop at `ends`."""

    spotter: Spotter
    sources: Sequence[Utterance]
    ends: Longs
    orthography: Orthography
    threshold: float

    def hits(self, query: tuple[str, Pattern]) -> list[Hit]:
        """Return the hits of a query and its pattern, each timed by the letters in its slots."""
        hits, slots = [], self.spotter.slots
        letters, starts, ends = slots["letters"][:, 0], slots["start"], slots["end"]
        for first, last, chance in self.spotter.matches(query[1], self.threshold):
            inside = first + np.flatnonzero(letters[first : last + 1] > WORD_BOUNDARY)
            if len(inside) or len(inside := first + np.flatnonzero(ends[first : last + 1])):
                source = self.sources[number := int(self.ends.searchsorted(first, "right"))]
                start = round(max(float(starts[inside[0]]) - source.start, 0), 2)
                end = round(max(float(ends[inside[-1]]) - source.start, start + 0.02), 2)
                hits.append(Hit(query[0], source.id, start, end, chance, self._context(number, first, last)))
        return hits

    def _context(self, source: int, first: int, last: int) -> str:
        """Return the likeliest words round these slots."""
        begin, end = self.ends[source - 1] if source else 0, self.ends[source]
        left, right = max(first - _CONTEXT_SLOTS, begin), min(last + _CONTEXT_SLOTS, end)
        numbers = self.spotter.slots["letters"][left:right, 0].tolist()
        spaces = [place for place, number in enumerate(numbers) if number == WORD_BOUNDARY] or [0, len(numbers)]
        whole_words = numbers[min(spaces[0], first - left) : max(spaces[-1], last - left) + 1]
        text = "".join(map(self.spotter.alphabet.letters.__getitem__, whole_words))
        return self.orthography.join(unicodedata.normalize("NFC", text).split())
