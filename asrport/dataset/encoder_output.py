"""A neural encoder's full output for a dataset's examples. It is too wide to keep, so it is read when needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrport.arrays import Floats
from asrport.corpus.features import extract_again
from asrport.dataset.examples import Dataset, Example, speaker_samples
from asrport.frontend.encoding import Encoding
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.workers.threads import Workers

_FRAMES_FOR_A_MEAN, _FRAMES_FOR_A_PRIOR = 15_000, 2000


@dataclass(frozen=True)
class EncoderOutput:
    """A front end without the encoder projection, and each speaker's mean frame under it."""

    front_end: FrontEnd
    means: Mapping[str, Floats]

    @staticmethod
    def of(plain: FrontEnd, encoding: Encoding, dataset: Dataset, workers: Workers) -> "EncoderOutput":
        """Start the encoder, and estimate each speaker's mean from a sample of their speech."""
        front_end = plain.with_encoding(replace(encoding, encoder_projection=None))
        front_end.start()
        samples = speaker_samples(dataset, _FRAMES_FOR_A_MEAN)
        parts = [(sample[0].speaker, part) for sample in samples for part in dataset.only(sample).batches(3000)]
        sums = {sample[0].speaker: np.zeros(front_end.dimension + 1) for sample in samples}
        for (speaker, _), total in zip(parts, workers.map(_sums, front_end, parts, "encoding"), strict=True):
            sums[speaker] += total
        return EncoderOutput(front_end, {speaker: front_end.mean(total) for speaker, total in sums.items()})

    def frames(self, example: Example) -> Floats:
        """Return the encoder's output at each of the example's frames, less the speaker's mean."""
        frames = example.features.through(self.front_end)
        frames -= self.means[example.speaker]
        return frames[:, self.front_end.plain.dimension :]


def _sums(front_end: FrontEnd, part: tuple[str, Sequence[Example]]) -> Floats:
    return np.asarray(np.sum([front_end.sums(one.features.through(front_end)) for one in part[1]], axis=0))


def with_cmn_prior(model: Model, dataset: Dataset, workers: Workers) -> Model:
    """Return the model with the average CMN vector of the dataset's speakers, if it normalises by speaker."""
    if not model.front_end.centres_by_speaker:
        return model
    sample = dataset.only(one for own in speaker_samples(dataset, _FRAMES_FOR_A_PRIOR) for one in own)
    if len(sample.examples[0].features.mean) != model.front_end.dimension:
        sample = on_front_end(model.front_end, sample, workers)
    means = {one.speaker: one.features.mean for one in sample.examples}
    return replace(model, cmn_prior=np.mean(list(means.values()), axis=0).round(3))


def on_front_end(front_end: FrontEnd, dataset: Dataset, workers: Workers) -> Dataset:
    """Return the same examples, with their features extracted by another front end."""
    features = extract_again(front_end, [example.features for example in dataset.examples], workers)
    return dataset.only(replace(example, features=new) for example, new in zip(dataset.examples, features, strict=True))
