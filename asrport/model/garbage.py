"""A phone for speech of any kind, which stands in for words without a pronunciation."""

from dataclasses import replace

from asrport.model.acoustic import Model, Phone
from asrport.model.merging import summary
from asrport.model.mixtures import Mixtures
from asrport.model.topology import left_to_right

GARBAGE = "spn"
GARBAGE_DENSITIES = 48


def garbage_mixture(model: Model) -> Mixtures:
    """One state for sound of any kind: the garbage phone's if the model has one, else a summary of all its states."""
    if GARBAGE in model.phone_index:
        return summary(model.mixtures, model.states_of(model.phones[model.phone_index[GARBAGE]]), GARBAGE_DENSITIES)
    return summary(model.mixtures, range(len(model.mixtures)), GARBAGE_DENSITIES)


def with_garbage(model: Model) -> Model:
    """The model with the garbage phone last, made from its own densities, unless it has one."""
    if GARBAGE in model.phone_index:
        return model
    mixture = garbage_mixture(model)
    phone = Phone(GARBAGE, "", (~len(model.mixtures),) * 3, left_to_right([0.9] * 3))
    return replace(model, phones=(*model.phones, phone), mixtures=Mixtures.joined([model.mixtures, mixture]))
