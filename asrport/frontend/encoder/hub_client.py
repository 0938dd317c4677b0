"""Requests to the Hugging Face hub for one model, with retries, rate limits and a token that may be stale."""

import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from typing import Literal, TypeVar

from huggingface_hub import HfApi, HfFileMetadata, constants, get_hf_file_metadata, get_session, hf_hub_url
from huggingface_hub.errors import HfHubHTTPError, OfflineModeIsEnabled
from huggingface_hub.utils import build_hf_headers, hf_raise_for_status  # type: ignore[attr-defined]

from asrport.errors import InputError, log

_Result = TypeVar("_Result")

_REFUSED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
_PASSING = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_PAUSES = (1, 2, 4, 8, 8)  # seconds, as in the hub's own client
_LONGEST_PAUSE = 600  # its rate limits count over five minutes
_CONVERTER = "SFconvertbot"
_OFFLINE = (
    "connect to the network and run this again, or copy the encoder's folder from another computer and give it "
    "with --encoder (or, for a model that names its encoder, in ASRPORT_ENCODER)"
)


class HubClient:
    """A reader of one model's files. `on_bytes` is told the size of each piece that arrives."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.on_bytes: Callable[[int], object] = lambda _: None
        self._token: Literal[False] | None = None  # to the hub's client, None is the user's own and False is none

    def metadata(self, revision: str, file: str) -> HfFileMetadata | None:
        """Return a file's commit, size and ETag, or None if the hub does not serve it."""
        url = hf_hub_url(self.name, file, revision=revision)
        try:
            metadata = self._retried(lambda: get_hf_file_metadata(url, token=self._token), unanswered_retries=1)
        except Exception as error:  # which HTTP library raises it depends on the client's version
            if _status(error) in (*_REFUSED, HTTPStatus.NOT_FOUND):
                return None
            if _status(error) == HTTPStatus.TOO_MANY_REQUESTS:
                remedy = "run this again later, or raise the limit with `hf auth login`"
                raise InputError("is not here, and the hub limits your requests", remedy, self.name) from None
            cause = f"is not here, and the hub cannot be reached ({_brief(error)})"
            raise InputError(cause, _OFFLINE, self.name) from None
        if not re.fullmatch(r"[0-9a-f]{40}", metadata.commit_hash or ""):
            cause = f"is not here, and {constants.ENDPOINT} does not answer as the hub does"
            raise InputError(cause, _OFFLINE, self.name)
        return metadata

    def conversion(self) -> str | None:
        """Return the pull request in which the hub's bot offers a pickle as safetensors. Many owners never merge it."""
        with suppress(Exception):  # a mirror has no pull requests
            api = HfApi(token=self._token)
            for request in api.get_repo_discussions(self.name, author=_CONVERTER, discussion_status="open"):
                if request.author == _CONVERTER and request.git_reference:
                    return request.git_reference
        return None

    def read(self, commit: str, file: str, start: int = 0, end: int | None = None) -> bytes:
        """Return a whole file, or a byte range of one. A range resumes where a connection dropped."""
        url, received = hf_hub_url(self.name, file, revision=commit), bytearray()

        def receive() -> None:
            before = len(received)
            try:
                self._receive(url, received, None if end is None else (start + before, end))
                if end is not None and len(received) != end - start:
                    raise OSError("the answer had the wrong length")
            except Exception:
                if end is None or len(received) > end - start:
                    received.clear()
                if len(received) <= before:  # only an attempt that brings nothing counts as a failure
                    raise

        try:
            self._retried(receive)
            while end is not None and len(received) < end - start:
                self._retried(receive)
        except InputError:
            raise
        except Exception as error:
            remedy = "run this again, and it will go on from there"
            raise InputError(f"the download broke off ({_brief(error)})", remedy, self.name) from None
        return bytes(received)

    def _receive(self, url: str, received: bytearray, span: tuple[int, int] | None) -> None:
        headers = build_hf_headers(token=self._token)
        if span:
            headers |= {"Range": f"bytes={span[0]}-{span[1] - 1}", "Accept-Encoding": "identity"}
        timeout = constants.HF_HUB_DOWNLOAD_TIMEOUT
        with get_session().stream("GET", url, headers=headers, follow_redirects=True, timeout=timeout) as response:
            hf_raise_for_status(response)
            if span and response.status_code != HTTPStatus.PARTIAL_CONTENT:
                command = f'hf download {self.name} --include config.json --include "*.safetensors"'
                remedy = f"fetch it whole with `{command}`, and run this again"
                raise InputError("is on a server that does not send parts of files", remedy, self.name)
            for chunk in response.iter_bytes():
                received += chunk
                self.on_bytes(len(chunk))

    def _retried(self, request: Callable[[], _Result], unanswered_retries: int = len(_PAUSES)) -> _Result:
        """Make a request until it succeeds, with growing pauses or those that the server asks for."""
        for retries, pause in enumerate(_PAUSES):
            try:
                return self._with_or_without_token(request)
            except (InputError, OfflineModeIsEnabled):
                raise
            except Exception as error:
                status = _status(error)
                asked = _asked_pause(error.response.headers) if isinstance(error, HfHubHTTPError) else 0
                may_pass = status in _PASSING or status >= 500 if status else retries < unanswered_retries
                if not may_pass or asked > _LONGEST_PAUSE:
                    raise
                if asked:
                    log.info("the hub asks for a pause of %.0f s", asked)
                time.sleep(max(pause, asked))
        return self._with_or_without_token(request)

    def _with_or_without_token(self, request: Callable[[], _Result]) -> _Result:
        """Make a request. The hub refuses a stale token even for a public model, so try that without it."""
        try:
            return request()
        except HfHubHTTPError as error:
            if _status(error) not in _REFUSED or "authorization" not in build_hf_headers(token=self._token):
                raise
        self._token = False
        try:
            result = request()
        except Exception:
            self._token = None
            raise
        log.warning("the hub refused your token, so %s is fetched without it; renew it with `hf auth login`", self.name)
        return result


def _status(error: Exception) -> int | None:
    return error.response.status_code if isinstance(error, HfHubHTTPError) else None


def _asked_pause(headers: Mapping[str, str]) -> float:
    """Return the seconds in the hub's RateLimit header or in Retry-After, which may be a date (RFC 9110), or 0."""
    if limit := re.search(r"\br\s*=\s*0\s*;\s*t\s*=\s*(\d+)", headers.get("ratelimit", "")):
        return int(limit[1]) + 1
    if (after := headers.get("retry-after", "").strip()).isdecimal():
        return int(after)
    return max(0, mktime_tz(date) - time.time()) if (date := parsedate_tz(after)) else 0


def _brief(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
