"""Downloading the tensors in use from the Hugging Face hub, by range requests, into a folder with a file for each."""

import hashlib
import json
import logging
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from tqdm import tqdm

from asrport.errors import InputError, log
from asrport.formats.output import write_bytes
from asrport.frontend.encoder.checkpoint import (
    CONFIG_FILE,
    CONVERT_PICKLES,
    Checkpoint,
    parse_architecture,
    tensors_in_use,
)
from asrport.frontend.encoder.hub_client import HubClient
from asrport.frontend.encoder.tensors import Tensor, folder_tensors, listed_tensors

_WEIGHTS_FILE, _INDEX_FILE = "model.safetensors", "model.safetensors.index.json"
_PIECE_BYTES = 1 << 25


def download(name: str, revision: str, layers: int | None, downloads: Path, known: Collection[str]) -> Path:
    """Download and verify an encoder's first layers. Return their folder in `downloads`, named for the commit.

    Mirrors may serve only the main branch, so that is taken if the revision is not available. The weights must have
    one of the `known` checksums, or else agree with the hub's own.
    """
    client = HubClient(name)
    found = (revision and client.metadata(revision, CONFIG_FILE)) or client.metadata("main", CONFIG_FILE)
    if not found:
        remedy = "check the spelling; a private or gated model needs `hf auth login` first"
        raise InputError("is neither a folder nor a model that the Hugging Face hub serves", remedy, name)
    config = client.read(commit := str(found.commit_hash), CONFIG_FILE)
    architecture = parse_architecture(config, layers, name)
    files = _weight_files(client, commit)
    if not files and (request := client.conversion()) and (found := client.metadata(request, CONFIG_FILE)):
        files = _weight_files(client, commit := str(found.commit_hash))
    if not files:
        cause = "has no safetensors weights on the hub, and a pickle is never loaded, as it could run any code"
        raise InputError(cause, CONVERT_PICKLES, name)
    listed = {key: tensor for listing in files.values() for key, tensor in listing.items()}
    tensors, folder = tensors_in_use(architecture, listed, name), downloads / commit
    record = _checksum_record(folder, architecture.layers)
    write_bytes(record, b"")  # until it is filled in, these layers are not used
    for _ in range(2):
        _fetch(client, tensors, folder, architecture.layers)
        local = tensors_in_use(architecture, folder_tensors(folder), folder)
        checksum, copies = Checkpoint(architecture, local).checksum, {tensors[key]: local[key] for key in tensors}
        if checksum in known or all(_agrees(client, commit, *file, copies) for file in files.items()):
            write_bytes(folder / CONFIG_FILE, config)
            write_bytes(record, checksum.encode())
            return folder
        log.warning("the download of %s has the wrong checksum, so it is deleted", name)
        for key in tensors:
            (folder / f"{key}.safetensors").unlink(missing_ok=True)
    remedy = "try another network or mirror, or give a copy of its folder with --encoder or in ASRPORT_ENCODER"
    raise InputError("arrived damaged twice: its checksum is not the hub's", remedy, name)


def is_intact(folder: Path, checkpoint: Checkpoint) -> bool:
    """Return whether weights have the checksum that was recorded, if any. A file that is cut short is an InputError."""
    record = _checksum_record(folder, checkpoint.architecture.layers)
    return checkpoint.checksum == (record.read_text("latin-1") if record.is_file() else checkpoint.checksum)


def _checksum_record(folder: Path, layers: int) -> Path:
    return folder / f"checksum-{layers}"


def _weight_files(client: HubClient, commit: str) -> dict[str, dict[str, Tensor]]:
    """Return the tensors that each of a commit's safetensors files lists."""
    if client.metadata(commit, _WEIGHTS_FILE):
        files = [_WEIGHTS_FILE]
    elif not client.metadata(commit, _INDEX_FILE):
        return {}
    else:
        try:
            files = sorted(set(map(str, json.loads(client.read(commit, _INDEX_FILE))["weight_map"].values())))
        except (ValueError, TypeError, KeyError, AttributeError):
            raise InputError(f"has a broken {_INDEX_FILE}", "choose another encoder", client.name) from None
    return {file: listed_tensors(partial(client.read, commit, file), f"{client.name}/{file}") for file in files}


def _fetch(client: HubClient, tensors: Mapping[str, Tensor], folder: Path, layers: int) -> None:
    paths = {key: folder / f"{key}.safetensors" for key in tensors}
    wanted = {key: tensor for key, tensor in tensors.items() if not _is_whole(paths[key], key, tensor)}
    if size := sum(tensor.size for tensor in wanted.values()):
        part = "" if len(wanted) == len(tensors) else "the rest of "
        log.info("downloading %s%s up to layer %d: %.0f MB into %s", part, client.name, layers, size / 1e6, folder)
    with _progress(client, size):
        for key, tensor in wanted.items():
            write_bytes(paths[key], tensor.header(key) + tensor.stored())


def _is_whole(path: Path, name: str, tensor: Tensor) -> bool:
    header = tensor.header(name)
    if not path.is_file() or path.stat().st_size != len(header) + tensor.size:
        return False
    with path.open("rb") as file:
        return file.read(len(header)) == header


def _agrees(
    client: HubClient, commit: str, file: str, listing: Mapping[str, Tensor], copies: Mapping[Tensor, Tensor]
) -> bool:
    """Whether our `copies` of a file's tensors fit its SHA-256, which is its ETag.

    The hub has no checksum for a part of a file, so the rest must be read too. It is not kept.
    """
    if not (held := sorted((one for one in listing.values() if one in copies), key=lambda one: one.start)):
        return True
    found = client.metadata(commit, file)
    if not (found and found.size and re.fullmatch(r"[0-9a-f]{64}", found.etag or "")):
        log.warning("the server gives no checksum for %s/%s, so the download is not verified", client.name, file)
        return True
    digest, rest = hashlib.sha256(), found.size - sum(tensor.size for tensor in held)
    log.info("reading the other %.0f MB of %s, to verify its checksum", rest / 1e6, file)
    gaps = zip([0, *(one.start + one.size for one in held)], [*(one.start for one in held), found.size], strict=True)
    with _progress(client, rest):
        for (start, end), tensor in zip(gaps, [*held, None], strict=True):
            for piece in range(start, end, _PIECE_BYTES):
                digest.update(client.read(commit, file, piece, min(piece + _PIECE_BYTES, end)))
            digest.update(copies[tensor].stored() if tensor else b"")
    return digest.hexdigest() == found.etag


@contextmanager
def _progress(client: HubClient, size: int) -> Iterator[None]:
    hidden = None if log.isEnabledFor(logging.INFO) else True  # None leaves it to whether this is a terminal
    with tqdm(total=size, unit="B", unit_scale=True, leave=False, disable=hidden) as bar:
        client.on_bytes = bar.update
        yield
