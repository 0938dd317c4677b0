"""A folder with a file for each recording, in which only what we wrote and nobody has edited is replaced."""

import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from hashlib import sha256
from pathlib import Path

from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped, some_of
from asrport.formats.file_names import output_path
from asrport.formats.output import write_bytes
from asrport.formats.output_rule import OutputKind, claim_target
from asrport.formats.receipts import read_receipts, write_receipts
from asrport.formats.staging import clear_abandoned

RECORD = ".asrport-align"
"""Holds the receipts of the files written to a folder. Any other file there is somebody's work."""

SUFFIXES = {
    "eaf": ".eaf",
    "textgrid": ".TextGrid",
    "srt": ".srt",
    "vtt": ".vtt",
    "txt": ".txt",
    "flextext": ".flextext",
}
_OUR_NAMES = "|".join([RECORD, ".{50,80}", *(rf".*\{suffix}" for suffix in [*SUFFIXES.values(), ".tsv"])])
"""A pattern for our files' names as partial files have them, cut to 80 characters or 200 bytes."""


class OutputFolder:
    """A folder of output files that never overwrites a user's work.

    `kind` is a key of `SUFFIXES`. `left_alone` collects the edited or foreign files that were in the way.
    """

    def __init__(self, folder: Path, kind: str) -> None:
        if str(folder) == "-" or (folder.exists() and not folder.is_dir()):
            raise InputError("is not a folder", f"--format {kind} needs one, for a file per recording", folder)
        self.folder, self.kind = folder, kind
        self.left_alone: list[Path] = []

    def path(self, recording: str) -> Path:
        """Return the path of a recording's file."""
        return output_path(self.folder, recording, SUFFIXES[self.kind])

    @cached_property
    def _receipts(self) -> dict[str, list[str]]:
        """The checksums by name. An old record lists CRCs without names: one counts if a single file has it."""
        receipts = read_receipts(record := self.folder / RECORD)
        if list(receipts) == [""]:
            files = (file for suffix in SUFFIXES.values() for file in self.folder.rglob(f"*{suffix}") if file.is_file())
            counts = Counter((crcs := {file: b"%08x" % zlib.crc32(file.read_bytes()) for file in files}).values())
            known = {crc for crc in record.read_bytes().split() if counts[crc] == 1}
            receipts = {self._name(f): [sha256(f.read_bytes()).hexdigest()] * (crcs[f] in known) for f in crcs}
            write_receipts(record, receipts)
        return receipts

    def _name(self, path: Path) -> str:
        return Path(os.path.relpath(path, self.folder)).as_posix()

    def is_ours(self, path: Path) -> bool:
        """Return whether a file has the checksum that this folder records for its name."""
        return path.is_file() and sha256(path.read_bytes()).hexdigest() in self._receipts.get(self._name(path), ())

    def writable(self, utterances: Sequence[Utterance]) -> tuple[Utterance, ...]:
        """`claim` the files of the utterances' recordings, and return the utterances of those that may be written."""
        utterances = list(self._without_echoes(utterances))
        free = self.claim(one.recording for one in utterances)
        return tuple(one for one in utterances if one.recording in free)

    def claim(self, recordings: Iterable[str]) -> set[str]:
        """Claim and return the recordings whose files may be written, and clear away abandoned partial files.

        Raises `InputError` if none may be.
        """
        if not (free := set(filter(self._is_free, dict.fromkeys(recordings)))):
            raise self.refusal()
        for path in (self.folder / RECORD, *map(self.path, free)):
            claim_target(path, OutputKind("a recording's file", Path.is_file, editable=False))
        clear_abandoned({self.folder, *(self.path(name).parent for name in free)}, _OUR_NAMES)
        return free

    def refusal(self) -> InputError:
        """Return the error that lists the files that were in the way."""
        listed = some_of((str(path.relative_to(self.folder)) for path in self.left_alone), 20)
        cause = f"holds files that asrport did not write, or that were edited since: {listed}"
        return InputError(cause, "they are left alone, so choose another folder for -o to have new ones", self.folder)

    def write_each(self, makers: Mapping[str, Callable[[Path], str]], skipped: Skipped) -> int:
        """`write` the text that each recording's function makes for its path. One that fails is added to `skipped`."""
        texts = {}
        for name, make in makers.items():
            try:
                texts[name] = make(self.path(name))
            except InputError as error:
                skipped.add(name, error)
        return self.write(texts) if texts else 0

    def write(self, texts: Mapping[str, str]) -> int:
        """Write each recording's text, unless a user has saved a file there meanwhile. Return the number written."""
        files = {self.path(name): text.encode() for name, text in texts.items() if self._is_free(name)}
        new = {self._name(path): [sha256(data).hexdigest()] for path, data in files.items()}
        new = {name: digests for name, digests in new.items() if digests != self._receipts.get(name)}
        self.folder.mkdir(parents=True, exist_ok=True)
        write_receipts(self.folder / RECORD, {name: new[name] + self._receipts.get(name, []) for name in new})
        for path, data in files.items():  # after a kill here, both the old text and the new are known
            write_bytes(path, data)
        write_receipts(self.folder / RECORD, {name: new[name] for name in new if name in self._receipts})
        self._receipts.update(new)
        return len(files)

    def name_those_left_alone(self, skipped: Skipped) -> None:
        """Add each file that was in the way to `skipped`, with the reason."""
        for path in self.left_alone:
            skipped.add(str(path), "it was edited or is not asrport's, so it is left alone; move it to have a new one")

    def _without_echoes(self, utterances: Sequence[Utterance]) -> Iterator[Utterance]:
        """Drop the duplicates that come from this folder's own ELAN files, if it lies inside the corpus.

        Where the corpus does not otherwise have such a file's recording, the file stands for it.
        """
        folder, names = self.folder.resolve(), {one.recording for one in utterances}
        files = {one.transcript for one in utterances if one.transcript and one.transcript.suffix == ".eaf"}
        inside = {file: real.relative_to(folder) for file in files if (real := file.resolve()).is_relative_to(folder)}
        for one in utterances:
            name = inside[one.transcript].with_suffix("").as_posix() if one.transcript in inside else ""
            if not one.recording.endswith(f"/{name}"):
                yield one
            elif name not in names:
                yield replace(one, recording=name)

    def _is_free(self, recording: str) -> bool:
        if is_taken := (path := self.path(recording)).exists() and not self.is_ours(path):
            self.left_alone.append(path)
        return not is_taken
