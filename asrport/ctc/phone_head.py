"""Training a primer on a model's phones, and starting another network from it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.ctc.examples import Drills
from asrport.ctc.training import fit_network
from asrport.dataset.examples import Dataset
from asrport.lm.character_lm import BOUNDARY
from asrport.model.acoustic import Model
from asrport.model.ctc.primer import Primer
from asrport.model.garbage import GARBAGE
from asrport.model.widening import checked_primer
from asrport.search.ctc import BLANK, Outputs
from asrport.workers.job import Job

_ADAPTING_EFFORT = 0.2  # the phones are known already, and need only the language's accent


def with_primer(model: Model, dataset: Dataset, job: Job, saved: Path | None) -> Model:
    """The model's own primer adapted to this speech or, if it has none, a new one."""
    phones = [phone.name for phone in model.phones[1:] if phone.name != GARBAGE]
    drills = Drills(model, Outputs((BLANK, BOUNDARY, *phones)), dataset, job, saved and saved.parent, of_phones=True)
    start = primed_weights(model, drills)
    effort = _ADAPTING_EFFORT if start else 1.0
    weights = fit_network(drills, range(len(drills)), start, None, job.workers.jobs, saved, effort)
    weights["input"] *= drills.scales[:, None]
    primer = Primer.of(phones, weights, is_adapted=start is not None)
    return replace(model, primer=primer).noted(f"a primer on {len(phones)} phones")


def primed_weights(model: Model, drills: Drills) -> dict[str, Floats] | None:
    """The model's primer, if it has one, with each output starting as the phone that the mixtures mostly hear in it."""
    if (primer := checked_primer(model)) is None:
        return None
    columns = np.array([0, 1, *((primer.columns.get(phone) or (-1,))[-1] for phone in drills.sounds[2:])])
    is_known, weights = columns >= 0, primer.weights
    return {
        **weights,
        "input": weights["input"] / drills.scales[:, None],
        "letters": weights["letters"][:, columns] * is_known,
        "letters.bias": np.where(is_known, weights["letters.bias"][columns], weights["letters.bias"].min()),
    }
