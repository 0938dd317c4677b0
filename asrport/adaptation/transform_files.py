"""Transforms as files in HTK's syntax. A folder's `transforms.toml` says which model and speakers they are for."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from asrport.adaptation.item_lists import RIGHT_MODEL, class_of_densities, every_density, items_of
from asrport.adaptation.regression import RegressionTree
from asrport.adaptation.transform import Transform
from asrport.arrays import Doubles, Longs
from asrport.errors import InputError, some_of
from asrport.formats.file_names import as_text, locate
from asrport.formats.htk.classes import BaseClasses, format_base_classes
from asrport.formats.htk.transforms import TransformStep, format_transform, read_transform
from asrport.formats.output import new_folder, write_text
from asrport.formats.output_rule import OutputKind
from asrport.formats.text import read_bytes
from asrport.formats.toml import format_toml, read_toml
from asrport.model.acoustic import Model
from asrport.model.folder import other_files

FORMAT = "asrport transforms"
VERSION = 1
MANIFEST = "transforms.toml"
EVERYONE = "*"
"""In place of a speaker's name."""

_GLOBAL, _CLASSES, _ENDING = "global", "classes", ".mllr"
_LARGEST = 1e9
_REMAKE = "copy or make the transforms again"


def model_fingerprint(model: Model) -> str:
    """Return a short hash of the GMMs' sizes, means and variances, which ties transforms to their model."""
    mixtures = model.mixtures
    arrays = mixtures.offsets.astype("<i4"), mixtures.means.astype("<f4"), mixtures.variances.astype("<f4")
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:16]


def _is_only_transforms(folder: Path) -> bool:
    return not other_files(folder, [MANIFEST, _GLOBAL, _CLASSES, *_read_manifest(folder / MANIFEST)[2].values()])


TRANSFORMS_FOLDER = OutputKind("a folder of transforms", _is_only_transforms, is_folder=True)


def save_transforms(
    path: Path, model: Model, model_name: str, classes: RegressionTree, transforms: Iterable[tuple[str, Transform]]
) -> int:
    """Write each speaker's transform, and return how many there are. Their matrices are for the nodes of `classes`."""
    nodes, class_of = np.unique(classes.leaf_of, return_inverse=True)
    whole = BaseClasses(Path(_GLOBAL), [[every_density(model)]])
    parts = BaseClasses(Path(_CLASSES), items_of(model, class_of)) if len(nodes) > 1 else whole
    head = {"format": FORMAT, "version": VERSION, "model": model_name, "fingerprint": model_fingerprint(model)}
    files: dict[str, str] = {}
    taken: set[str] = set()
    with new_folder(path, TRANSFORMS_FOLDER) as folder:
        for base in (whole, parts):
            write_text(folder / base.path, format_base_classes(base.path.name, base.items))
        for speaker, transform in transforms:
            name = _free_name(speaker, taken)
            write_text(folder / name, format_transform(name, _steps(transform, whole, parts, nodes)))
            files[speaker] = name
        if not taken:
            raise InputError("no utterance can be aligned with its transcript", "run `asrport check` on the corpus")
        write_text(folder / MANIFEST, format_toml(head | {"speakers": files}))
    return len(taken)


def _free_name(speaker: str, taken: set[str]) -> str:
    """Return a file name that is safe, and distinct even where case is ignored."""
    stem = "all" if speaker == EVERYONE else re.sub(r"[^\w-]", "_", speaker, flags=re.ASCII)[:150]
    while stem.lower() in taken:
        stem += f"~{len(taken)}"
    taken.add(stem.lower())
    return stem + _ENDING


def _steps(transform: Transform, whole: BaseClasses, parts: BaseClasses, nodes: Longs) -> list[TransformStep]:
    def by_class(kind: str, matrices: Doubles) -> TransformStep:
        distinct, matrix_of = np.unique(matrices[nodes], axis=0, return_inverse=True)
        return TransformStep(kind, parts, distinct, matrix_of.ravel().tolist())

    steps = []
    if transform.constrained is not None:
        steps.append(TransformStep("CMLLR", whole, transform.constrained[None], [0]))
    if transform.means is not None:
        steps.append(by_class("MLLRMEAN", transform.means))
    if transform.variances is not None:
        size = transform.variances.shape[1]
        steps.append(by_class("MLLRVAR", transform.variances[:, :, None] * np.eye(size, size + 1)))
    if transform.covariance is not None:
        steps.append(TransformStep("MLLRCOV", whole, np.pad(transform.covariance, ((0, 0), (0, 1)))[None], [0]))
    return steps


def find_transforms(path: Path, model: Model) -> dict[str, Path]:
    """Return each speaker's transform file. `path` is a folder, `FOLDER/*.EXTENSION`, or one file for `EVERYONE`."""
    is_pattern = path.name.startswith("*.")
    folder = path if path.is_dir() else path.parent
    if not (folder if is_pattern else path).exists():
        raise InputError("no such transforms", "give a folder or file from asrport adapt-mllr or HERest", path)
    if (folder / MANIFEST).is_file():
        name, made_for, files = _read_manifest(folder / MANIFEST)
        if made_for != model_fingerprint(model) and (folder == path or is_pattern or path.name in files.values()):
            raise InputError(f"was made for another model: {name}, as it was then", RIGHT_MODEL, path)
        if folder == path:
            return {speaker: locate(file, [folder]) for speaker, file in files.items()}
    return _htk_files(folder, path.name[1:] if is_pattern else "") if is_pattern or folder == path else {EVERYONE: path}


def _htk_files(folder: Path, ending: str) -> dict[str, Path]:
    by_ending: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in sorted(folder.iterdir()):
        named = path.is_file() and path.name.endswith(ending) and not path.name.startswith(".")
        if named and read_bytes(path)[:40].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n").startswith(b"~a"):
            by_ending[path.suffix][as_text(path.stem)] = path
    if not by_ending:
        raise InputError(f"holds no {ending or 'speaker'} transforms", "make them with asrport adapt-mllr", folder)
    if len(by_ending) > 1:
        remedy = f"choose one, in quotes: '{folder}/*{max(by_ending)}'"
        raise InputError(f"holds several sets of transforms ({some_of(sorted(by_ending))})", remedy, folder)
    return by_ending.popitem()[1]


def _read_manifest(path: Path) -> tuple[str, str, dict[str, str]]:
    """Return the model's name and fingerprint, and each speaker's file."""
    manifest = read_toml(path, _REMAKE)
    version, files = manifest.get("version"), manifest.get("speakers")
    if isinstance(version, int) and version > VERSION:
        raise InputError(f"has format version {version}, and this release reads {VERSION}", "upgrade asrport", path)
    if manifest.get("format") != FORMAT or not isinstance(version, int) or not (files and isinstance(files, dict)):
        raise InputError("is truncated or damaged", _REMAKE, path)
    names = {speaker: Path(str(file).replace("\0", "")).name for speaker, file in files.items()}
    return str(manifest.get("model")), str(manifest.get("fingerprint")), names


class TransformReader:
    """A reader of one model's transform files. It caches the base classes, which speakers share."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._classes: list[tuple[BaseClasses, Longs]] = []

    def _class_of(self, classes: BaseClasses) -> Longs:
        for known, class_of in self._classes:
            if known.items == classes.items:
                return class_of
        self._classes.append((classes, class_of_densities(self.model, classes)))
        return self._classes[-1][1]

    def read(self, path: Path) -> Transform:
        """Read a chain of transforms, and compose it into one.

        As in HTK, each step acts on the frames, means or variances that its parent gives.
        """
        size = self.model.mixtures.dimension
        steps = read_transform(path, size)
        used = np.array([np.array(step.matrix_of)[self._class_of(step.classes)] for step in steps])
        combinations, leaf_of = np.unique(used, axis=1, return_inverse=True)
        frames, count = np.eye(size, size + 1), combinations.shape[1]
        means, scales = np.tile(frames, (count, 1, 1)), np.ones((count, size))
        for step, chosen in zip(steps, combinations, strict=True):
            matrices = step.matrices[chosen]
            if step.kind in ("CMLLR", "MLLRCOV"):
                if (matrices != matrices[0]).any():
                    cause = f"has a {step.kind} transform for each class, but frames can only be moved as a whole"
                    raise InputError(cause, "estimate it with one global class", path)
                frames = _after(matrices[0], frames)
            if step.kind in ("MLLRMEAN", "MLLRCOV"):
                means = _after(matrices, means)
            if step.kind == "MLLRVAR":
                scales *= matrices.diagonal(0, 1, 2)
        if not (scales.min() > 0 and all(np.abs(part).max() < _LARGEST for part in (frames, means, scales))):
            raise InputError(f"holds a number beyond {_LARGEST:g}, or a variance that is not positive", _REMAKE, path)
        moves_frames = any(step.kind in ("CMLLR", "MLLRCOV") for step in steps)
        return Transform(
            RegressionTree((-1,) * count, leaf_of.ravel()), frames if moves_frames else None, means, scales
        )


def _after(outer: Doubles, inner: Doubles) -> Doubles:
    """Return the [A b] that applies `inner` and then `outer`."""
    result = outer[..., :-1] @ inner
    result[..., -1] += outer[..., -1]
    return result
