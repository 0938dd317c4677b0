"""A folder with a file for each recording, in which only what we wrote and nobody has edited is replaced."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped, some_of
from asrport.formats.output import write_bytes
from asrport.formats.staging import clear_abandoned

CHECKSUMS = ".asrport-align"
"""Lists the checksums of the files written to a folder. Any other file there is somebody's work."""

SUFFIXES = {"eaf": ".eaf", "textgrid": ".TextGrid", "srt": ".srt", "vtt": ".vtt", "txt": ".txt"}
_OUR_NAMES = "|".join([CHECKSUMS, ".{80}", *(rf".*\{suffix}" for suffix in [*SUFFIXES.values(), ".tsv"])])
"""A pattern for our files' names as partial files have them, cut to 80 characters."""


class OutputFolder:
    """A folder of output files that never overwrites a user's work.

    `kind` is a key of `SUFFIXES`. `left_alone` collects the edited or foreign files that were in the way.
    """

    def __init__(self, folder: Path, kind: str) -> None:
        if str(folder) == "-" or (folder.exists() and not folder.is_dir()):
            raise InputError(
                "is not a folder", f"--format {kind} writes a file for each recording, so give one", folder
            )
        self.folder, self.kind = folder, kind
        self.left_alone: list[Path] = []

    def path(self, recording: str) -> Path:
        """Return the path of a recording's file."""
        return self.folder / f"{recording}{SUFFIXES[self.kind]}"

    @cached_property
    def _ours(self) -> set[bytes]:
        listing = self.folder / CHECKSUMS
        return set(listing.read_bytes().split()) if listing.is_file() else set()

    def is_ours(self, path: Path) -> bool:
        """Return whether the file's checksum is among those recorded for this folder."""
        return path.is_file() and _checksum(path.read_bytes()) in self._ours

    def writable(self, utterances: Sequence[Utterance]) -> tuple[Utterance, ...]:
        """Return the utterances whose recordings' files may be written, and clear away abandoned partial files.

        Raises `InputError` if none may be.
        """
        utterances = self._without_echoes(utterances)
        free = set(filter(self._is_free, dict.fromkeys(one.recording for one in utterances)))
        if not free:
            raise self.refusal()
        clear_abandoned({self.folder, *(self.path(name).parent for name in free)}, _OUR_NAMES)
        return tuple(one for one in utterances if one.recording in free)

    def check_apart(self, other: Path, utterances: Sequence[Utterance]) -> None:
        """Refuse another output of the same run that would take the place of one of these."""
        paths = {self.folder / CHECKSUMS, *(self.path(one.recording) for one in utterances)}
        if any(path.name == other.name and path.resolve() == other.resolve() for path in paths):
            raise InputError("is named for two outputs", "give each its own name", other)

    def refusal(self) -> InputError:
        """Return the error that lists the files that were in the way."""
        listed = some_of((str(path.relative_to(self.folder)) for path in self.left_alone), 20)
        cause = f"holds files that asrport did not write, or that were edited since: {listed}"
        return InputError(cause, "they are left alone, so choose another folder for -o to have new ones", self.folder)

    def write(self, texts: Mapping[str, str]) -> int:
        """Write each recording's text, unless a user has saved a file there meanwhile. Return the number written."""
        files = {name: text.encode() for name, text in texts.items() if self._is_free(name)}
        if files:
            self._ours.update(map(_checksum, files.values()))
            write_bytes(self.folder / CHECKSUMS, b"\n".join(sorted(self._ours)) + b"\n")  # first, in case of a kill
        for name, data in files.items():
            write_bytes(self.path(name), data)
        return len(files)

    def name_those_left_alone(self, skipped: Skipped) -> None:
        """Add each file that was in the way to `skipped`, with the reason."""
        for path in self.left_alone:
            skipped.add(str(path), "it was edited or is not asrport's, so it is left alone; move it to have a new one")

    def _without_echoes(self, utterances: Sequence[Utterance]) -> list[Utterance]:
        """Drop the duplicates that come from this folder's own ELAN files, if it lies inside the corpus.

        Where the corpus does not otherwise have such a file's recording, the file stands for it.
        """
        folder, names = self.folder.resolve(), {one.recording for one in utterances}
        files = {one.transcript for one in utterances if one.transcript and one.transcript.suffix == ".eaf"}
        inside = {file: real.relative_to(folder) for file in files if (real := file.resolve()).is_relative_to(folder)}
        kept = []
        for one in utterances:
            name = inside[one.transcript].with_suffix("").as_posix() if one.transcript in inside else ""
            if not one.recording.endswith(f"/{name}"):
                kept.append(one)
            elif name not in names:
                kept.append(replace(one, recording=name))
        return kept

    def _is_free(self, recording: str) -> bool:
        path = self.path(recording)
        if path.exists() and not self.is_ours(path):
            self.left_alone.append(path)
            return False
        return True


def _checksum(data: bytes) -> bytes:
    return b"%08x" % zlib.crc32(data)
