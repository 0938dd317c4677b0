"""Examples whose text and sound agree: what `align` times, and what `port`, `train` and the adapters learn from."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from asrport.adaptation.fmllr import with_fmllr
from asrport.alignment.anchors import RUN, Anchor
from asrport.alignment.likelihood_ratio import (
    FAIR_ADVANTAGE,
    FILLER_COST,
    Advantages,
    Span,
    filler_bonus,
    usual_advantage,
)
from asrport.alignment.long_recordings import cut_long
from asrport.alignment.pieces import Cut, mismatches_of, pieces_of, whole_id
from asrport.alignment.placing import Placer, Stretch, place_between, spread_anchors
from asrport.arrays import Floats
from asrport.dataset.examples import Dataset, Example
from asrport.dataset.forced import BATCH_FRAMES, force_align
from asrport.errors import log, some_of
from asrport.model.acoustic import Model
from asrport.workers.job import Job
from asrport.workers.threads import Workers

_TELLING_FRAMES = 6000  # in less of a speaker's speech, one missing sentence may have derailed most of the words
_GRAVE_DEFICIT = 5 * FILLER_COST
_LESSER_BONUS = 0.1
_MOVED_SECONDS = 0.3


def matched(model: Model, dataset: Dataset, job: Job) -> Dataset:
    """The dataset to learn from. An example that is long, or whose text and sound differ, is replaced by pieces."""
    placer = Placer.of(model, dataset)
    dataset, told = cut_long(model, placer, dataset, job)
    normalised = with_fmllr(model, dataset, job.workers)
    parts = job.workers.map(_advantages, placer, normalised.batches(BATCH_FRAMES), "checking the transcripts")
    cuts = cut_mismatched(placer, normalised, {name: one for part in parts for name, one in part.items()}, job.workers)
    differing = {whole_id(cut.pieces[0]): None for cut in cuts.values() if cut.mismatches}
    if names := [name for name in differing if name not in told]:
        later = "`align` with the new model shows any that still do"
        log.warning("not learning from places where text and sound seem to differ in %s; %s", some_of(names), later)
    pieces = (
        [replace(piece, transform=None) for piece in cuts[one.id].pieces] if one.id in cuts else [one]
        for one in dataset.examples
    )
    return dataset.only(piece for own in pieces for piece in own)


def _advantages(placer: Placer, batch: list[Example]) -> dict[str, Advantages]:
    return {one.example.id: placer.advantages(one.alignment, one.frames) for one in force_align(placer.forced, batch)}


def usual_advantages(examples: Sequence[Example], found: Mapping[str, Advantages]) -> dict[str, float]:
    """For each speaker, from the forced alignments of the examples, by id."""
    speakers: dict[str, list[Advantages]] = defaultdict(list)
    for example in examples:
        speakers[example.speaker] += [found[example.id]] if example.id in found else []
    usual = {}
    for speaker, own in speakers.items():
        is_telling = sum(len(one.gains) for one in own) >= _TELLING_FRAMES
        usual[speaker] = usual_advantage(own) if is_telling else max(usual_advantage(own), FAIR_ADVANTAGE)
    return usual


def cut_mismatched(
    placer: Placer, dataset: Dataset, found: Mapping[str, Advantages], workers: Workers
) -> dict[str, Cut]:
    """By id, the examples whose forced alignments are not to be kept. The pieces keep their mean and transform."""
    usual = usual_advantages(dataset.examples, found)
    heard: Counter[str] = Counter()
    for one in dataset.examples:
        heard[one.speaker] += one.features.frame_count
    work = [
        (one, found.get(one.id), usual[one.speaker], heard[one.speaker] < _TELLING_FRAMES)
        for one in dataset.examples
        if one.id not in found or found[one.id].deficit(usual[one.speaker]) > FILLER_COST
    ]
    cuts = workers.map(_cut_short, placer, work, "placing the words")
    return {example.id: cut for (example, *_), cut in zip(work, cuts, strict=True) if cut}


def _cut_short(placer: Placer, suspect: tuple[Example, Advantages | None, float, bool]) -> Cut | None:
    """None if the forced alignment is right after all, or if too few of the words are found to say what is wrong."""
    (example, forced, usual, is_little), model = suspect, placer.forced.model
    centred, step = example.features.frames(), model.front_end.frame_step
    frames = example.adapt(plain := model.project(centred))
    if is_little and (not forced or forced.deficit(usual) > _GRAVE_DEFICIT):
        frames = (frames + plain) / 2  # the transform was fitted to this very alignment, and would bear out its errors
    spans, own = _placed(placer, example.words, frames, forced, usual)
    if filler_bonus(own) < filler_bonus(usual) - _LESSER_BONUS:  # this is poorer speech than the speaker's other
        spans, _ = _placed(placer, example.words, frames, forced, own)
    words = {word: (first, last) for word, first, last in spans if word is not None}
    if len(words) < min(RUN, len(example.tokens) / 2):
        return None
    mismatches = mismatches_of(example, spans, model.front_end, centred)
    if forced and not mismatches:
        pairs = zip(forced.spans(len(words)), words.values(), strict=True)
        if all(max(abs(old.first - new[0]), abs(old.last - new[1])) * step < _MOVED_SECONDS for old, new in pairs):
            return None
    pieces = [
        Example(replace(piece.features, mean=example.features.mean), piece.tokens, example.transform)
        for piece in pieces_of(example, spans, step)
    ]
    return Cut(pieces, mismatches)


def _placed(
    placer: Placer, words: Sequence[str], frames: Floats, forced: Advantages | None, usual: float
) -> tuple[list[Span], float]:
    """The spans, and the usual advantage of the words in them."""
    searched: list[Advantages] = []

    def place(stretches: list[Stretch]) -> Iterator[list[Span]]:
        for a, b in stretches:
            deficit = forced.deficit(usual, a.frame, b.frame) if forced else math.inf
            if forced and deficit <= FILLER_COST:
                yield forced.spans(len(words))[a.word : b.word]
            else:
                found = placer.search(words[a.word : b.word], frames[a.frame : b.frame], usual, deficit)
                searched.extend([found] if found else [])
                yield placer.spans(words[a.word : b.word], found, a)

    step = placer.forced.model.front_end.frame_step
    anchors = spread_anchors(forced.anchors(usual) if forced else [], Anchor(len(words), len(frames)), step)
    spans = place_between(anchors, place)
    return spans, max(usual_advantage(searched), usual_advantage([forced] if forced else []))
