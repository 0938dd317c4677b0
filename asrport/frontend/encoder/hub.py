"""Downloading the tensors in use from the Hugging Face hub, by range requests, into a folder with a file for each."""

import json
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from pathlib import Path

from huggingface_hub import HfApi, constants, get_hf_file_metadata, get_session, hf_hub_url
from huggingface_hub.errors import HfHubHTTPError
from huggingface_hub.utils import build_hf_headers, hf_raise_for_status  # type: ignore[attr-defined]
from tqdm import tqdm

from asrport.errors import InputError, log
from asrport.formats.output import write_bytes
from asrport.frontend.encoder.checkpoint import CONFIG_FILE, CONVERT_PICKLES, parse_architecture, tensors_in_use
from asrport.frontend.encoder.tensors import Tensor, listed_tensors

_WEIGHTS_FILE, _INDEX_FILE = "model.safetensors", "model.safetensors.index.json"
_NOT_SERVED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND)
_CONVERTER = "SFconvertbot"
_ATTEMPTS = 3  # consecutive ones that bring no bytes
_OFFLINE = (
    "connect to the network and run this again, or copy the encoder's folder from another computer and give it "
    "with --encoder (or, for a model that names its encoder, in ASRPORT_ENCODER)"
)


def download(name: str, revision: str, layers: int | None, downloads: Path) -> Path:
    """Download an encoder's first layers, and return their folder in `downloads`, which is named for the commit.

    Mirrors may serve only the main branch, so that is taken if the revision is not available.
    """
    commit = (revision and _commit(name, revision, CONFIG_FILE)) or _commit(name, "main", CONFIG_FILE)
    if not commit:
        remedy = "check the spelling; a private or gated model needs `hf auth login` first"
        raise InputError("is neither a folder nor a model that the Hugging Face hub serves", remedy, name)
    repository = _Repository(name, commit)
    config = repository.read(CONFIG_FILE)
    architecture = parse_architecture(config, layers, name)
    listed = repository.tensors()
    if not listed and (converted := _conversion(name)):
        repository = _Repository(name, converted)
        listed = repository.tensors()
    if not listed:
        cause = "has no safetensors weights on the hub, and a pickle is never loaded, as it could run any code"
        raise InputError(cause, CONVERT_PICKLES, name)
    tensors, folder = tensors_in_use(architecture, listed, name), downloads / repository.commit
    paths = {key: folder / f"{key}.safetensors" for key in tensors}
    wanted = {key: tensor for key, tensor in tensors.items() if not _is_whole(paths[key], key, tensor)}
    if size := sum(tensor.size for tensor in wanted.values()):
        part = "" if len(wanted) == len(tensors) else "the rest of "
        log.info(
            "downloading %s%s up to layer %d: %.0f MB into %s", part, name, architecture.layers, size / 1e6, folder
        )
    hidden = None if log.isEnabledFor(logging.INFO) else True  # None leaves it to whether this is a terminal
    with tqdm(total=size, unit="B", unit_scale=True, leave=False, disable=hidden) as bar:
        repository.on_bytes = bar.update
        for key, tensor in wanted.items():
            write_bytes(paths[key], tensor.header(key) + tensor.stored())
    write_bytes(folder / CONFIG_FILE, config)
    return folder


def _is_whole(path: Path, name: str, tensor: Tensor) -> bool:
    return path.is_file() and path.stat().st_size == len(tensor.header(name)) + tensor.size


def _commit(name: str, revision: str, file: str) -> str | None:
    """Return the commit that a revision stands for, or None if the hub does not serve this file of it."""
    try:
        commit = get_hf_file_metadata(hf_hub_url(name, file, revision=revision)).commit_hash
    except Exception as error:  # which HTTP library raises it depends on the client's version
        if isinstance(error, HfHubHTTPError) and error.response.status_code in _NOT_SERVED:
            return None
        raise InputError(f"is not here, and the hub cannot be reached ({_brief(error)})", _OFFLINE, name) from None
    if not re.fullmatch(r"[0-9a-f]{40}", commit or ""):
        raise InputError(f"is not here, and {constants.ENDPOINT} does not answer as the hub does", _OFFLINE, name)
    return commit


def _conversion(name: str) -> str | None:
    """Return the commit in which the hub's bot offers a model's pickle as safetensors. Many owners never merge it."""
    with suppress(Exception):  # a mirror has no pull requests
        for request in HfApi().get_repo_discussions(name, author=_CONVERTER, discussion_status="open"):
            if request.author == _CONVERTER and request.git_reference:
                return _commit(name, request.git_reference, CONFIG_FILE)
    return None


def _brief(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__


class _Repository:
    def __init__(self, name: str, commit: str) -> None:
        self.name, self.commit = name, commit
        self.on_bytes: Callable[[int], object] = lambda _: None

    def tensors(self) -> dict[str, Tensor]:
        listings = (listed_tensors(partial(self.read, file), f"{self.name}/{file}") for file in self._weight_files())
        return {name: tensor for listing in listings for name, tensor in listing.items()}

    def _weight_files(self) -> list[str]:
        if _commit(self.name, self.commit, _WEIGHTS_FILE):
            return [_WEIGHTS_FILE]
        if not _commit(self.name, self.commit, _INDEX_FILE):
            return []
        try:
            return sorted(set(map(str, json.loads(self.read(_INDEX_FILE))["weight_map"].values())))
        except (ValueError, TypeError, KeyError, AttributeError):
            raise InputError(f"has a broken {_INDEX_FILE}", "choose another encoder", self.name) from None

    def read(self, file: str, start: int = 0, end: int | None = None) -> bytes:
        """Return a whole file, or a byte range of one. A range resumes where a connection dropped."""
        received, failures = bytearray(), 0
        while True:
            before = len(received)
            try:
                self._receive(file, received, None if end is None else (start + before, end))
                if end is None or len(received) == end - start:
                    return bytes(received)
                reason = "the answer had the wrong length"
            except InputError:
                raise
            except Exception as error:
                reason = _brief(error)
            if end is None or len(received) > end - start:
                received.clear()
            failures = 0 if len(received) > before else failures + 1
            if failures == _ATTEMPTS:
                remedy = "run this again, and it will go on from there"
                raise InputError(f"the download broke off ({reason})", remedy, self.name)

    def _receive(self, file: str, received: bytearray, span: tuple[int, int] | None) -> None:
        url, headers = hf_hub_url(self.name, file, revision=self.commit), build_hf_headers()
        if span:
            headers |= {"Range": f"bytes={span[0]}-{span[1] - 1}", "Accept-Encoding": "identity"}
        timeout = constants.HF_HUB_DOWNLOAD_TIMEOUT
        with get_session().stream("GET", url, headers=headers, follow_redirects=True, timeout=timeout) as response:
            hf_raise_for_status(response)
            if span and response.status_code != HTTPStatus.PARTIAL_CONTENT:
                remedy = f"fetch it whole with `hf download {self.name} {CONFIG_FILE} {file}`, and run this again"
                raise InputError("is on a server that does not send parts of files", remedy, self.name)
            for chunk in response.iter_bytes():
                received += chunk
                self.on_bytes(len(chunk))
