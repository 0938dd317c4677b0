"""A model's networks: the speller's letters and settings, its weights, and the primer."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.tensor_file import format_tensors, read_tensors
from asrport.formats.toml import format_toml, read_toml
from asrport.lm.character_lm import BOUNDARY
from asrport.model.acoustic import Model
from asrport.model.ctc.primer import Primer
from asrport.model.ctc.speller import Attempt, Speller
from asrport.model.tables import RESTORE

_NUMBERS = ("lm_weight", "bonus", "slope", "offset")
_PHONE = "phone "  # starts the name of a phone's columns


def format_speller(model: Model) -> bytes | None:
    if (speller := model.speller) is None:
        return None
    table = {"letters": speller.letters, **{name: getattr(speller, name) for name in _NUMBERS}}
    return format_toml(table | {"held_out": [attempt._asdict() for attempt in speller.held_out]}).encode()


def with_speller_file(model: Model, path: Path) -> Model:
    table = read_toml(path, RESTORE)
    try:
        weight, bonus, slope, offset = numbers = [float(table[name]) for name in _NUMBERS]
        held_out = tuple(Attempt(*(str(row[key]) for key in Attempt._fields)) for row in table.get("held_out", ()))
        letters = tuple(map(str, table["letters"]))
    except (KeyError, TypeError, ValueError):
        raise InputError(f"is truncated or damaged: it needs letters, {', '.join(_NUMBERS)}", RESTORE, path) from None
    if not (all(map(math.isfinite, numbers)) and weight > 0):
        raise InputError("has a number that is not finite, or an lm_weight that is not positive", RESTORE, path)
    known = model.letter_ngram.vocabulary if model.letter_ngram else ()
    if letters != tuple(letter for letter in known if letter != BOUNDARY) or model.front_end.encoding is None:
        raise InputError("does not fit the model's letters.arpa or its front end", RESTORE, path)
    return replace(model, speller=Speller(letters, weight, bonus, slope, offset, held_out=held_out))


def format_speller_weights(model: Model) -> bytes | None:
    return None if model.speller is None else format_tensors(model.speller.weights)


def with_speller_weights(model: Model, path: Path) -> Model:
    if model.speller is None:
        raise InputError("has no speller.toml beside it", RESTORE, path)
    return replace(model, speller=replace(model.speller, weights=_weights(path)))


def format_primer(model: Model) -> bytes | None:
    if (primer := model.primer) is None:
        return None
    columns = {_PHONE + name: np.array(own, np.int32) for name, own in primer.columns.items()}
    weights = {name: values.astype(np.float16) for name, values in primer.weights.items()}
    return format_tensors({**weights, **columns, "is_adapted": np.array([primer.is_adapted], np.int32)})


def with_primer_file(model: Model, path: Path) -> Model:
    weights = _weights(path)
    phones = {
        name.removeprefix(_PHONE): weights.pop(name).ravel() for name in sorted(weights) if name.startswith(_PHONE)
    }
    size = weights["letters.bias"].size if {"input", "letters.bias", "is_adapted"} <= weights.keys() else 0
    if size < 2 or not all(((own >= 2) & (own < size)).all() for own in phones.values()):
        raise InputError("is not a primer, or is damaged", RESTORE, path)
    columns = {name: tuple(own.astype(int).tolist()) for name, own in phones.items()}
    is_adapted = bool(weights.pop("is_adapted").any())
    return replace(model, primer=Primer(columns, weights, is_adapted))


def _weights(path: Path) -> dict[str, Floats]:
    return {name: values.astype(np.float32) for name, values in read_tensors(path, RESTORE).items()}
