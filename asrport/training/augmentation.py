"""Data augmentation: perturbed copies of speech stand in for the voices, rooms and channels that a corpus lacks."""

from collections.abc import Sequence
from dataclasses import replace

from asrport.dataset.examples import Dataset, perturbed
from asrport.errors import log
from asrport.formats.htk.parameters import holds_parameters
from asrport.frontend.augment import Perturbation
from asrport.frontend.front_end import FrontEnd
from asrport.workers.threads import Workers

PERTURB_BELOW_MINUTES = 120
SPEEDS = (Perturbation(speed=0.9), Perturbation(speed=1.1))
CONDITIONS = (
    Perturbation(speed=0.9, room=True, seed=1),
    Perturbation(speed=1.1, noise=True, seed=2),
    Perturbation(speed=1.05, room=True, seed=3),
    Perturbation(speed=0.95, telephone=True, seed=4),
    Perturbation(speed=1.15, room=True, noise=True, seed=5),
    Perturbation(speed=0.9),
)


def with_copies(
    front_end: FrontEnd, dataset: Dataset, kinds: Sequence[Perturbation], copies: float, workers: Workers
) -> Dataset:
    """Return the dataset with `copies` perturbed copies of each speaker on average, taking the `kinds` in turn."""
    audio = [example for example in dataset.examples if not holds_parameters(example.features.utterance.audio)]
    if copies and len(audio) < len(dataset.examples):
        log.warning("parameter files cannot be perturbed, so they get no copies; a small corpus does better as audio")
    speakers = list(dict.fromkeys(example.speaker for example in audio))
    examples = list(dataset.examples)
    for turn, kind in enumerate(kinds):
        chosen = {name for n, name in enumerate(speakers) if (turn - n * copies) % len(kinds) < copies}
        examples += perturbed(front_end, dataset.only(item for item in audio if item.speaker in chosen), kind, workers)
    frames = sum(example.features.frame_count for example in examples)
    return replace(dataset, examples=tuple(examples), copies=frames / dataset.frame_count)
