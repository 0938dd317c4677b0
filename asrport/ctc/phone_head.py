"""Training a CTC head on a model's phones: a seed's, on many languages, or a ported one, on its own."""

from dataclasses import replace
from pathlib import Path

from asrport.ctc.examples import TrainingSet
from asrport.ctc.training import Run, pretrained_weights, train_networks
from asrport.dataset.examples import Dataset
from asrport.model.acoustic import Model
from asrport.model.ctc.head import CtcHead
from asrport.model.ctc.units import Units
from asrport.model.garbage import GARBAGE
from asrport.workers.job import Job

_ADAPTING_EFFORT = 0.2  # the phones are known already, and need only the language's accent


def with_phone_head(model: Model, dataset: Dataset, job: Job, checkpoint: Path | None) -> Model:
    """Return the model with its phone head adapted to this speech or, if it has none, with a new one."""
    units = Units.of(phone.name for phone in model.phones[1:] if phone.name != GARBAGE)
    data = TrainingSet(model, units, dataset, job, checkpoint and checkpoint.parent, of_phones=True)
    start = pretrained_weights(model.heads["phones"], data) if "phones" in model.heads else None
    runs, effort = [Run(data.numbers_without(()), start)], _ADAPTING_EFFORT if start else 1.0
    networks = train_networks(data, runs, effort, job.workers.jobs, checkpoint, "the network on phones")
    head = CtcHead.trained(data.config, units, networks, of_phones=True)
    return replace(model, heads={**model.heads, "phones": head}).noted(f"a CTC head on {len(units.symbols)} phones")
