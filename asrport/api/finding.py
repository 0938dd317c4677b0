"""Keyword search: the public `find`."""

from collections.abc import Iterable, Mapping

from asrport.api.inputs import PathName, as_corpus, as_model, as_path, new_job
from asrport.api.model import Model
from asrport.errors import InputError
from asrport.formats.hits import Hit
from asrport.keywords.finding import distinct, find_hits, sources_of


class Hits(list[Hit]):
    """The results of `find`, best first. `left_out` says why a query or recording was not searched."""

    left_out: Mapping[str, str]


def find(
    model: Model | PathName,
    recordings: PathName,
    queries: str | Iterable[str],
    *,
    threshold: float = 0.1,
    ignore_tones: bool = False,
    index: PathName | None = None,
    speakers: str = "auto",
    jobs: int | None = None,
) -> Hits:
    """Return the places where each word, phrase or `*part*` of a word may be said. The options are the command's."""
    if not 0 <= threshold <= 1:
        raise InputError(f"threshold is {threshold}", "give a chance from 0 to 1")
    listed = distinct([queries] if isinstance(queries, str) else queries)
    with new_job(jobs) as job:
        loaded, sources = as_model(model), sources_of(as_corpus(recordings, speakers, None, job).utterances)
        found, left_out = find_hits(loaded, sources, listed, threshold, ignore_tones, as_path(index), job)
    hits = Hits(found)
    hits.left_out = left_out | job.skipped.reasons
    return hits
