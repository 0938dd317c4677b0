"""A CTC head's two files: its config and units as TOML, and its weights as safetensors."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

import numpy as np

from asrport.errors import InputError
from asrport.formats.tensor_file import format_tensors, read_tensors
from asrport.formats.toml import format_toml, read_toml
from asrport.model.ctc.head import CtcHead, HeldOutResult
from asrport.model.ctc.network import NetworkConfig, Weights
from asrport.model.ctc.units import Units
from asrport.model.tables import RESTORE


def format_head(head: CtcHead) -> bytes:
    """Return the TOML file, which has everything but the weights."""
    table = {"units": head.units.symbols, "config": asdict(head.config), "phone_units": dict(head.phone_units)}
    return format_toml(table | {"held_out": [result._asdict() for result in head.held_out]}).encode()


def read_head(path: Path) -> CtcHead:
    """Return the head that a TOML file describes, still without its networks."""
    table = read_toml(path, RESTORE)
    try:
        sizes = {name: int(table["config"][name]) for name in ("width", "inner", "taps", "stride")}
        config = NetworkConfig(dilations=tuple(map(int, table["config"]["dilations"])), **sizes)
        phone_units = {name: tuple(map(int, columns)) for name, columns in table["phone_units"].items()}
        held_out = tuple(HeldOutResult(*(str(row[key]) for key in HeldOutResult._fields)) for row in table["held_out"])
        return CtcHead(config, Units.of(map(str, table["units"])), (), phone_units, held_out)
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        cause = "is truncated or damaged: it needs units, config, phone_units and held_out"
        raise InputError(cause, RESTORE, path) from None


def format_networks(head: CtcHead) -> bytes:
    """Return the safetensors file, with names such as `0/input`. Half precision is used where it loses nothing."""
    tensors = {f"{n}/{name}": values for n, weights in enumerate(head.networks) for name, values in weights.items()}
    halves = {name: values.astype(np.float16) for name, values in tensors.items()}
    return format_tensors(tensors | {name: half for name, half in halves.items() if (half == tensors[name]).all()})


def read_networks(path: Path) -> tuple[Weights, ...]:
    """Return the weights of each network in a safetensors file."""
    networks: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for key, values in sorted(read_tensors(path, RESTORE).items()):
        number, _, name = key.partition("/")
        networks[number][name] = values.astype(np.float32)
    return tuple(networks.values())
