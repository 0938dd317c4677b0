"""A seed's primer: the network, trained on the phones of many languages, from which a new language's network starts.

Its outputs are the blank, the word boundary, and the seed's phones after the silence.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.lm.letter_model import BOUNDARY
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.model.tables import RESTORE
from asrport.neural.drills import Drills
from asrport.neural.fitting import fit_network
from asrport.neural.layers import WIDTH, fits
from asrport.search.dataset import Dataset
from asrport.search.letters import BLANK, Outputs
from asrport.workers.job import Job


def with_primer(model: Model, dataset: Dataset, job: Job, saved: Path | None) -> Model:
    drills = Drills(model, _outputs(model), dataset, job, saved and saved.parent, of_phones=True)
    weights = fit_network(drills, range(len(drills)), None, None, job.workers.jobs, saved)
    weights["input"] *= drills.scales[:, None]
    halved = {name: values.astype(np.float16).astype(np.float32) for name, values in weights.items()}
    return replace(model, primer=halved).noted(f"a primer for networks that spell, on {len(model.phones) - 1} phones")


def primed_weights(seed: Model, lenders: Mapping[str, str], drills: Drills) -> dict[str, Floats] | None:
    """The seed's primer, if it has one, with each letter starting as the phone that the mixtures mostly hear in it.

    `lenders` has the seed's phone for each of the language's.
    """
    if (primer := seed.primer) is None:
        return None
    own = _outputs(seed)
    if not (fits(primer, len(own.names)) and np.shape(primer.get("input", ())) == (drills.width, WIDTH)):
        raise InputError("the seed's primer.safetensors does not fit its other files", RESTORE)
    columns = np.array([0, 1, *(own.columns.get(lenders.get(phone, ""), -1) for phone in drills.sounds[2:])])
    is_known, biases = columns >= 0, primer["letters.bias"]
    return {
        **primer,
        "input": primer["input"] / drills.scales[:, None],
        "letters": primer["letters"][:, columns] * is_known,
        "letters.bias": np.where(is_known, biases[columns], biases.min()),
    }


def _outputs(model: Model) -> Outputs:
    return Outputs((BLANK, BOUNDARY, *(phone.name for phone in model.phones[1:] if phone.name != GARBAGE)))
