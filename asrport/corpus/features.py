"""A corpus's features: computed once, cached, and mean-normalised (CMN) by utterance or by speaker when read."""

import threading
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from asrport.arrays import Doubles, Floats, Ints
from asrport.corpus import cache
from asrport.corpus.cache import CachedFrames, ComputedFrames
from asrport.corpus.frame_source import FrameSource
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, log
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
_ZERO_MEAN = 0.01
_READING = threading.Lock()
"""Serialises cache reads. Each releases the GIL three times, and contending for it is slower than taking turns."""


@dataclass(frozen=True, slots=True, eq=False)
class Features:
    """A handle on an utterance's frames. `mean` is the CMN (_Z) vector, with zeros for the values that CMN leaves."""

    utterance: Utterance
    frame_count: int
    seconds: float
    mean: Floats
    _stored: CachedFrames | ComputedFrames = field(repr=False)
    _source: FrameSource = field(repr=False)
    _original: Utterance = field(repr=False)

    @staticmethod
    def held(front_end: FrontEnd, utterance: Utterance, computed: ComputedFrames) -> "Features":
        """Return a handle on frames that stay in memory, with per-utterance CMN."""
        sums = front_end.sums(computed.frames[:0] if computed.centred else computed.frames)
        count, source = len(computed.frames), FrameSource(front_end)
        return Features(utterance, count, computed.seconds, front_end.mean(sums), computed, source, utterance)

    @property
    def is_perturbed(self) -> bool:
        """Whether these are the features of an augmented copy of the audio."""
        return self._source.perturbation is not None

    def frames(self) -> Floats:
        """Return the frames after CMN, as a new array `[frames, dimension]`."""
        frames = self.uncentred()
        frames -= self.mean
        return frames

    def uncentred(self) -> Floats:
        """Return the frames before CMN. They are recomputed if the cache has lost them, or is on another machine."""
        frames = self._stored.read()
        if frames is None:
            frames = self._source.compute(self._original).frames
            if len(frames) != self.frame_count:
                raise InputError("changed while it was in use", "run the command again", self._original.audio)
        return frames

    def through(self, front_end: FrontEnd) -> Floats:
        """Return the same audio's frames from another front end with the same step, before CMN and not stored.

        They are cut, or padded with the last frame, to `frame_count`.
        """
        frames = replace(self._source, front_end=front_end).compute(self._original).frames
        return frames if len(frames) == self.frame_count else frames.take(np.arange(self.frame_count), 0, mode="clip")

    def parts(self, spans: Sequence[tuple[int, int]]) -> list["Features"]:
        """Return frame ranges as utterances of their own, called `ID at 12.34 s`, that share one CMN mean.

        The features must not be perturbed.
        """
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


FrameTransform = Callable[[Floats, Ints], Floats]
"""A feature transform: it takes utterances' concatenated frames and their lengths, and returns a row for each frame."""


def joined_frames(features: Sequence[Features], view: FrameTransform) -> Floats:
    """Return the frames of one or more utterances, concatenated, after CMN and the transform `view`."""
    parts = []
    for run in batches(features, lambda utt: utt.frame_count * len(utt.mean), _VALUES_AT_ONCE):
        with _READING:
            stored = [utt._stored.read() for utt in run]
        frames = np.concatenate([utt.uncentred() if got is None else got for utt, got in zip(run, stored, strict=True)])
        lengths = np.array([utt.frame_count for utt in run], np.int32)
        frames -= np.repeat([utt.mean for utt in run], lengths, axis=0)
        parts.append(view(frames, lengths))
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


@dataclass(frozen=True, slots=True)
class _Request:
    position: int
    utterance: Utterance
    group: bytes
    key: bytes
    copies: Sequence[CachedFrames]


@dataclass(frozen=True, slots=True, eq=False)
class _Entry:
    stored: CachedFrames
    sums: Doubles


def extract(
    front_end: FrontEnd,
    utterances: Sequence[Utterance],
    job: Job,
    perturbation: Perturbation | None = None,
) -> list[Features]:
    """Return the utterances' features, in order, computing those that are not cached.

    Utterances that cannot be read are added to `job.skipped` and left out. A perturbed copy has the perturbation's
    suffix on its id and speaker, so CMN treats it as a speaker of its own.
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

    hits: list[tuple[Utterance, _Entry]] = []
    for position, utterance in enumerate(utterances):
        if isinstance(outcome := outcomes[position], _Entry):
            hits.append((utterance, outcome))
        else:
            job.skipped.add(utterance.id + suffix, outcome)
    if front_end.centres_by_speaker:
        _warn_of_file_means(front_end, hits)
    return [
        Features(_renamed(utterance, suffix), hit.stored.count, hit.stored.seconds, mean, hit.stored, source, utterance)
        for (utterance, hit), mean in zip(hits, _means(front_end, hits), strict=True)
    ]


def extract_again(front_end: FrontEnd, features: Sequence[Features], workers: Workers) -> list[Features]:
    """Return the features of the same utterances, with the same ids and perturbations, from another front end."""
    new: dict[str, Features] = {}
    for perturbation in dict.fromkeys(utt._source.perturbation for utt in features):
        suffix, job = perturbation.suffix if perturbation else "", Job(workers)
        named = (utt.utterance for utt in features if utt._source.perturbation == perturbation)
        raw = [replace(utt, id=utt.id.removesuffix(suffix), speaker=utt.speaker.removesuffix(suffix)) for utt in named]
        new |= {utt.utterance.id: utt for utt in extract(front_end, raw, job, perturbation)}
        for reason in job.skipped.reasons.values():
            raise InputError(f"a recording changed while it was in use ({reason})", "run the command again")
    return [new[utt.utterance.id] for utt in features]


def _look_up(
    source: FrameSource, root: Path, utterances: Sequence[Utterance]
) -> tuple[list[list[_Request]], dict[int, _Entry | InputError]]:
    """Return the requests for each folder of audio (a group in the cache), and the errors for missing files."""
    folders: dict[Path, list[int]] = defaultdict(list)
    for position, utterance in enumerate(utterances):
        folders[utterance.audio.parent].append(position)
    identity = source.identity()
    requests: list[list[_Request]] = []
    missing: dict[int, _Entry | InputError] = {}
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


def _fetch(shared: tuple[FrameSource, Path], requests: list[_Request]) -> dict[int, _Entry | InputError]:
    """Verify the frames that are cached, and compute the others into one new shard."""
    source, root = shared
    outcomes: dict[int, _Entry | InputError] = {}
    fresh: dict[bytes, ComputedFrames] = {}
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
                outcomes[request.position] = _Entry(
                    stored[request.key], source.front_end.sums(fresh[request.key].frames)
                )
    return outcomes


def _first_intact(copies: Sequence[CachedFrames], front_end: FrontEnd) -> _Entry | None:
    return next((_Entry(copy, front_end.sums(frames)) for copy in copies if (frames := copy.read()) is not None), None)


def _means(front_end: FrontEnd, entries: list[tuple[Utterance, _Entry]]) -> list[Floats]:
    """Return each utterance's CMN vector: its speaker's or its own, or zero if its source had applied CMN."""
    scopes: list[object] = [
        None if entry.stored.centred else utterance.speaker if front_end.centres_by_speaker else position
        for position, (utterance, entry) in enumerate(entries)
    ]
    totals: dict[object, Doubles] = defaultdict(lambda: np.zeros(front_end.dimension + 1))
    for scope, (_, entry) in zip(scopes, entries, strict=True):
        if scope is not None:
            totals[scope] += entry.sums
    means = {scope: front_end.mean(totals[scope]) for scope in set(scopes)}
    return [means[scope] for scope in scopes]


def _warn_of_file_means(front_end: FrontEnd, entries: list[tuple[Utterance, _Entry]]) -> None:
    """Warn if a speaker has several parameter files that each lost their own mean, which cannot be undone."""
    centred = [(utterance, entry) for utterance, entry in entries if entry.stored.centred and utterance.end is None]
    counts = Counter(utterance.speaker for utterance, entry in centred if _has_zero_mean(front_end, entry))
    if max(counts.values(), default=0) > 1:
        cause = "each parameter file has had its own mean subtracted (_Z), but this model needs the speaker's"
        log.warning("%s, so expect more errors; make them again with `asrport features`, or give the audio", cause)


def _has_zero_mean(front_end: FrontEnd, entry: _Entry) -> bool:
    return bool(np.abs(front_end.mean(entry.sums)).max() < _ZERO_MEAN)


def _renamed(utterance: Utterance, suffix: str) -> Utterance:
    return replace(utterance, id=utterance.id + suffix, speaker=utterance.speaker + suffix) if suffix else utterance


class OnlineCmn:
    """Online CMN for one speaker's utterances, which arrive one by one. A call returns the normalised frames.

    With per-speaker CMN, the mean is that of the speech so far, this utterance included. Older speech decays with a
    time constant of `memory_seconds`, so the mean follows a change of speaker or room. `sums` is the whole state: the
    sum of the frames, and then their count.
    """

    def __init__(self, front_end: FrontEnd, memory_seconds: float = 60.0) -> None:
        self._front_end, self._memory = front_end, memory_seconds / front_end.frame_step
        self.sums = np.zeros(front_end.dimension + 1)

    def sums_with(self, uncentred: Floats) -> Doubles:
        """Return what `sums` would be after this utterance, without updating it."""
        decay = float(np.exp(-len(uncentred) / self._memory)) if self._front_end.centres_by_speaker else 0.0
        return decay * self.sums + self._front_end.sums(uncentred)

    def __call__(self, uncentred: Floats) -> Floats:
        self.sums = self.sums_with(uncentred)
        return uncentred - self._front_end.mean(self.sums)
