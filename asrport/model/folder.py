"""Saving and loading a model as a folder of plain files, any of which may be gzipped."""

from collections.abc import Sequence
from pathlib import Path

from asrport.errors import InputError, some_of
from asrport.formats.htk.config import format_config, read_config
from asrport.formats.htk.hmmdefs import HmmSet, parse_hmmdefs
from asrport.formats.htk.hmmdefs_writer import format_hmmdefs, format_matrix, format_numbers
from asrport.formats.output import new_folder, write_bytes
from asrport.formats.output_rule import OutputKind
from asrport.formats.receipts import FILE_MANAGER_FILES
from asrport.formats.staging import folder_content
from asrport.formats.text import read_bytes, read_text
from asrport.frontend.front_end import FrontEnd
from asrport.model import tables
from asrport.model.acoustic import Model
from asrport.model.hmm.projection import Projection
from asrport.model.hmm.state_rows import from_rows, to_rows
from asrport.model.manifest import FORMAT, checksum, format_manifest, read_manifest
from asrport.model.number_files import read_matrix, read_numbers, whole_tokens
from asrport.model.parts import PARTS, VERSION_2_READERS
from asrport.model.tables import RESTORE
from asrport.model.validation import check_model
from asrport.phonetics.lexicon import Lexicon, format_lexicon, read_htk_dictionary

FILES = ("model.toml", "config", "phones.tsv", "trees", "hmmdefs", "counts", "projection", "dict", "learning", *PARTS)
_NEVER_GZIPPED = ("model.toml", "encoder.toml", "config", "phones.tsv")


def other_files(folder: Path, known: Sequence[str]) -> list[str]:
    """Return the names of what a folder holds besides the `known` files, gzipped or not."""
    names = {*known, *(f"{name}.gz" for name in known), *FILE_MANAGER_FILES}
    return sorted(
        entry.name for entry in folder_content(folder) if entry.name.removeprefix("._") not in names or entry.is_dir()
    )


def _has_manifest(folder: Path) -> bool:
    manifests = (folder / "model.toml", folder / "model.toml.gz")
    return any(path.is_file() and FORMAT.encode() in read_bytes(path) for path in manifests)


def is_only_model(folder: Path) -> bool:
    """Return whether the folder holds a model and nothing else."""
    return _has_manifest(folder) and not other_files(folder, FILES)


MODEL_FOLDER = OutputKind("a model", _has_manifest, is_folder=True, extras=lambda folder: other_files(folder, FILES))


def save_model(model: Model, path: Path, compress: bool = False, learning: bytes | None = None) -> None:
    """Check the model and write its folder. An earlier model is replaced in one step, once the new one is complete.

    `learning` is the state that an online learner needs to resume from this very model. No other command reads or keeps
    it.
    """
    check_model(model, path)
    parts = {name: data for name, part in PARTS.items() if (data := part.contents(model)) is not None}
    texts = {
        "model.toml": format_manifest(model, parts),
        "config": format_config(model.front_end.to_config()),
        "phones.tsv": tables.format_phones(model.phones),
        "trees": tables.format_trees(model.trees),
        "counts": format_numbers(model.mixtures.counts[:, None]),
        "dict": format_lexicon(model.lexicon),
    }
    if model.projection is not None:
        texts["projection"] = format_matrix(model.projection.matrix)
    contents = {name: text.encode() for name, text in texts.items()} | {"hmmdefs": format_hmmdefs(_hmm_set(model))}
    contents |= parts
    if learning is not None:
        contents["learning"] = learning
    with new_folder(path, MODEL_FOLDER) as folder:
        for name, data in contents.items():
            write_bytes(folder / (f"{name}.gz" if compress and name not in _NEVER_GZIPPED else name), data)


def _hmm_set(model: Model) -> HmmSet:
    return HmmSet(
        kind="USER",
        dimension=model.mixtures.dimension,
        states=to_rows(model.mixtures),
        named_states={tables.state_name(index): index for index in range(len(model.mixtures))},
        named_transitions={tables.transitions_name(i): phone.transitions for i, phone in enumerate(model.phones)},
        variance_floor=model.variance_floor,
    )


def load_model(path: Path) -> Model:
    """Read a model folder, and check everything that the search and the kernels rely on."""
    _require_model(path)
    manifest = read_manifest(_find(path, "model.toml"))
    version, sizes, settings, history, parts, scorers, checksums, orthography, cmn_prior = manifest
    if unknown := [name for name in parts if name not in PARTS]:
        raise InputError(f"has parts that this release cannot read: {some_of(unknown)}", "upgrade asrport", path)

    def check_count(name: str, what: str, actual: int, expected: int) -> None:
        if actual != expected:
            cause = f"is truncated or damaged: it has {actual} {what} where model.toml says {expected}"
            raise InputError(cause, RESTORE, _find(path, name))

    config = read_config(_untruncated(_find(path, "config")))
    check_count("config", "keys", min(len(config), sizes.config_keys), sizes.config_keys)
    front_end = FrontEnd.from_config(config, _find(path, "config"))
    hmm_set = parse_hmmdefs([whole_tokens(_find(path, "hmmdefs"))])
    check_count("hmmdefs", "states", len(hmm_set.states), sizes.states)
    check_count("hmmdefs", "densities", sum(map(len, hmm_set.states)), sizes.densities)
    names = [tables.state_name(index) for index in range(sizes.states)]
    if hmm_set.variance_floor is None or not names or list(hmm_set.named_states) != names:
        raise InputError("lacks varFloor1, or its states are not s0, s1, ... in order", RESTORE, _find(path, "hmmdefs"))
    phones = tables.read_phones(_find(path, "phones.tsv"), hmm_set.named_transitions)
    check_count("phones.tsv", "phones", len(phones), sizes.phones)
    trees = tables.read_trees(_find(path, "trees"))
    check_count("trees", "questions", len(trees.questions), sizes.questions)
    check_count("trees", "nodes", len(trees.nodes), sizes.nodes)
    entries = read_htk_dictionary(_untruncated(_find(path, "dict")))
    check_count("dict", "words", min(len(entries), sizes.words), sizes.words)
    window = sizes.frames_before, sizes.frames_after
    model = Model(
        front_end=front_end,
        projection=Projection(read_matrix(_find(path, "projection")), *window) if sizes.projected else None,
        phones=phones,
        trees=trees,
        mixtures=from_rows(hmm_set.states, read_numbers(_find(path, "counts"), sizes.densities), sizes.laplacian),
        variance_floor=hmm_set.variance_floor,
        lexicon=Lexicon(entries, {phone.name: phone.ipa for phone in phones if phone.ipa}, orthography=orthography),
        settings=settings,
        history=history,
        scorers=scorers,
        cmn_prior=cmn_prior,
    )
    for name in filter(parts.__contains__, PARTS):
        file = _find(path, name)
        if name in checksums and checksum(read_bytes(file)) != checksums[name]:
            raise InputError("is damaged: its checksum is not the one in model.toml", RESTORE, file)
        model = (VERSION_2_READERS[name] if version == 2 and name in VERSION_2_READERS else PARTS[name].added)(
            model, file
        )
    check_model(model, path)
    return model


def learning_file(path: Path) -> Path | None:
    """Return the path of the online learner's state in a model folder, or None if there is none."""
    return _find(path, "learning") if any((path / name).exists() for name in ("learning", "learning.gz")) else None


def _require_model(path: Path) -> None:
    if not path.exists():
        raise InputError("no such model", "give a folder made by asrport port, train or import", path)
    if not any((path / name).exists() for name in ("model.toml", "model.toml.gz")):
        cause = "is not a model folder, as it has no model.toml" if path.is_dir() else "is a file, not a model folder"
        raise InputError(
            cause, "give a folder made by asrport port or train; for HTK's files, run asrport import", path
        )


def _find(folder: Path, name: str) -> Path:
    """Return the path of a model's file, plain or gzipped. If both exist, they must agree."""
    copies = [path for path in (folder / name, folder / f"{name}.gz") if path.is_file()]
    if not copies:
        raise InputError(f"the model is incomplete: {name} is missing", "copy the whole folder again", folder)
    if len(copies) > 1 and read_bytes(copies[0]) != read_bytes(copies[1]):
        raise InputError(f"{name} and {name}.gz differ", "remove the one that does not belong", folder)
    return copies[0]


def _untruncated(path: Path) -> Path:
    tables.check_whole(read_text(path)[-1:], path)
    return path
