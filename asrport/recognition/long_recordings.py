"""Long recordings cut into short examples, without what their transcripts leave out or add."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from asrport.adaptation.constrained import adapted
from asrport.arrays import Floats
from asrport.corpus.transcript_files import split_words
from asrport.errors import InputError, log, some_of
from asrport.lm.network import WordArc, WordNetwork
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.model.mixtures import Mixtures, Packed
from asrport.phonetics.lexicon import Pronunciation
from asrport.recognition.anchors import Anchor, find_anchors
from asrport.recognition.pauses import LONG_SECONDS
from asrport.search.dataset import UNKNOWN, Dataset, Example
from asrport.search.graph import Entries, GraphBuilder
from asrport.workers.job import Job
from asrport.workers.threads import Workers

# Costs are in units of log-likelihood. A word in its right place gains about 200 over the garbage phone.
_UNTRANSCRIBED_COST = 100.0
_UNSPOKEN_COST, _UNSPOKEN_WORD_COST = 600.0, 50.0
_OWN_GARBAGE_COST = 5.0  # for each frame
_BEAM, _MOST_ACTIVE = 1500.0, 1000
_MOST_CELLS = 8_000_000  # of the trellis between two anchors, which bounds its memory
_ANCHOR_SECONDS, _SURE_SECONDS = 3.0, 8.0  # the least between anchors, and the most that leaves no room for error
_PIECE_SECONDS, _LONGEST_PIECE_SECONDS = 3.0, 20.0
_PAUSE_SECONDS, _MARGIN_SECONDS = 0.15, 0.4
_BLOCK_SECONDS, _MOST_BLOCKS = 2.0, 100
_ADAPTATION_FRAMES = 20_000
_WORTH_TELLING_SECONDS = 2.0


class _Span(NamedTuple):
    """The frames of a word of the transcript or, without `word`, of sound that is not transcribed."""

    word: int | None
    first: int
    last: int


class _Stretch(NamedTuple):
    start: Anchor
    words: list[str]
    frames: Floats


def cut_long(model: Model, dataset: Dataset, job: Job) -> Dataset:
    """The dataset with each long example replaced by pieces of some seconds. Their ids are `ID at 12.34 s`."""
    if all(example.features.seconds <= LONG_SECONDS for example in dataset.examples):
        return dataset
    builder = Dataset((), {**dataset.entries, UNKNOWN: (Pronunciation((GARBAGE,)),)}).builder(model)
    examples: list[Example] = []
    for example in dataset.examples:
        if example.features.seconds <= LONG_SECONDS:
            examples.append(example)
        elif pieces := _cut(model, builder, example, job.workers):
            examples += pieces
        else:
            job.skipped.add(example.id, "none of its words was found in the recording; check the transcript")
    if not examples:
        raise InputError("no utterance can be aligned with its transcript", "see the warnings above")
    return dataset.only(examples)


def whole_id(example: Example) -> str:
    """The id of the utterance that an example is, or is a piece of. No utterance's id holds a space."""
    return example.id.partition(" ")[0]


def _cut(model: Model, builder: GraphBuilder, example: Example, workers: Workers) -> list[Example]:
    step = model.front_end.frame_step
    anchors = [Anchor(0, 0)]
    for anchor in find_anchors(builder, example, workers):
        if (anchor.frame - anchors[-1].frame) * step >= _ANCHOR_SECONDS:
            anchors.append(anchor)
    anchors.append(Anchor(len(example.tokens), example.features.frame_count))
    spans = _place_all(builder, _normalised(model, builder.entries, example, anchors, workers), anchors, workers)
    _tell_mismatches(example, spans, step)

    groups = list(_pieces(spans, example.features.frame_count, step))
    examples = []
    for speech, (_, own) in zip(example.features.parts([extent for extent, _ in groups]), groups, strict=True):
        tokens = tuple(example.tokens[word] for word in own)
        utterance = replace(speech.utterance, words=split_words(token.text for token in tokens))
        examples.append(Example(replace(speech, utterance=utterance), tokens))
    return examples


def _normalised(model: Model, entries: Entries, example: Example, anchors: list[Anchor], workers: Workers) -> Example:
    """The example with the mean and the transform of the speech that lies between close anchors."""
    step = model.front_end.frame_step
    sure = [(a, b) for a, b in pairwise(anchors[1:-1]) if (b.frame - a.frame) * step <= _SURE_SECONDS]
    if not sure:
        return example
    parts = example.features.parts([(a.frame, b.frame) for a, b in sure])
    known = tuple(Example(part, example.tokens[a.word : b.word]) for part, (a, b) in zip(parts, sure, strict=True))
    transform = adapted(model, Dataset(known, entries).sample(_ADAPTATION_FRAMES), workers).examples[0].transform
    return Example(replace(example.features, mean=parts[0].mean), example.tokens, transform)


def _place_all(builder: GraphBuilder, example: Example, anchors: list[Anchor], workers: Workers) -> list[_Span]:
    """Words that find no place may lie beyond a false anchor, so they are tried again without the two round them."""
    words, frames = example.words, example.features.frames()
    placed: dict[tuple[Anchor, Anchor], list[_Span]] = {}

    def place_between(kept: list[Anchor]) -> None:
        new = [pair for pair in pairwise(kept) if pair not in placed]
        stretches = [_Stretch(a, words[a.word : b.word], frames[a.frame : b.frame]) for a, b in new]
        placed.update(zip(new, workers.map(_place, (builder, example), stretches, "placing the words"), strict=True))

    place_between(anchors)
    lacking = [(a, b) for (a, b), own in placed.items() if sum(one.word is not None for one in own) < b.word - a.word]
    suspect = {anchor for pair in lacking for anchor in pair} - {anchors[0], anchors[-1]}
    kept = [anchor for anchor in anchors if anchor not in suspect]
    place_between(kept)
    return [span for pair in pairwise(kept) for span in placed[pair]]


def _tolerant_network(words: Sequence[str], weight: float) -> WordNetwork:
    """The words in order, on the first arcs. Garbage may come between any two, or take the place of some.

    `weight` is what the graph will multiply the arcs' weights by.
    """
    count, arcs = len(words), [WordArc(at, at + 1, word) for at, word in enumerate(words)]
    for at in range(count + 1):
        aside = count + 1 + at
        arcs += [WordArc(at, aside, UNKNOWN, -_UNTRANSCRIBED_COST / weight), WordArc(aside, aside, UNKNOWN)]
        arcs.append(WordArc(aside, at, None))
        for jump in (2**power for power in range((count - at).bit_length())):
            arcs.append(WordArc(at, at + jump, UNKNOWN, -(_UNSPOKEN_COST + jump * _UNSPOKEN_WORD_COST) / weight))
    return WordNetwork(2 * count + 2, arcs, {count: 0.0})


def _place(shared: tuple[GraphBuilder, Example], stretch: _Stretch) -> list[_Span]:
    """Where the words between two anchors are, and what else is heard there."""
    builder, whole = shared
    graph = builder.build(_tolerant_network(stretch.words, builder.model.settings.lm_weight))
    frames, (first_word, offset) = whole.adapt(builder.model.project(stretch.frames)), stretch.start
    is_sure = len(frames) * builder.model.front_end.frame_step <= _SURE_SECONDS
    packed = None if is_sure else _with_own_garbage(builder.model, frames)
    return [
        _Span(
            first_word + word.arc if word.arc < len(stretch.words) else None,
            offset + int(alignment.boundaries[word.first_phone]),
            offset + int(alignment.boundaries[word.last_phone]),
        )
        for alignment in graph.alignments(frames, 1, _BEAM, min(_MOST_CELLS // len(frames) + 1, _MOST_ACTIVE), packed)
        for word in alignment.words
        if word.arc >= 0
    ]


def _with_own_garbage(model: Model, frames: Floats) -> Packed:
    """The model's densities, and for the garbage phone one more from each block of these frames.

    Music, hum and digital silence are unlike anything that the model knows, and some phone would otherwise take them.
    """
    count = min(round(len(frames) * model.front_end.frame_step / _BLOCK_SECONDS), _MOST_BLOCKS)
    blocks, laplacian = np.array_split(frames, count), model.mixtures.laplacian
    means, variances = np.array([own.mean(axis=0) for own in blocks]), np.array([own.var(axis=0) for own in blocks])
    spreads = np.maximum(np.sqrt(variances / 2) if laplacian else variances, model.variance_floor)
    both = Mixtures.joined([model.mixtures, Mixtures.of([count], np.ones(count), means, spreads, np.zeros(count))])
    garbage = model.states_of(model.phones[model.phone_index[GARBAGE]])[0]
    states = np.append(model.mixtures.state_of, np.full(count, garbage))
    weights = np.append(model.mixtures.weights, np.full(count, np.exp(-_OWN_GARBAGE_COST) / count))
    return both.regrouped(np.arange(len(states)), states, weights).packed


def _pieces(spans: Sequence[_Span], frame_count: int, step: float) -> Iterator[tuple[tuple[int, int], list[int]]]:
    """The frames and the words of each piece. It has a margin of silence where there is room."""
    margin, pause = round(_MARGIN_SECONDS / step), round(_PAUSE_SECONDS / step)
    padded = [_Span(None, 0, 0), *spans, _Span(None, frame_count, frame_count)]
    first, words = 0, list[int]()
    for before, span, after in zip(padded, spans, padded[2:], strict=False):
        if span.word is None:
            continue
        if not words:
            first = max(span.first - margin, before.last if before.word is None else (before.last + span.first) // 2)
        words.append(span.word)
        seconds, gap = (span.last - first) * step, after.first - span.last
        is_due = seconds >= _LONGEST_PIECE_SECONDS or (seconds >= _PIECE_SECONDS and gap >= pause)
        if is_due or after.word is None or gap > 2 * margin:
            last = min(span.last + margin, after.first if after.word is None else (span.last + after.first) // 2)
            yield (first, last), words
            words = []


def _tell_mismatches(example: Example, spans: Sequence[_Span], step: float) -> None:
    origin, untranscribed = example.features.utterance.start, []
    for is_extra, group in groupby(spans, lambda span: span.word is None):
        run = list(group)
        if is_extra and sum(span.last - span.first for span in run) * step >= _WORTH_TELLING_SECONDS:
            untranscribed.append(f"{origin + run[0].first * step:.1f} to {origin + run[-1].last * step:.1f} s")
    if untranscribed:
        log.warning("%s: passed over sound that is not in the transcript: %s", example.id, some_of(untranscribed, 30))
    placed = [-1, *(span.word for span in spans if span.word is not None), len(example.tokens)]
    unspoken = [
        f"{after - before - 1} from word {before + 2} ({example.tokens[before + 1].text})"
        for before, after in pairwise(placed)
        if after > before + 1
    ]
    if unspoken:
        log.warning("%s: left out words that are not in the recording: %s", example.id, some_of(unspoken, 30))
