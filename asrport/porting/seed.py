"""The bundled seed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrport.errors import InputError
from asrport.frontend.encoder.loading import find_encoder
from asrport.frontend.encoder.source import DEFAULT_ENCODER
from asrport.frontend.encoding import Encoding
from asrport.mapping.borrowing import as_seed
from asrport.mapping.sources import join_sources
from asrport.model.acoustic import Model
from asrport.model.folder import load_model

BUNDLED = Path(__file__).resolve().parents[1] / "seed"
BUNDLED_NEURAL = BUNDLED.with_name("neural_seed")


def load_seed(path: Path | None) -> Model:
    """The model at this path, or the bundled one, ready to lend its phones."""
    return as_seed(load_model(path or BUNDLED))


def load_seeds(paths: Sequence[Path]) -> Model:
    """One seed, or several joined, with their phones tagged by their folders' names."""
    if len(paths) < 2:
        return load_seed(paths[0] if paths else None)
    names = [re.sub(r"[^\w-]", "_", path.resolve().name) for path in paths]
    tags = [name if names.count(name) == 1 else f"{name}-{number}" for number, name in enumerate(names, 1)]
    return join_sources({tag: load_seed(path) for tag, path in zip(tags, paths, strict=True)})


def seed_on_encoder(given: Model | None, name: str | None) -> tuple[Model, Encoding | None]:
    """The seed for an encoder, by default the bundled one's. Where that seed is on cepstra, also the encoder."""
    seed = given or load_seed(BUNDLED_NEURAL)
    own = seed.front_end.encoding
    if own and name is None:
        return seed, None
    source = find_encoder(name or DEFAULT_ENCODER)
    if own and (source.checksum, source.layers) == (own.source.checksum, own.source.layers):
        return replace(seed, front_end=seed.front_end.with_encoding(replace(own, source=source))), None
    if own and given:
        raise InputError(f"the seed is on the encoder {own.source.name}, not {name}", "leave out --encoder")
    seed, encoding = given or load_seed(None), Encoding.of(source)
    seed.front_end.with_encoding(encoding)  # fails now if the two do not go together
    return seed, encoding
