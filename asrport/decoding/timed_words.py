"""Recognised words with their times and confidences."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from asrport.corpus.features import Features
from asrport.corpus.utterance import Utterance
from asrport.decoding import confidence
from asrport.decoding.decoder import Decoder, Recognised, joined_lattice
from asrport.search.graph import Pruning
from asrport.search.lattice import Lattice
from asrport.search.result import Word
from asrport.search.timing import TimedWord, pause_phones
from asrport.workers.job import Job


class TimedUtterance(NamedTuple):
    """An utterance and its recognised words, with times and confidences."""

    utterance: Utterance
    words: list[Word]


def decode_nbest(
    decoder: Decoder, features: Sequence[Features], pruning: Pruning, nbest: int, job: Job
) -> list[Recognised]:
    """Return each utterance's N-best list.

    One without a path is kept, with no words, and reported in `job.skipped`. Half a sentence of a grammar is no path.
    """
    results = list(decoder.recognise(features, job.workers, decoder.widened(pruning), nbest))
    for number, (example, hypotheses) in enumerate(results):
        if not (hypotheses and (decoder.task.ngram or hypotheses[0].complete)):
            job.skipped.add(example.id, f"no sentence fits its {example.features.seconds:.2f} s, so it has no words")
            results[number] = Recognised(replace(example, tokens=()), [])
    return results


def decode_timed(
    decoder: Decoder,
    features: Sequence[Features],
    pruning: Pruning,
    job: Job,
    lattices: dict[str, Lattice | None] | None = None,
) -> list[TimedUtterance]:
    """Return the timed words of each utterance, in order, and put its lattice in `lattices` under its id.

    A long one is decoded in pieces: in one N-best list for the whole, each word would have few competitors.
    """
    cut = [decoder.pieces(whole) for whole in features]
    results = decode_nbest(decoder, [piece for pieces in cut for piece in pieces], pruning, confidence.NBEST_DEPTH, job)
    if lattices is not None:
        rest = iter(results)
        for whole, pieces in zip(features, cut, strict=True):
            lattices[whole.utterance.id] = joined_lattice(whole, list(islice(rest, len(pieces))))
    aligned = zip(results, decoder.timed(results, decoder.model.front_end.frame_step, job), strict=True)
    return [
        TimedUtterance(whole.utterance, [word for _ in pieces for word in _words(decoder, *next(aligned))])
        for whole, pieces in zip(features, cut, strict=True)
    ]


def _words(decoder: Decoder, result: Recognised, timed: list[TimedWord]) -> Iterator[Word]:
    pauses = pause_phones(decoder.model)
    scores = decoder.confidences(result.hypotheses).tolist() if timed else []
    for word, score in zip(timed, scores, strict=True):
        phones = [phone for phone in word.phones if phone.name not in pauses] or word.phones
        yield from (Word(text, phones[0].start, phones[-1].end, score) for text in decoder.task.spelled([word.text]))
