"""Loading seeds, the source models that a new language borrows from: the bundled ones or the user's."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.frontend.encoder.loading import find_encoder
from asrport.frontend.encoder.source import DEFAULT_ENCODER
from asrport.frontend.encoding import Encoding
from asrport.frontend.front_end import DEFAULT_FRONT_END
from asrport.mapping.borrowing import as_seed
from asrport.mapping.sources import join_sources
from asrport.model.acoustic import Model
from asrport.model.folder import load_model
from asrport.model.manifest import read_manifest

BUNDLED = Path(__file__).resolve().parents[1] / "seed"
BUNDLED_NEURAL = BUNDLED.with_name("neural_seed")


def load_seed(path: Path | None) -> Model:
    """Load the model at this path, or the bundled one, ready to be borrowed from."""
    return as_seed(load_model(path or BUNDLED))


def load_seeds(paths: Sequence[Path]) -> Model:
    """Load one seed, or join several with their phones tagged by their folders' names. The default is bundled."""
    if len(paths) < 2:
        return load_seed(paths[0] if paths else None)
    names = [re.sub(r"[^\w-]", "_", path.resolve().name) for path in paths]
    tags = [name if names.count(name) == 1 else f"{name}-{number}" for number, name in enumerate(names, 1)]
    return join_sources({tag: load_seed(path) for tag, path in zip(tags, paths, strict=True)})


def seed_on_encoder(given: Model | None, name: str | None) -> tuple[Model, Encoding | None]:
    """Return the seed to use with the named encoder and, if that seed is on cepstra, the encoding to move it to.

    Without a name, the encoder is the seed's own, or else the default. Without a seed, it is the bundled neural one if
    that is on this encoder, and otherwise the bundled cepstral one.
    """
    seed = given or load_seed(BUNDLED_NEURAL)
    current = seed.front_end.encoding
    if current and name is None:
        return seed, None
    source = find_encoder(name or DEFAULT_ENCODER)
    if current and source.key == current.source.key:
        return replace(seed, front_end=seed.front_end.with_encoding(replace(current, source=source))), None
    if current and given:
        raise InputError(f"the seed is on the encoder {current.source.name}, not {name}", "leave out --encoder")
    seed, encoding = given or load_seed(None), Encoding.of(source)
    seed.front_end.with_encoding(encoding)  # fails now if the two do not go together
    return seed, encoding


def cmn_prior(model: Model) -> Floats | None:
    """Return the model's CMN prior. One made without it takes the bundled seed's, if it has the same cepstra."""
    if model.cmn_prior is None and model.front_end.plain == DEFAULT_FRONT_END:
        return read_manifest(BUNDLED / "model.toml").cmn_prior
    return model.cmn_prior
