"""The front end and projection that an HTK model's config, parameter kind and input transform add up to."""

from pathlib import Path

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError, log
from asrport.formats.htk.config import read_config
from asrport.formats.htk.hmmdefs import HmmSet, InputTransform, read_input_transform
from asrport.frontend.front_end import FrontEnd
from asrport.model.hmm.projection import Projection

_STORAGE = {"C", "K"}
_ADDED_ON_LOADING = {"D", "A", "T", "N", "Z"}


def _parts(kind: str) -> set[str]:
    return set(kind.upper().split("_")) - _STORAGE


def imported_features(hmm_set: HmmSet, path: Path) -> tuple[FrontEnd, Projection | None]:
    """Return the front end and projection of an HTK model whose config is at `path`.

    The config may be HCopy's, which often leaves deltas and CMN to the program that loads its files.
    """
    config = read_config(path)
    transform = hmm_set.input_transform
    if name := config.pop("MATTRANFN", None):
        transform = transform or read_input_transform(Path(name) if Path(name).is_file() else path.parent / name)
    wanted = transform.kind if transform and not transform.before_deltas else hmm_set.kind
    if wanted not in ("", "USER"):
        given = config.get("TARGETKIND", wanted)
        if (difference := _parts(given) ^ _parts(wanted)) - _ADDED_ON_LOADING:
            cause = f"TARGETKIND is {given}, but the model was trained on {wanted}"
            raise InputError(cause, "give the config that made the model's features", path)
        if difference:
            log.warning("%s: TARGETKIND is %s; the model's %s is used", path, given, wanted)
        config["TARGETKIND"] = wanted
    front_end = FrontEnd.from_config(config, path)
    return front_end, None if transform is None else Projection(_matrix(transform, front_end, path), 0, 0)


def _matrix(transform: InputTransform, front_end: FrontEnd, path: Path) -> Floats:
    """Return the transform's matrix for whole frames. Deltas are linear, so one before them repeats for each order."""
    if not transform.before_deltas:
        return transform.matrix
    parts = _parts(front_end.kind)
    if "N" in parts or {"E", "Z"} <= parts:
        cause = f"an input transform with <PREQUAL> is not supported for {front_end.kind}"
        raise InputError(cause, "use a kind without _N, and without _E if it has _Z", path)
    orders = front_end.dimension // front_end.static_dimension
    return np.kron(np.eye(orders), transform.matrix).astype(np.float32)
