"""Finding each reference's hypothesis: by id, by time, or by recording."""

import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from asrport.errors import log
from asrport.evaluation.transcripts import Passage, spread_evenly

_SAME_SPAN_SECONDS = 0.05
_EXTENSION = re.compile(r"\.(wav|flac|ogg|opus|mp3|mp4|m4a|sph|mfc|lab|rec|txt)$")


class Pair(NamedTuple):
    """A reference and the hypothesis to score against it.

    `hypothesis` is None if it is missing, and `reference` is None if the hypothesis is an extra one.
    """

    reference: Passage | None
    hypothesis: Passage | None


def pair_up(references: Sequence[Passage], hypotheses: Sequence[Passage]) -> list[Pair]:
    """Return a pair for every reference that is to be scored, in order, and then for each extra hypothesis."""
    if 0 < (drafts := sum(r.is_draft for r in references)) < len(references):
        log.info("%d references are unchecked drafts, and are not counted", drafts)
        references, hypotheses = _without(references, hypotheses, is_draft=True)
    if any(h.is_draft for h in hypotheses) and (typed := sum(not h.is_draft and bool(h.words) for h in hypotheses)):
        log.info("%d utterances of the draft were typed or confirmed by a person, and are not counted", typed)
        hypotheses, references = _without(hypotheses, references, is_draft=False)
    names = match_names([r.id for r in references], [h.id for h in hypotheses])
    if _are_cut_differently(references, hypotheses, names):
        references, hypotheses, names = _by_recording(references, hypotheses)
    elif len(names) < len(hypotheses):
        have_times = all(r.span for r in references) and all(h.times is not None for h in hypotheses)
        if have_times and (tracks := _match_tracks(references, hypotheses)):
            return _by_time(references, hypotheses, tracks)
        if not names:
            references, hypotheses, names = _by_recording(references, hypotheses)
    by_id = {h.id: h for h in hypotheses}
    pairs = [Pair(r, by_id.pop(names[r.id]) if r.id in names else None) for r in references]
    return _scored(pairs) + [Pair(None, extra) for extra in by_id.values()]


def _without(side: Sequence[Passage], other: Sequence[Passage], is_draft: bool) -> tuple[list[Passage], list[Passage]]:
    """Return one side without its drafted or its checked passages, and the other without its words at those times."""
    ours, theirs = _tracks(side), _tracks(other)
    names, changed = match_names(ours, theirs), dict[int, Passage | None]()
    for name, track in ours.items():
        gone, rest = (
            [one for one in track if one.is_draft == is_draft and one.words],
            theirs.get(names.get(name, ""), []),
        )
        if all(one.span is None for one in gone):
            changed |= {id(one): None for one in (*gone, *rest) if gone}
        elif any(one.span is None and one.times is None for one in rest):
            log.warning("%s has no times on one side, so all of its text is counted", name)
        else:
            spans = Counter(tuple(round(time, 2) for time in one.span or ()) for one in gone)
            changed |= {id(one): None for one in gone}
            for one in rest:  # by twins first, or the words of somebody who speaks at the same time would go too
                if spans[span := tuple(round(time, 2) for time in one.span or ())]:
                    spans[span] -= 1
                    changed[id(one)] = None
            for one in (one for one in rest if id(one) not in changed and +spans):
                cut = _outside([(a, b) for a, b in +spans], one)
                changed[id(one)] = cut if cut.words else None
    kept = ([new for one in each if (new := changed.get(id(one), one))] for each in (side, other))
    return next(kept), next(kept)


def _are_cut_differently(references: Sequence[Passage], hypotheses: Sequence[Passage], names: dict[str, str]) -> bool:
    """Return whether turns, such as a draft's, lack counterparts on the other side. Equal ids are not enough."""
    by_id = {h.id: h for h in hypotheses}
    pairs = [(r, by_id[names[r.id]]) for r in references if r.id in names]
    turns = [(r, h) for r, h in pairs if r.is_turn or h.is_turn]
    if not turns:
        untimed = any(h.times is None for h in hypotheses)
        return any(h.is_turn for h in hypotheses) or (untimed and any(r.is_turn for r in references))
    return any(math.dist(r.span, h.span) > _SAME_SPAN_SECONDS for r, h in turns if r.span and h.span)


def _scored(pairs: Iterable[Pair]) -> list[Pair]:
    return [pair for pair in pairs if not (pair.reference and pair.reference.ignored)]


def match_names(left: Iterable[str], right: Iterable[str]) -> dict[str, str]:
    """Return the name in `right` that matches each name in `left`, where one does.

    Equal names match. So do two that are alone in being equal but for case and extension, and then for folder too.
    """
    others = set(right)
    unmatched = set(left)
    matches = {name: name for name in unmatched & others}
    unmatched, others = unmatched - others, others - unmatched
    for keep_folder in (True, False):
        ours, theirs = _unique(unmatched, keep_folder), _unique(others, keep_folder)
        for key in ours.keys() & theirs.keys():
            matches[ours[key]] = theirs[key]
            unmatched.remove(ours[key])
            others.remove(theirs[key])
    return matches


def _unique(names: set[str], keep_folder: bool) -> dict[str, str]:
    keys = {name: _EXTENSION.sub("", name.lower().replace("\\", "/")) for name in names}
    if not keep_folder:
        keys = {name: key.rpartition("/")[2] for name, key in keys.items()}
    uses = Counter(keys.values())
    return {key: name for name, key in keys.items() if uses[key] == 1}


def _tracks(segments: Iterable[Passage]) -> dict[str, list[Passage]]:
    """Return each recording's segments in order of time, under `recording-channel` where it has several channels."""
    recordings: dict[str, dict[str, list[Passage]]] = defaultdict(lambda: defaultdict(list))
    for segment in segments:
        recordings[segment.recording or segment.id][segment.channel.lower()].append(segment)
    return {
        f"{recording}-{channel}" if len(channels) > 1 else recording: sorted(track, key=lambda s: s.span or (0, 0))
        for recording, channels in recordings.items()
        for channel, track in channels.items()
    }


def _match_tracks(references: Sequence[Passage], hypotheses: Sequence[Passage]) -> dict[str, str]:
    refs, hyps = _tracks(references), _tracks(hypotheses)
    matches = match_names(refs, hyps)
    taken = set(matches.values())

    def with_channels(tracks: dict[str, list[Passage]], done: Iterable[str]) -> dict[str, str]:
        return {f"{tracks[name][0].recording}-{tracks[name][0].channel}": name for name in tracks.keys() - done}

    # One side may lack a channel that the other has, and so name the remaining one by its recording alone.
    ours, theirs = with_channels(refs, matches), with_channels(hyps, taken)
    return matches | {ours[left]: theirs[right] for left, right in match_names(ours, theirs).items()}


def _by_recording(
    references: Sequence[Passage], hypotheses: Sequence[Passage]
) -> tuple[list[Passage], list[Passage], dict[str, str]]:
    """Return both sides joined into one passage for each channel of each recording, and the names that match."""
    refs, hyps = _tracks(references), _tracks(hypotheses)
    names = match_names(refs, hyps)
    for name, match in names.items():
        if spans := [r.span for r in refs[name] if r.ignored and r.span]:
            hyps[match] = [_outside(spans, h) for h in hyps[match]]
    return [_joined(*track) for track in refs.items()], [_joined(*track) for track in hyps.items()], names


def _outside(spans: Sequence[tuple[float, float]], hypothesis: Passage) -> Passage:
    """Return the hypothesis without its words in these ignored spans. A turn's words are taken as evenly spaced."""
    times = hypothesis.times or (hypothesis.span and spread_evenly(len(hypothesis.words), *hypothesis.span))
    if times is None:
        log.warning("%s has no times, so its words in the reference's ignored segments are insertions", hypothesis.id)
        return hypothesis
    kept = [n for n, time in enumerate(times) if not any(a <= time < b for a, b in spans)]
    return hypothesis._replace(
        words=[hypothesis.words[n] for n in kept], times=hypothesis.times and [times[n] for n in kept]
    )


def _joined(name: str, track: Sequence[Passage]) -> Passage:
    speakers = {segment.speaker for segment in track}
    return Passage(
        name,
        list(chain.from_iterable(segment.words for segment in track)),
        speakers.pop() if len(speakers) == 1 else name,
        track[0].recording,
        track[0].channel,
        times=list(chain.from_iterable(segment.times or () for segment in track)),
        ignored=all(segment.ignored for segment in track),
    )


def _by_time(references: Sequence[Passage], hypotheses: Sequence[Passage], matches: dict[str, str]) -> list[Pair]:
    """Pair as sclite does: a word goes to the first segment that ends after its middle, or else to the last one."""
    by_track = {name: _joined(name, track) for name, track in _tracks(hypotheses).items()}
    pairs = []
    for name, track in _tracks(references).items():
        if name not in matches:
            pairs += [Pair(reference, None) for reference in track]
            continue
        hypothesis = by_track.pop(matches[name])
        times, first = hypothesis.times or [], 0
        for reference in track:
            end = len(times) if reference is track[-1] else first
            _, limit = array("f", reference.span or (0, 0))  # sclite's precision decides a middle on the border
            while end < len(times) and times[end] < limit:
                end += 1
            pairs.append(Pair(reference, Passage(reference.id, hypothesis.words[first:end])))
            first = end
    return _scored(pairs) + [Pair(None, extra) for extra in by_track.values()]
