"""Statistics in a file: a header that says where they came from, and little-endian doubles.

The doubles are the log-likelihood, each phone's matrix of transition counts, and the densities' counts, then their
sums, then their sums of squares.
"""

import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrport.errors import InputError
from asrport.formats.output import write_chunks
from asrport.formats.output_rule import OutputKind, starting_with
from asrport.formats.sealed import SealedFormat
from asrport.formats.text import read_bytes
from asrport.model.acoustic import Model
from asrport.training.statistics import Moments, Statistics

_FILE = SealedFormat("statistics", 1, "run `asrport accumulate` again")
STATISTICS_FILE = OutputKind("a statistics file", starting_with(_FILE.magic))


class Shard(NamedTuple):
    """The origin of a statistics file: shard `number` of `shards`.

    The names are for messages; the corpus is identified by its digest.
    """

    model_name: str
    corpus_name: str
    corpus_digest: str
    number: int
    shards: int


def model_digest(model: Model) -> str:
    """Return a hash that changes with any re-estimation. It is part of the file format, so it must stay as it is."""
    mixtures = model.mixtures
    arrays = mixtures.offsets, mixtures.means, mixtures.variances, *(phone.transitions for phone in model.phones)
    return hashlib.sha256(b"".join(array.astype("<f4").tobytes() for array in arrays)).hexdigest()[:32]


def empty_statistics(model: Model) -> Statistics:
    """Return all-zero statistics in the model's shape."""
    shape, transitions = model.mixtures.means.shape, sum(phone.transitions.size for phone in model.phones)
    return Statistics(Moments(np.zeros(shape[0]), np.zeros(shape), np.zeros(shape)), np.zeros(transitions), 0.0)


def write_statistics(path: Path, statistics: Statistics, model: Model, origin: Shard) -> None:
    """Write one shard's statistics, with the digest of the model that they were accumulated with."""
    header = {"model_digest": model_digest(model), **origin._asdict()}
    moments = statistics.densities
    parts = [statistics.log_likelihood], statistics.transitions, moments.counts, moments.sums, moments.squares
    body = [np.ascontiguousarray(part, "<f8").reshape(-1).view(np.uint8).data for part in parts]
    write_chunks(path, _FILE.pieces(header, body))


def read_statistics(path: Path, model: Model) -> tuple[Statistics, Shard]:
    """Read statistics and their origin. A file that was accumulated with any other model is refused."""
    data = read_bytes(path)
    if not data.startswith(_FILE.magic):
        raise InputError("does not hold statistics", "give the files that `asrport accumulate` wrote", path)
    with _FILE.opened(data, path) as (header, body):
        origin = Shard(*(kind(header[name]) for name, kind in Shard.__annotations__.items()))
        if header["model_digest"] != model_digest(model):
            raise InputError(f"was collected with another model, then called {origin.model_name}", _FILE.remedy, path)
        numbers, empty, shape = np.frombuffer(body, "<f8"), empty_statistics(model), model.mixtures.means.shape
        if not np.isfinite(numbers).all():
            raise ValueError
        ends = np.cumsum([1, len(empty.transitions), shape[0], empty.densities.sums.size])
        [log_likelihood], transitions, counts, sums, squares = np.split(numbers, ends)
        moments = Moments(counts, sums.reshape(shape), squares.reshape(shape))
        return Statistics(moments, transitions, float(log_likelihood)), origin
