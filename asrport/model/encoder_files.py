"""A model's `encoder.toml`, which names its pretrained encoder, and `reduction`, the encoder projection's matrix."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from asrport.errors import InputError
from asrport.formats.htk.hmmdefs_writer import format_matrix
from asrport.formats.toml import format_toml, read_toml
from asrport.frontend.encoder.source import EncoderSource
from asrport.frontend.encoding import Encoding
from asrport.model.acoustic import Model
from asrport.model.number_files import read_matrix
from asrport.model.tables import RESTORE

_KEYS = {"name": str, "revision": str, "checksum": str, "layers": int, "width": int, "centre": float}


def format_encoder(model: Model) -> bytes | None:
    """Return the bytes of `encoder.toml`, or None if the model has no encoder."""
    if (encoding := model.front_end.encoding) is None:
        return None
    fields = {key: value for key, value in asdict(encoding.source).items() if value or key != "inner_layer"}
    return format_toml(fields | {"width": encoding.width, "centre": encoding.centre}).encode()


def with_encoder_file(model: Model, path: Path) -> Model:
    """Return the model with the encoder that `encoder.toml` names in its front end."""
    fields = read_toml(path, RESTORE)
    is_whole = {key: type(value) for key, value in fields.items()} in (_KEYS, _KEYS | {"inner_layer": int})
    if not (is_whole and 0 <= fields["centre"] <= 1 and 0 <= fields.get("inner_layer", 0) < fields["layers"]):
        raise InputError(f"is truncated or damaged: it must have {', '.join(_KEYS)}", RESTORE, path)
    width, centre = fields.pop("width"), fields.pop("centre")
    return replace(model, front_end=model.front_end.with_encoding(Encoding(EncoderSource(**fields), width, centre)))


def format_reduction(model: Model) -> bytes | None:
    """Return the encoder projection in HTK's matrix syntax, or None if the model has none."""
    encoding = model.front_end.encoding
    return (
        None
        if encoding is None or encoding.encoder_projection is None
        else format_matrix(encoding.encoder_projection).encode()
    )


def with_reduction_file(model: Model, path: Path) -> Model:
    """Return the model with the encoder projection read from `path`. Its encoder must be set already."""
    encoding, matrix = model.front_end.encoding, read_matrix(path)
    if encoding is None or matrix.shape[1] != encoding.width or not np.isfinite(matrix).all():
        raise InputError("does not fit the encoder that encoder.toml names", RESTORE, path)
    return replace(model, front_end=model.front_end.with_encoding(replace(encoding, encoder_projection=matrix)))
