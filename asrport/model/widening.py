"""Changing which values of an encoder a model's frames hold, without changing what the model scores."""

from dataclasses import replace

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.errors import InputError
from asrport.frontend.encoding import Encoding
from asrport.model.acoustic import Model
from asrport.model.ctc.network import WIDTH, fits
from asrport.model.ctc.primer import Primer
from asrport.model.hmm.projection import Projection
from asrport.model.tables import RESTORE


def widened(model: Model, encoding: Encoding, rows: Floats) -> Model:
    """The model on frames that end in so many more values, which it passes over."""
    old = model.front_end.encoding
    encoder_projection = (
        rows if old is None or old.encoder_projection is None else np.vstack([old.encoder_projection, rows])
    )
    projection = _projection(model)
    return _on(
        model,
        replace(encoding, encoder_projection=encoder_projection),
        np.pad(projection.by_frame, ((0, 0), (0, 0), (0, len(rows)))),
    )


def with_primer_input(model: Model) -> Model:
    """The model on frames that also hold what its primer's first layer makes of the encoder's output."""
    if model.primer is None or model.front_end.encoding is None:
        return model
    return widened(model, model.front_end.encoding, model.primer.weights["input"].T)


def checked_primer(model: Model) -> Primer | None:
    if (primer := model.primer) is None:
        return None
    shape = (model.front_end.encoding.width if model.front_end.encoding else 0), WIDTH
    if not (fits(primer.weights, primer.size) and primer.weights["input"].shape == shape):
        raise InputError("the model's primer.safetensors does not fit its other files", RESTORE)
    return primer


def primer_columns(model: Model) -> slice | None:
    """Where those values are in a frame, if they are there."""
    encoding = model.front_end.encoding
    if model.primer is None or encoding is None or encoding.encoder_projection is None:
        return None
    rows, own = model.primer.weights["input"].T, model.front_end.plain.dimension
    for first in np.flatnonzero(np.isclose(encoding.encoder_projection, rows[0]).all(axis=1)).tolist():
        if (found := encoding.encoder_projection[first : first + len(rows)]).shape == rows.shape and np.allclose(
            found, rows
        ):
            return slice(own + first, own + first + len(rows))
    return None


def trimmed(model: Model) -> Model:
    """The model on frames without the encoder's values that it passes over, and so without any speller."""
    model = replace(model, speller=None)
    encoding, own, weights = model.front_end.encoding, model.front_end.plain.dimension, _projection(model).by_frame
    if encoding is None or encoding.encoder_projection is None:
        return model
    kept = weights.any(axis=(0, 1)) | (np.arange(weights.shape[2]) < own)
    return _on(
        model, replace(encoding, encoder_projection=encoding.encoder_projection[kept[own:]]), weights[:, :, kept]
    )


def whole_reduction(model: Model) -> Doubles:
    """The one matrix from the encoder's output to the space of the mixtures, for a model that scores nothing else."""
    encoding, own = model.front_end.encoding, model.front_end.plain.dimension
    assert encoding is not None and encoding.encoder_projection is not None
    return _projection(model).matrix[:, own:].astype(np.float64) @ encoding.encoder_projection


def scores_only_encoder(model: Model) -> bool:
    """Whether its mixtures score single frames of a reduced encoder, as those of every model that we make do."""
    encoding, weights = model.front_end.encoding, _projection(model).by_frame
    is_reduced = encoding is not None and encoding.encoder_projection is not None
    return is_reduced and weights.shape[1] == 1 and not weights[:, :, : model.front_end.plain.dimension].any()


def reduced_by(model: Model, rows: Floats) -> Model:
    """The model scoring just what these rows make of the encoder's output."""
    assert model.front_end.encoding is not None
    own = model.front_end.plain.dimension
    weights = np.eye(own + len(rows), dtype=np.float32)[own:, None]
    return _on(model, replace(model.front_end.encoding, encoder_projection=rows), weights)


def _projection(model: Model) -> Projection:
    return model.projection or Projection(np.eye(model.front_end.dimension, dtype=np.float32), 0, 0)


def _on(model: Model, encoding: Encoding, weights: Floats) -> Model:
    projection = replace(_projection(model), matrix=np.ascontiguousarray(weights.reshape(len(weights), -1)))
    return replace(model, front_end=model.front_end.with_encoding(encoding), projection=projection)
