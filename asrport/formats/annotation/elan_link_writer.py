"""The links from an ELAN file to its media, for the folder in which it is written.

ELAN tries the absolute address and then the relative one, and writes both without escaping them.
"""

import os
import re
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote
from xml.etree.ElementTree import Element

from asrport.errors import log
from asrport.formats.file_names import as_text, exists, locate

_LINKS = {"MEDIA_DESCRIPTOR": "MEDIA_URL", "LINKED_FILE_DESCRIPTOR": "LINK_URL"}
_NOT_IN_XML = re.compile(r"[\x00-\x1f\udc80-\udcff]")
_MIME_TYPES = {
    **dict.fromkeys((".wav", ".wave"), "audio/x-wav"),
    **dict.fromkeys((".mp4", ".m4v"), "video/mp4"),
    **dict.fromkeys((".mpg", ".mpeg"), "video/mpeg"),
    **dict.fromkeys((".avi", ".mkv", ".webm", ".mts", ".m2ts", ".ts", ".wmv", ".3gp"), "video/*"),
    ".mov": "video/quicktime",
}


def link_media(header: Element, recording: Path, offset: float, old_folder: Path, new_folder: Path) -> None:
    """Rewrite media links that worked from `old_folder` for `new_folder`, and link the recording if none does."""
    moved, is_linked = {}, False
    for tag, key in _LINKS.items():
        for link in header.iterfind(tag):
            if file := _linked_file(link, key, recording, old_folder):
                moved[link.get(key)] = _absolute_url(file)
                link.attrib.update({key: _absolute_url(file), f"RELATIVE_{key}": _relative_url(file, new_folder)})
                is_linked |= file == recording
    for link in header:
        link.attrib.update(
            {key: moved[url] for key in ("EXTRACTED_FROM", "ASSOCIATED_WITH") if (url := link.get(key, "")) in moved}
        )
    if not is_linked:
        attributes = {
            "MEDIA_URL": _absolute_url(recording),
            "MIME_TYPE": _MIME_TYPES.get(recording.suffix.lower(), "audio/*"),
            "RELATIVE_MEDIA_URL": _relative_url(recording, new_folder),
        }
        attributes |= {"TIME_ORIGIN": str(round(1000 * offset))} if offset else {}
        # The first is the one that ELAN plays, which a link that leads nowhere must not be.
        working = [place for place, link in enumerate(header, 1) if link.get("MEDIA_URL") in moved.values()]
        header.insert(max(working, default=0), Element("MEDIA_DESCRIPTOR", attributes))


def _linked_file(link: Element, key: str, recording: Path, folder: Path) -> Path | None:
    """The recording if the link has its name, or else a file at the relative address or beside the recording."""
    urls = [link.get(each, "").replace("\\", "/") for each in (f"RELATIVE_{key}", key)]
    urls = [
        as_text(form).removeprefix("file:")
        for url in urls
        if url
        for form in (url, unquote(url, errors="surrogateescape"))
    ]
    names = [PurePosixPath(url).name for url in urls]
    places = [locate(url, [folder]) for url in urls if not url.startswith("/")]
    places += [locate(name, [folder, recording.parent]) for name in names]
    file = next((place for place in places if exists(place) and place.is_file()), None)
    if file is None:
        return recording if as_text(recording.name).casefold() in map(str.casefold, names) else None
    return recording if file.samefile(recording) else file


def _real(file: Path) -> Path:
    """Resolve the file's folder. It may be reached through a link, and `..` would then lead somewhere else."""
    return file.parent.resolve() / file.name


def _written(path: Path) -> str:
    """Return the path as the disk spells it, whatever the locale. Bytes that XML cannot hold are escaped."""
    name = os.fsencode(path.as_posix()).decode(errors="surrogateescape")
    written = _NOT_IN_XML.sub(lambda found: quote(found[0], errors="surrogateescape"), name)
    if written != name:
        log.warning("%s has a name that is not plain UTF-8, so ELAN may not find it; rename it", as_text(path.name))
    return written


def _absolute_url(file: Path) -> str:
    path = _written(_real(file))
    return f"file:{path}" if path.startswith("//") else f"file:///{path.lstrip('/')}"


def _relative_url(file: Path, folder: Path) -> str:
    try:
        path = _written(Path(os.path.relpath(_real(file), folder.resolve())))
    except ValueError:  # on another drive
        return f"./{_written(Path(file.name))}"
    return path if path.startswith("../") else f"./{path}"
