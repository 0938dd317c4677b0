"""Finding the recordings that an ELAN file links, even if they have been moved."""

from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from asrport.errors import InputError, some_of
from asrport.formats.annotation.elan import media_links, parse_elan
from asrport.formats.file_names import AUDIO_SUFFIXES, MEDIA_SUFFIXES, exists, locate


def linked_recordings(elan: Path, by_name: Mapping[str, Sequence[Path]]) -> list[Path]:
    """Return the linked files that exist, sound files before videos. Raise InputError if there are none.

    `by_name` has the corpus's recordings under their case-folded stems, for links that broke when files were moved.
    """
    links = media_links(parse_elan(elan), elan)
    files: list[Path] = []
    for link in links:
        names = [name for name in link.names if PurePosixPath(name).suffix.lower() in MEDIA_SUFFIXES]
        places = [place for name in names if exists(place := locate(name, [elan.parent]))]
        moved = [same[0] for name in names if len(same := by_name.get(PurePosixPath(name).stem.casefold(), ())) == 1]
        files += (places or moved)[:1]
    if not files:
        wanted = some_of(dict.fromkeys(link.names[-1] for link in links if link.names))
        cause = f"its media ({wanted}) cannot be found" if wanted else "links no media"
        raise InputError(cause, f"put the recording beside it, with a name such as {elan.stem}.wav", elan)
    return sorted(files, key=lambda file: file.suffix.lower() not in AUDIO_SUFFIXES)
