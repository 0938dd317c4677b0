"""The frames of a corpus: computed once, kept in the cache, and centred by utterance or by speaker when read."""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from asrport.arrays import Doubles, Floats, Ints
from asrport.corpus import cache
from asrport.corpus.cache import Computed, Stored
from asrport.corpus.frame_source import FrameSource
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError
from asrport.formats.cache_folder import cache_folder
from asrport.formats.htk.parameters import holds_parameters
from asrport.frontend.augment import Perturbation
from asrport.frontend.front_end import FrontEnd
from asrport.workers.job import Job
from asrport.workers.threads import Workers, batches

_SHARD_SECONDS = 300
_ENCODER_SHARD_SECONDS = 40  # several seconds of work, so that threads finish together
_BYTES_PER_SECOND = {".opus": 3000, ".ogg": 8000, ".mp3": 8000}
_PLAIN_BYTES_PER_SECOND = 32_000
_VALUES_AT_ONCE = 1 << 20
_READING = threading.Lock()
"""Each read releases the interpreter's lock thrice. To hand that to and fro takes longer than to take turns."""


@dataclass(frozen=True, slots=True, eq=False)
class Features:
    """A handle on an utterance's frames. `mean` is what _Z subtracts: a whole frame, zero where nothing is."""

    utterance: Utterance
    frame_count: int
    seconds: float
    mean: Floats
    _stored: Stored | Computed = field(repr=False)
    _source: FrameSource = field(repr=False)
    _original: Utterance = field(repr=False)

    @staticmethod
    def held(front_end: FrontEnd, utterance: Utterance, computed: Computed) -> "Features":
        """Frames that stay in memory, centred by their own mean."""
        sums = front_end.sums(computed.frames[:0] if computed.centred else computed.frames)
        count, source = len(computed.frames), FrameSource(front_end)
        return Features(utterance, count, computed.seconds, front_end.mean(sums), computed, source, utterance)

    @property
    def is_perturbed(self) -> bool:
        return self._source.perturbation is not None

    def frames(self) -> Floats:
        """A new array, centred. It is computed again if the cache has lost it, or is on another machine."""
        frames = self.uncentred()
        frames -= self.mean
        return frames

    def uncentred(self) -> Floats:
        frames = self._stored.read()
        if frames is None:
            frames = self._source.compute(self._original).frames
            if len(frames) != self.frame_count:
                raise InputError("changed while it was in use", "run the command again", self._original.audio)
        return frames

    def through(self, front_end: FrontEnd) -> Floats:
        """As many frames of the same sound from a front end with the same step, uncentred and not kept."""
        frames = replace(self._source, front_end=front_end).compute(self._original).frames
        return frames if len(frames) == self.frame_count else frames.take(np.arange(self.frame_count), 0, mode="clip")

    def parts(self, spans: Sequence[tuple[int, int]]) -> list["Features"]:
        """Ranges of unperturbed frames as utterances of their own, called `ID at 12.34 s` and centred together."""
        front_end, whole, frames = self._source.front_end, self.utterance, self.uncentred()
        step, mean = front_end.frame_step, self.mean
        overhang = 0.0 if holds_parameters(whole.audio) else front_end.frame_length - step
        if spans and not self._stored.centred:
            mean = front_end.mean(np.sum([front_end.sums(frames[first:last]) for first, last in spans], axis=0))
        parts = []
        for first, last in spans:
            start, count = whole.start + first * step, last - first
            part = replace(whole, id=f"{whole.id} at {start:.2f} s", start=start, end=start + count * step + overhang)
            stored = self._stored.part(frames, first, last, count * step)
            parts.append(Features(part, count, stored.seconds, mean, stored, self._source, part))
        return parts


View = Callable[[Floats, Ints], Floats]
"""From the frames of some utterances, one after another, and their lengths, to as many rows."""


def joined_frames(features: Sequence[Features], view: View) -> Floats:
    """The centred frames of at least one utterance, one after another, as the view sees them."""
    parts = []
    for run in batches(features, lambda one: one.frame_count * len(one.mean), _VALUES_AT_ONCE):
        with _READING:
            stored = [one._stored.read() for one in run]
        frames = np.concatenate([one.uncentred() if own is None else own for one, own in zip(run, stored, strict=True)])
        lengths = np.array([one.frame_count for one in run], np.int32)
        frames -= np.repeat([one.mean for one in run], lengths, axis=0)
        parts.append(view(frames, lengths))
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


@dataclass(frozen=True, slots=True)
class _Request:
    position: int
    utterance: Utterance
    group: bytes
    key: bytes
    copies: Sequence[Stored]


@dataclass(frozen=True, slots=True, eq=False)
class _Found:
    stored: Stored
    sums: Doubles


def extract(
    front_end: FrontEnd,
    utterances: Sequence[Utterance],
    job: Job,
    perturbation: Perturbation | None = None,
) -> list[Features]:
    """The utterances' frames, in order. Those that cannot be read are named in `skipped` and left out.

    A perturbed copy has the perturbation's suffix on its id and speaker, so it is centred as a speaker of its own.
    """
    suffix = perturbation.suffix if perturbation else ""
    source, root = FrameSource(front_end, perturbation if suffix else None, remember=True), cache_folder("features")
    requests, outcomes = _look_up(source, root, utterances)
    if has_new := any(not request.copies for group in requests for request in group):
        front_end.start()
    seconds = _ENCODER_SHARD_SECONDS if front_end.encoding else _SHARD_SECONDS
    work = [run for group in requests for run in batches(group, _rough_seconds, seconds)]
    for finished in job.workers.map(_fetch, (source, root), work, "features"):
        outcomes |= finished
    if has_new:
        cache.evict(root)

    found: list[tuple[Utterance, _Found]] = []
    for position, utterance in enumerate(utterances):
        if isinstance(outcome := outcomes[position], _Found):
            found.append((utterance, outcome))
        else:
            job.skipped.add(utterance.id + suffix, outcome)
    return [
        Features(_renamed(utterance, suffix), one.stored.count, one.stored.seconds, mean, one.stored, source, utterance)
        for (utterance, one), mean in zip(found, _means(front_end, found), strict=True)
    ]


def extract_again(front_end: FrontEnd, features: Sequence[Features], workers: Workers) -> list[Features]:
    """The same utterances under the same names, from another front end."""
    new: dict[str, Features] = {}
    for perturbation in dict.fromkeys(one._source.perturbation for one in features):
        suffix, job = perturbation.suffix if perturbation else "", Job(workers)
        named = (one.utterance for one in features if one._source.perturbation == perturbation)
        own = [replace(one, id=one.id.removesuffix(suffix), speaker=one.speaker.removesuffix(suffix)) for one in named]
        new |= {one.utterance.id: one for one in extract(front_end, own, job, perturbation)}
        for reason in job.skipped.reasons.values():
            raise InputError(f"a recording changed while it was in use ({reason})", "run the command again")
    return [new[one.utterance.id] for one in features]


def _look_up(
    source: FrameSource, root: Path, utterances: Sequence[Utterance]
) -> tuple[list[list[_Request]], dict[int, _Found | InputError]]:
    """The requests for each folder of audio, which is a group in the cache, and the files that are missing."""
    folders: dict[Path, list[int]] = defaultdict(list)
    for position, utterance in enumerate(utterances):
        folders[utterance.audio.parent].append(position)
    identity = source.identity()
    requests: list[list[_Request]] = []
    missing: dict[int, _Found | InputError] = {}
    for folder, positions in folders.items():
        group = cache.fingerprint(identity, str(folder.absolute()))
        known = cache.read_group(root, group)
        requests.append([])
        for position in sorted(positions, key=lambda i: (utterances[i].audio.name, utterances[i].start)):
            try:
                key = source.key(utterances[position])
                requests[-1].append(_Request(position, utterances[position], group, key, known.get(key, ())))
            except InputError as error:
                missing[position] = error
    return requests, missing


def _rough_seconds(request: _Request) -> float:
    utterance = request.utterance
    if request.copies:
        return request.copies[0].seconds / 10  # checking is far quicker than computing
    if utterance.end is not None:
        return max(0, utterance.end - utterance.start)
    try:
        size = utterance.audio.stat().st_size
    except OSError:
        return 0
    return size / _BYTES_PER_SECOND.get(utterance.audio.suffix.lower(), _PLAIN_BYTES_PER_SECOND)


def _fetch(shared: tuple[FrameSource, Path], requests: list[_Request]) -> dict[int, _Found | InputError]:
    """Check the frames that the cache has, and put the others into one new shard."""
    source, root = shared
    outcomes: dict[int, _Found | InputError] = {}
    fresh: dict[bytes, Computed] = {}
    for request in requests:
        if intact := _first_intact(request.copies, source.front_end):
            outcomes[request.position] = intact
            continue
        try:
            fresh[request.key] = source.compute(request.utterance)
        except InputError as error:
            outcomes[request.position] = InputError(*error.args)  # without the traceback, which holds the audio
    if fresh:
        stored = cache.write_shard(root, requests[0].group, fresh)
        for request in requests:
            if request.key in fresh:
                outcomes[request.position] = _Found(
                    stored[request.key], source.front_end.sums(fresh[request.key].frames)
                )
    return outcomes


def _first_intact(copies: Sequence[Stored], front_end: FrontEnd) -> _Found | None:
    return next((_Found(copy, front_end.sums(frames)) for copy in copies if (frames := copy.read()) is not None), None)


def _means(front_end: FrontEnd, found: list[tuple[Utterance, _Found]]) -> list[Floats]:
    scopes: list[object] = [
        None if one.stored.centred else utterance.speaker if front_end.centres_by_speaker else position
        for position, (utterance, one) in enumerate(found)
    ]
    totals: dict[object, Doubles] = defaultdict(lambda: np.zeros(front_end.dimension + 1))
    for scope, (_, one) in zip(scopes, found, strict=True):
        if scope is not None:
            totals[scope] += one.sums
    means = {scope: front_end.mean(totals[scope]) for scope in set(scopes)}
    return [means[scope] for scope in scopes]


def _renamed(utterance: Utterance, suffix: str) -> Utterance:
    return replace(utterance, id=utterance.id + suffix, speaker=utterance.speaker + suffix) if suffix else utterance


class LiveFrames:
    """Centres the frames of one speaker's utterances, which arrive one by one.

    Where the front end centres by speaker, the mean is that of the speech so far, this utterance included.
    Older speech fades with a time constant of `memory_seconds`, so the mean follows a change of speaker or room.
    `sums` is all that it remembers: the sum of the frames, and then their count.
    """

    def __init__(self, front_end: FrontEnd, memory_seconds: float = 60.0) -> None:
        self._front_end, self._memory = front_end, memory_seconds / front_end.frame_step
        self.sums = np.zeros(front_end.dimension + 1)

    def sums_with(self, uncentred: Floats) -> Doubles:
        kept = float(np.exp(-len(uncentred) / self._memory)) if self._front_end.centres_by_speaker else 0.0
        return kept * self.sums + self._front_end.sums(uncentred)

    def __call__(self, uncentred: Floats) -> Floats:
        self.sums = self.sums_with(uncentred)
        return uncentred - self._front_end.mean(self.sums)
