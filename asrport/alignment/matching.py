"""Finding and cutting out the places where a transcript and its audio disagree.

What remains is what `align` times, and what `port`, `train` and adaptation learn from.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from asrport.adaptation.fmllr import with_fmllr
from asrport.alignment.anchors import RUN_WORDS, Anchor
from asrport.alignment.likelihood_ratio import DEFAULT_LLR, FILLER_COST, FrameLlrs, Span, filler_bonus, usual_llr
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

_RELIABLE_FRAMES = 6000  # with less of a speaker, one missing sentence may have derailed most of the words
_GRAVE_DEFICIT = 5 * FILLER_COST
_LESSER_BONUS = 0.1
_MOVED_SECONDS = 0.3


def without_mismatches(model: Model, dataset: Dataset, job: Job) -> Dataset:
    """Return the dataset to train on, with long or mismatched examples cut into pieces whose text and audio agree."""
    if all(example.labelling for example in dataset.examples):
        return dataset
    placer = Placer.of(model, dataset)
    dataset, reported = cut_long(model, placer, dataset, job)
    normalised = with_fmllr(model, dataset, job.workers)
    parts = job.workers.map(_forced_llrs, placer, normalised.batches(BATCH_FRAMES), "checking the transcripts")
    cuts = cut_mismatched(placer, normalised, {name: one for part in parts for name, one in part.items()}, job.workers)
    differing = {whole_id(cut.pieces[0]): None for cut in cuts.values() if cut.mismatches}
    if names := [name for name in differing if name not in reported]:
        later = "`align` with the new model shows any that still do"
        log.warning("not learning from places where text and sound seem to differ in %s; %s", some_of(names), later)
    pieces = (
        [replace(piece, transform=None) for piece in cuts[one.id].pieces] if one.id in cuts else [one]
        for one in dataset.examples
    )
    return dataset.only(piece for group in pieces for piece in group)


def _forced_llrs(placer: Placer, batch: list[Example]) -> dict[str, FrameLlrs]:
    return {one.example.id: placer.llrs(one.alignment, one.frames) for one in force_align(placer.forced, batch)}


def usual_llrs(examples: Sequence[Example], llrs: Mapping[str, FrameLlrs]) -> dict[str, float]:
    """Return each speaker's usual LLR, given the examples' LLRs by id: at least `DEFAULT_LLR` if speech is scant."""
    speakers: dict[str, list[FrameLlrs]] = defaultdict(list)
    for example in examples:
        speakers[example.speaker] += [llrs[example.id]] if example.id in llrs else []
    usual = {}
    for speaker, group in speakers.items():
        is_reliable = sum(len(one.gains) for one in group) >= _RELIABLE_FRAMES
        usual[speaker] = usual_llr(group) if is_reliable else max(usual_llr(group), DEFAULT_LLR)
    return usual


def cut_mismatched(placer: Placer, dataset: Dataset, llrs: Mapping[str, FrameLlrs], workers: Workers) -> dict[str, Cut]:
    """Return, by id, a `Cut` for each example whose forced alignment is wrong or missing and can be mended.

    The pieces keep their example's CMN mean and fMLLR transform.
    """
    usual = usual_llrs(dataset.examples, llrs)
    frames: Counter[str] = Counter()
    for one in dataset.examples:
        frames[one.speaker] += one.features.frame_count
    work = [
        (one, llrs.get(one.id), usual[one.speaker], frames[one.speaker] < _RELIABLE_FRAMES)
        for one in dataset.examples
        if not one.labelling and (one.id not in llrs or llrs[one.id].deficit(usual[one.speaker]) > FILLER_COST)
    ]
    cuts = workers.map(_cut_short, placer, work, "placing the words")
    return {example.id: cut for (example, *_), cut in zip(work, cuts, strict=True) if cut}


def _cut_short(placer: Placer, suspect: tuple[Example, FrameLlrs | None, float, bool]) -> Cut | None:
    """Cut a suspect short example. Return None if its forced alignment was right, or too few words are found."""
    (example, forced, usual, is_little), model = suspect, placer.forced.model
    centred, step = example.features.frames(), model.front_end.frame_step
    frames = example.adapt(plain := model.project(centred))
    if is_little and (not forced or forced.deficit(usual) > _GRAVE_DEFICIT):
        frames = (frames + plain) / 2  # the transform was fitted to this very alignment, and would bear out its errors
    spans, local = _placed(placer, example.words, frames, forced, usual)
    if filler_bonus(local) < filler_bonus(usual) - _LESSER_BONUS:  # poorer than the speaker's other speech
        spans, _ = _placed(placer, example.words, frames, forced, local)
    words = {word: (first, last) for word, first, last in spans if word is not None}
    if len(words) < min(RUN_WORDS, len(example.tokens) / 2):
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
    placer: Placer, words: Sequence[str], frames: Floats, forced: FrameLlrs | None, usual: float
) -> tuple[list[Span], float]:
    """Return the spans of the words and fillers, and the usual LLR of those words."""
    searched: list[FrameLlrs] = []

    def place(stretches: list[Stretch]) -> Iterator[list[Span]]:
        for a, b in stretches:
            deficit = forced.deficit(usual, a.frame, b.frame) if forced else math.inf
            if forced and deficit <= FILLER_COST:
                yield forced.spans(len(words))[a.word : b.word]
            else:
                llrs = placer.search(words[a.word : b.word], frames[a.frame : b.frame], usual, deficit)
                searched.extend([llrs] if llrs else [])
                yield placer.spans(words[a.word : b.word], llrs, a)

    step = placer.forced.model.front_end.frame_step
    anchors = spread_anchors(forced.anchors(usual) if forced else [], Anchor(len(words), len(frames)), step)
    spans = place_between(anchors, place)
    return spans, max(usual_llr(searched), usual_llr([forced] if forced else []))
