"""Examples and datasets: features with their transcripts, ready for forced alignment and training."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

from asrport.arrays import Floats
from asrport.corpus.check import overlong_reason
from asrport.corpus.features import Features, extract, joined_frames
from asrport.corpus.utterance import Utterance
from asrport.dataset.transcript import PAUSE, UNKNOWN, Labelling, Transcript, TranscriptReader, own_pronunciation
from asrport.errors import InputError, Skipped, log, some_of
from asrport.frontend.augment import Perturbation
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.model.hmm.projection import transformed
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.transcripts import Token
from asrport.search.graph import Entries, GraphBuilder, graph_builder
from asrport.workers.job import Job
from asrport.workers.threads import Workers, batches

_ADD_THEM = "add them by hand, or with `asrport lexicon`"
MAX_TRAINING_OOV_RATE = 1 / 3


@dataclass(frozen=True, slots=True)
class Example:
    """One utterance's features and transcript.

    `transform` is the speaker's fMLLR matrix [A b], which takes the model's frames x to A x + b. Each frame counts as
    `weight` frames in training. With a `labelling`, alignment follows that instead of the tokens' pronunciations.
    """

    features: Features
    tokens: tuple[Token, ...] = ()
    transform: Floats | None = None
    weight: float = 1.0
    labelling: Labelling | None = None

    @property
    def id(self) -> str:
        """The utterance's id."""
        return self.features.utterance.id

    @property
    def speaker(self) -> str:
        """The utterance's speaker."""
        return self.features.utterance.speaker

    @property
    def words(self) -> list[str]:
        """The lexicon entries to align: the labelling's, or else each token's, with `UNKNOWN` if it has none."""
        return list(self.labelling.entries) if self.labelling else [token.entry or UNKNOWN for token in self.tokens]

    def adapt(self, frames: Floats) -> Floats:
        """Return projected frames with the fMLLR transform applied, if there is one."""
        return transformed(frames, self.transform)

    def frames(self, model: Model) -> Floats:
        """Return the frames that the model's GMMs score: after its projection and the speaker's fMLLR."""
        return self.adapt(model.project(self.features.frames()))


@dataclass(frozen=True)
class Dataset:
    """Examples and the pronunciations of their words. `copies` is how many times perturbation repeats the speech."""

    examples: tuple[Example, ...]
    entries: Entries = field(repr=False)
    copies: float = 1.0

    @property
    def frame_count(self) -> int:
        """The number of frames of real speech, without the perturbed copies."""
        return round(sum(example.features.frame_count for example in self.examples) / self.copies)

    @property
    def minutes(self) -> float:
        """The minutes of real speech, without the perturbed copies."""
        return sum(example.features.seconds for example in self.examples) / self.copies / 60

    def only(self, examples: Iterable[Example]) -> "Dataset":
        """Return a dataset of these examples, with the same `entries` and `copies`."""
        return replace(self, examples=tuple(examples))

    def sample(self, frames: int) -> "Dataset":
        """Return evenly spaced examples with about `frames` frames in all, copies included."""
        share = frames / (self.frame_count * self.copies)
        return self.only(one for n, one in enumerate(self.examples) if (n * share) % 1 < share)

    def with_transforms(self, transforms: Mapping[str, Floats]) -> "Dataset":
        """Return the dataset with each example given its speaker's fMLLR transform, or none if there is none."""
        return self.only(replace(one, transform=transforms.get(one.speaker)) for one in self.examples)

    def builder(self, model: Model) -> GraphBuilder:
        """Return a graph builder for the examples' words."""
        pause = {PAUSE: (Pronunciation((model.settings.silence,)),)}
        return graph_builder(model, {**self.entries, **pause} if PAUSE in self.entries else self.entries)

    def batches(self, most_frames: int = 60_000) -> list[list[Example]]:
        """Return enough batches to share among workers. They depend on the data alone, and so do sums over them."""
        size = min(most_frames, max(3000, self.frame_count * self.copies / 16))
        return batches(self.examples, lambda example: example.features.frame_count, size, tapered=True)


def frames_to_score(model: Model, batch: Sequence[Example]) -> Floats:
    """Return the `Example.frames` of a non-empty batch, concatenated."""
    frames, start = joined_frames([example.features for example in batch], model.project), 0
    for _, run in groupby(batch, lambda example: id(example.transform)):
        first, *others = run
        end = start + sum(example.features.frame_count for example in (first, *others))
        if first.transform is not None:
            frames[start:end] = first.adapt(frames[start:end])
        start = end
    return frames


def prepare(
    front_end: FrontEnd,
    utterances: Sequence[Utterance],
    lexicon: Lexicon,
    job: Job,
    max_oov_rate: float = MAX_TRAINING_OOV_RATE,
) -> Dataset:
    """Look up the words and extract the features. An utterance with an OOV rate above `max_oov_rate` is skipped."""
    if utterances and all(one.draft for one in utterances):
        raise InputError(
            "all the text is an unchecked draft", "correct some, or delete the tier `unchecked` if it is right"
        )
    transcripts = look_up_words(utterances, lexicon, job.skipped, max_oov_rate)
    features = extract(front_end, [one for one in utterances if one.id in transcripts], job)
    examples = []
    for one in features:
        transcript = transcripts[one.utterance.id]
        try:
            examples.append(Example(one, transcript.tokens, labelling=transcript.labelling(one.frame_count, front_end)))
        except InputError as error:
            job.skipped.add(one.utterance.id, error)
    if not examples:
        raise InputError("no utterance can be used", "see the warnings above, or run `asrport check`")
    return Dataset(tuple(examples), entries_for(examples, lexicon.entries))


def look_up_words(
    utterances: Sequence[Utterance], lexicon: Lexicon, skipped: Skipped, max_oov_rate: float
) -> dict[str, Transcript]:
    """Return each usable transcript by utterance id. Skip the others, and warn of OOV words and unknown phones."""
    overlong = {one.id: reason for one in utterances if (reason := overlong_reason(one))}
    for name, reason in overlong.items():
        skipped.add(name, reason)
    utterances = [one for one in utterances if one.id not in overlong]
    utterances = [one for one in utterances if not one.draft]  # those were counted as the corpus was read
    read = TranscriptReader.of(utterances, lexicon)
    transcripts: dict[str, Transcript] = {}
    oov_counts: Counter[str] = Counter()
    used_in: dict[str, str] = {}
    seen: dict[Token, Token] = {}  # one copy of each, or they would be most of a large corpus's memory
    for utterance in utterances:
        tokens, missing, size, _ = transcript = read(utterance)
        if not tokens:
            skipped.add(utterance.id, "it has no transcript" if utterance.words is None else "its transcript is empty")
        elif len(missing) > max_oov_rate * size:
            skipped.add(utterance.id, f"not in the lexicon: {some_of(dict.fromkeys(missing))}; {_ADD_THEM}")
        else:
            transcripts[utterance.id] = transcript._replace(tokens=tuple(seen.setdefault(one, one) for one in tokens))
            oov_counts.update(missing)
            used_in |= dict.fromkeys(missing, utterance.id)
    if oov_counts:
        listed = some_of((f"{word} ({count}x, in {used_in[word]})" for word, count in oov_counts.most_common()), 30)
        log.warning("not in the lexicon, so matched to any sound: %s; %s", listed, _ADD_THEM)
    return transcripts


def entries_for(examples: Iterable[Example], entries: Entries) -> Entries:
    """Return the lexicon entries that the examples use, with those that have their `own_pronunciation`."""
    words = dict.fromkeys(word for example in examples for word in example.words)
    return {word: (own,) if (own := own_pronunciation(word)) else entries[word] for word in words}


def perturbed(front_end: FrontEnd, dataset: Dataset, perturbation: Perturbation, workers: Workers) -> list[Example]:
    """Return a perturbed copy of each example, for data augmentation."""
    originals = {example.id + perturbation.suffix: example for example in dataset.examples}
    utterances = [example.features.utterance for example in dataset.examples]
    copies = []
    for one in extract(front_end, utterances, Job(workers), perturbation):
        original = originals[one.utterance.id]
        labelling = original.labelling and original.labelling.stretched(1 / perturbation.speed)
        copies.append(Example(one, original.tokens, labelling=labelling))
    return copies


def too_short_reason(example: Example) -> str:
    """Return the message that says why an example has no alignment."""
    return f"{example.features.seconds:.2f} s is too short for its {len(example.tokens)} words; check the transcript"


def speaker_samples(dataset: Dataset, frames: int) -> list[tuple[Example, ...]]:
    """Return, for each speaker, examples with about `frames` frames in all, or all that there are."""
    speakers: dict[str, list[Example]] = defaultdict(list)
    for example in dataset.examples:
        speakers[example.speaker].append(example)
    return [Dataset(tuple(group), {}).sample(frames).examples for group in speakers.values()]
