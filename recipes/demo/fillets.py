"""The Czech dialogue of the game Fish Fillets NG (ALTAR Interactive and the Fillets team, GPL-2+), from Debian."""

import hashlib
import http.client
import io
import lzma
import re
import shutil
import subprocess
import tarfile
import tempfile
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError, log
from asrport.formats.output import new_folder
from asrport.formats.output_rule import OutputKind
from asrport.formats.text import read_text

MIRROR = "https://deb.debian.org/debian"
VERSION = "1.0.1-1.1"
SHA256 = {
    "fillets-ng-data": "25de89afd8b1adf7bcace8290248a6a22c89cd42300317e69000e162c032cf84",
    "fillets-ng-data-cs": "3ecef99b9456f1c80c9625c6f2418642b52d58e7167a46bad7a412db17991b14",
}

_MOST_PACKAGE_BYTES = 200 << 20
_SILENT_SECONDS = 20
_WANTED = re.compile(r".*/fillets-ng/(sound/[\w-]+/cs/[\w-]+\.ogg|script/[\w-]+/\w*dialogs_cs\.lua)")
_STRING = r'\s*"((?:[^"\\\n]|\\.)*)"\s*'
_DIALOGUE = re.compile(rf"^[ \t]*dialogId\({_STRING},{_STRING},{_STRING}\)\s*dialogStr\({_STRING}\)", re.MULTILINE)
_VOICES = {"font_small": "small", "font_big": "big"}


class Line(NamedTuple):
    """`speaker` is None for any but the two main voices, and `audio` for a line that was not recorded."""

    scene: str
    name: str
    speaker: str | None
    text: str
    audio: Path | None


def fetch(folder: Path, mirror: str) -> None:
    """Fill the folder with the Czech clips and scripts, unless an earlier run did."""
    if folder.is_dir():
        return
    log.info("downloading 110 MB, once: Debian's %s", " and ".join(SHA256))
    with new_folder(folder, OutputKind("the demo's speech", Path.is_dir, is_folder=True, editable=False)) as partial:
        for package in SHA256:
            unpack(_by_apt(package) or _from_mirror(package, mirror), partial)


def _by_apt(package: str) -> bytes | None:
    """apt knows the machine's mirror and proxy, and checks what it gets. `download` needs no root."""
    if not shutil.which("apt-get"):
        return None
    command = ["apt-get", "-o", f"Acquire::http::Timeout={_SILENT_SECONDS}", "-o", "Acquire::Retries=0", "download"]
    with tempfile.TemporaryDirectory() as folder:
        failed = subprocess.run([*command, package], cwd=folder, capture_output=True).returncode
        return None if failed else next((file.read_bytes() for file in Path(folder).glob("*.deb")), None)


def _from_mirror(package: str, mirror: str) -> bytes:
    url = f"{mirror}/pool/main/f/fillets-ng-data/{package}_{VERSION}_all.deb"
    try:
        with urllib.request.urlopen(url, timeout=_SILENT_SECONDS) as response:
            data: bytes = response.read(_MOST_PACKAGE_BYTES)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InputError(f"cannot be downloaded ({error})", path=url) from None
    if hashlib.sha256(data).hexdigest() != SHA256[package]:
        raise InputError("has the wrong checksum", path=url)
    return data


def unpack(package: bytes, folder: Path) -> None:
    """Only plain files with the expected kind of name are written, so none can land outside the folder."""
    try:
        with tarfile.open(fileobj=io.BytesIO(_data_archive(package)), mode="r|*") as archive:
            for member in archive:
                if (
                    member.isfile()
                    and (wanted := _WANTED.fullmatch(member.name))
                    and (file := archive.extractfile(member))
                ):
                    (folder / wanted[1]).parent.mkdir(parents=True, exist_ok=True)
                    (folder / wanted[1]).write_bytes(file.read())
    except (tarfile.TarError, lzma.LZMAError, EOFError) as error:
        raise InputError(f"a package cannot be unpacked ({error})") from None


def _data_archive(package: bytes) -> bytes:
    """A .deb is an `ar` archive: a magic line, then members at even offsets, each after a header of 60 bytes."""
    offset = len(b"!<arch>\n")
    while (size := package[offset + 48 : offset + 58].strip()).isdigit():
        start = offset + 60
        if package.startswith(b"data.tar", offset):
            return package[start : start + int(size)]
        offset = start + int(size) + int(size) % 2
    raise InputError("a download is not a Debian package")


def read_dialogue(folder: Path) -> Iterator[Line]:
    """The scripts are searched as text, and never run. Lines with digits or paths are not written as spoken."""
    for script in sorted(folder.glob("script/*/*dialogs_cs.lua")):
        scene = script.parent.name
        for name, font, _, text in _DIALOGUE.findall(read_text(script)):
            if re.search(r"\w", text) and not re.search(r"[\d\\%]", text):
                audio = folder / "sound" / scene / "cs" / f"{name}.ogg"
                yield Line(scene, name, _VOICES.get(font), text, audio if audio.is_file() else None)
