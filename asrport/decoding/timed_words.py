"""Recognised words with their times and confidences."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from asrport.corpus.features import Features
from asrport.corpus.utterance import Utterance
from asrport.decoding import confidence
from asrport.decoding.decoder import Decoder, Recognised
from asrport.search.graph import Pruning
from asrport.search.result import Word
from asrport.search.timing import TimedWord, pause_phones
from asrport.workers.job import Job


class Hearing(NamedTuple):
    utterance: Utterance
    words: list[Word]


def sentences(
    decoder: Decoder, features: Sequence[Features], pruning: Pruning, most: int, job: Job
) -> list[Recognised]:
    """An utterance without a path stays, with no words, and is named. Half a sentence of a grammar is no path."""
    found = list(decoder.recognise(features, job.workers, decoder.widened(pruning), most))
    for number, (example, hypotheses) in enumerate(found):
        if not (hypotheses and (decoder.task.ngram or hypotheses[0].complete)):
            job.skipped.add(example.id, f"no sentence fits its {example.features.seconds:.2f} s, so it has no words")
            found[number] = Recognised(replace(example, tokens=()), [])
    return found


def hear(decoder: Decoder, features: Sequence[Features], pruning: Pruning, job: Job) -> list[Hearing]:
    """The words of each utterance, in order. A long one goes in pieces, or each word would have few rivals."""
    cut = [decoder.pieces(whole) for whole in features]
    found = sentences(decoder, [piece for pieces in cut for piece in pieces], pruning, confidence.DEPTH, job)
    each = zip(found, decoder.timed(found, decoder.model.front_end.frame_step, job), strict=True)
    return [
        Hearing(whole.utterance, [word for _ in pieces for word in _words(decoder, *next(each))])
        for whole, pieces in zip(features, cut, strict=True)
    ]


def _words(decoder: Decoder, found: Recognised, timed: list[TimedWord]) -> Iterator[Word]:
    pauses = pause_phones(decoder.model)
    chances = decoder.confidences(found.hypotheses).tolist() if timed else []
    for word, chance in zip(timed, chances, strict=True):
        heard = [phone for phone in word.phones if phone.name not in pauses] or word.phones
        yield from (Word(text, heard[0].start, heard[-1].end, chance) for text in decoder.task.spelled([word.text]))
