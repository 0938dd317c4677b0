"""Reading the CTC heads of format version 2, which called them the speller and the primer.

That version saved no config and no scorers. It kept the character head's input layer as the last rows of the encoder
projection, and rescored with the phone head if that one's input layer was there too. Those rows stay where they are,
unused, because the model's learning state counts on the size of its frames.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.tensor_file import read_tensors
from asrport.formats.toml import read_toml
from asrport.model.acoustic import Model
from asrport.model.ctc.head import CtcHead, HeldOutResult
from asrport.model.ctc.network import NetworkConfig
from asrport.model.ctc.units import Units
from asrport.model.scorers import ADAPTED_CHARACTERS, ADAPTED_PHONES, BORROWED_PHONES, CtcScorer, Scorer, TaskKind
from asrport.model.tables import RESTORE

_CONFIG = NetworkConfig(width=192, inner=384, taps=5, dilations=(1, 2, 3, 1), stride=2)
_PHONE = "phone "  # starts the name of a phone's columns


def with_speller_file(model: Model, path: Path) -> Model:
    """Return the model with a character head that still lacks its weights, and the scorer for its own task."""
    table = read_toml(path, RESTORE)
    try:
        weight, bonus, slope, offset = (float(table[name]) for name in ("lm_weight", "bonus", "slope", "offset"))
        results = [(row["id"], row["written"], row["heard"]) for row in table.get("held_out", ())]
        units = Units.of(map(str, table["letters"]))
    except (KeyError, TypeError, ValueError):
        cause = "is truncated or damaged: it needs letters, lm_weight, bonus, slope and offset"
        raise InputError(cause, RESTORE, path) from None
    head = CtcHead(_CONFIG, units, (), held_out=tuple(HeldOutResult(*map(str, row)) for row in results))
    scorer = CtcScorer("characters", weight, bonus, 0.0, slope, offset)
    return replace(model, heads={"characters": head}, scorers={"own": scorer})


def with_speller_weights(model: Model, path: Path) -> Model:
    """Return the model with its character head's weights."""
    if "characters" not in model.heads:
        raise InputError("has no speller.toml beside it", RESTORE, path)
    weights = _read_weights(path) | {"input": np.ascontiguousarray(_projection_rows(model)[-_CONFIG.width :].T)}
    return replace(model, heads={"characters": replace(model.heads["characters"], networks=(weights,))})


def with_primer_file(model: Model, path: Path) -> Model:
    """Return the model with its phone head, and the scorers that rescore with it."""
    weights = _read_weights(path)
    if not {"input", "output.bias", "is_adapted"} <= weights.keys() or weights["input"].ndim != 2:
        raise InputError("is not a CTC head on phones, or is damaged", RESTORE, path)
    names = [name for name in sorted(weights) if name.startswith(_PHONE)]
    phone_units = {name.removeprefix(_PHONE): tuple(map(int, weights.pop(name).ravel())) for name in names}
    on_words = ADAPTED_PHONES if weights.pop("is_adapted").any() else BORROWED_PHONES
    units = Units.of(f"unit {column}" for column in range(2, weights["output.bias"].size))
    rows, first = _projection_rows(model), weights["input"][:, 0]
    scorers: dict[TaskKind, Scorer] = {}
    if rows.shape[1] == len(first) and np.isclose(rows, first).all(axis=1).any():
        on_letters = model.spelling and model.word_ngram is None
        scorers = {"own": replace(ADAPTED_CHARACTERS, head="phones") if on_letters else on_words}
        scorers |= {"lm": on_words, "grammar": on_words}
    head = CtcHead(_CONFIG, units, (weights,), phone_units)
    return replace(model, heads={**model.heads, "phones": head}, scorers={**scorers, **model.scorers})


def _projection_rows(model: Model) -> Floats:
    encoding = model.front_end.encoding
    return (
        np.zeros((0, 0), np.float32)
        if encoding is None or encoding.encoder_projection is None
        else encoding.encoder_projection
    )


def _read_weights(path: Path) -> dict[str, Floats]:
    names = {"letters": "output", "letters.bias": "output.bias"}
    return {names.get(name, name): values.astype(np.float32) for name, values in read_tensors(path, RESTORE).items()}
