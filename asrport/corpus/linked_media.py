"""Finding the recordings that an ELAN file links, even if they have been moved."""

from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath

from asrport.corpus.moved_files import closest_files
from asrport.errors import InputError, some_of
from asrport.formats.annotation.elan import media_links, parse_elan
from asrport.formats.file_names import AUDIO_SUFFIXES, MEDIA_SUFFIXES, exists, locate


def linked_recordings(elan: Path, by_name: Mapping[str, Sequence[Path]]) -> list[Path]:
    """Return the linked files that exist, sound files before videos. Raise InputError if there are none.

    `by_name` has the corpus's recordings under their case-folded stems, for links that broke when files were moved.
    """
    links = media_links(parse_elan(elan), elan)
    beside = elan.with_name(elan.name.removesuffix(".annotations.eaf") or elan.name)  # as SayMore names its files
    files = [beside] if beside.suffix.lower() in MEDIA_SUFFIXES and exists(beside) else []
    rivals: list[Path] = []
    for link in links:
        names = [name for name in link.names if PurePosixPath(name).suffix.lower() in MEDIA_SUFFIXES]
        places = [place for name in names if exists(place := locate(name, [elan.parent]))]
        for name in names if not places else ():
            moved = closest_files(name, by_name.get(PurePosixPath(name).stem.casefold(), ()))
            (places if len(moved) == 1 else rivals).extend(moved)
        files += places[:1]
    if not files and rivals:
        cause = f"its media may be any of {some_of(map(str, dict.fromkeys(rivals)), 3)}"
        raise InputError(cause, "link the right one in ELAN", elan)
    if not files:
        wanted = some_of(dict.fromkeys(link.names[-1] for link in links if link.names))
        cause = f"its media ({wanted}) cannot be found" if wanted else "links no media"
        raise InputError(cause, f"put the recording beside it, with a name such as {elan.stem}.wav", elan)
    return sorted(dict.fromkeys(files), key=lambda file: file.suffix.lower() not in AUDIO_SUFFIXES)
