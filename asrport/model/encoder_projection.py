"""Changing which of an encoder's values a model's frames hold, without changing what its GMMs score."""

from dataclasses import replace

import numpy as np

from asrport.arrays import Doubles, Floats
from asrport.frontend.encoding import Encoding
from asrport.model.acoustic import Model
from asrport.model.hmm.projection import Projection


def widened(model: Model, encoding: Encoding, rows: Floats) -> Model:
    """Return the model with more rows in its encoder projection, whose values its GMMs ignore."""
    old = model.front_end.encoding
    matrix = rows if old is None or old.encoder_projection is None else np.vstack([old.encoder_projection, rows])
    weights = np.pad(_projection(model).by_frame, ((0, 0), (0, 0), (0, len(rows))))
    return _with_matrices(model, replace(encoding, encoder_projection=matrix), weights)


def deepened(model: Model, encoding: Encoding) -> Model:
    """Return the model on an encoding whose frames are its own followed by more values, which it ignores so far."""
    old = model.front_end.encoding
    assert old is not None and old.encoder_projection is not None
    more = encoding.width - old.width
    heads = {
        kind: replace(
            head, networks=tuple({**one, "input": np.pad(one["input"], ((0, more), (0, 0)))} for one in head.networks)
        )
        for kind, head in model.heads.items()
    }
    encoding = replace(encoding, encoder_projection=np.pad(old.encoder_projection, ((0, 0), (0, more))))
    return replace(model, front_end=model.front_end.with_encoding(encoding), heads=heads)


def trimmed(model: Model) -> Model:
    """Return the model without the rows of its encoder projection that its GMMs ignore."""
    encoding, plain, weights = model.front_end.encoding, model.front_end.plain.dimension, _projection(model).by_frame
    if encoding is None or encoding.encoder_projection is None:
        return model
    kept = weights.any(axis=(0, 1)) | (np.arange(weights.shape[2]) < plain)
    rows = encoding.encoder_projection[kept[plain:]]
    return _with_matrices(model, replace(encoding, encoder_projection=rows), weights[:, :, kept])


def whole_projection(model: Model) -> Doubles:
    """Return the one matrix from the encoder's output to the GMMs' space, for a model that scores nothing else."""
    encoding, plain = model.front_end.encoding, model.front_end.plain.dimension
    assert encoding is not None and encoding.encoder_projection is not None
    return _projection(model).matrix[:, plain:].astype(np.float64) @ encoding.encoder_projection


def scores_only_encoder(model: Model) -> bool:
    """Return whether the GMMs score single projected frames of an encoder, as in every neural model that we make."""
    encoding, weights = model.front_end.encoding, _projection(model).by_frame
    is_projected = encoding is not None and encoding.encoder_projection is not None
    return is_projected and weights.shape[1] == 1 and not weights[:, :, : model.front_end.plain.dimension].any()


def projected_by(model: Model, rows: Floats) -> Model:
    """Return the model whose GMMs score just what these rows make of the encoder's output."""
    assert model.front_end.encoding is not None
    plain = model.front_end.plain.dimension
    weights = np.eye(plain + len(rows), dtype=np.float32)[plain:, None]
    return _with_matrices(model, replace(model.front_end.encoding, encoder_projection=rows), weights)


def _projection(model: Model) -> Projection:
    return model.projection or Projection(np.eye(model.front_end.dimension, dtype=np.float32), 0, 0)


def _with_matrices(model: Model, encoding: Encoding, weights: Floats) -> Model:
    projection = replace(_projection(model), matrix=np.ascontiguousarray(weights.reshape(len(weights), -1)))
    return replace(model, front_end=model.front_end.with_encoding(encoding), projection=projection)
