"""Writing the features of utterances as HTK parameter files, as HCopy does."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from asrport.arrays import Floats
from asrport.corpus.features import Features, extract
from asrport.corpus.frame_source import FrameSource
from asrport.corpus.htk_lists import listed_in
from asrport.corpus.naming import safe_file_name
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped, log
from asrport.formats.file_names import as_file, exists, made_unique, output_path
from asrport.formats.htk.config import read_config
from asrport.formats.htk.parameter_kind import ParameterKind
from asrport.formats.htk.parameters import Parameters, holds_parameters, write_parameters
from asrport.formats.htk.script import read_script
from asrport.formats.output_rule import OutputKind, claim_target, output_guard
from asrport.frontend.front_end import FrontEnd
from asrport.frontend.settings import parse_truth
from asrport.workers.job import Job
from asrport.workers.threads import batches

_SUFFIXES = {"MFCC": ".mfc", "PLP": ".plp", "FBANK": ".fbk"}
_FILES_PER_TASK = 8

PARAMETER_FILE = OutputKind("a parameter file", holds_parameters)
_ONE_OF_MANY = replace(PARAMETER_FILE, editable=False)  # copies of a corpus's worth could fill the disk


@dataclass(frozen=True)
class FeatureWriter:
    """A front end and the options for saving its features. With `project`, they pass through it and become USER."""

    front_end: FrontEnd
    project: Callable[[Floats], Floats] | None = None
    compressed: bool = False
    checksum: bool = False

    @classmethod
    def from_configs(cls, paths: Sequence[Path]) -> Self:
        """Return the writer that HTK config files describe. Later files override earlier ones.

        As in HTK, there is a checksum unless SAVEWITHCRC = F.
        """
        config = {key: value for path in paths for key, value in read_config(path).items()}
        place = paths[0] if len(paths) == 1 else None
        front_end = FrontEnd.from_config(config, place)
        if config.get("TARGETFORMAT", "HTK").upper() != "HTK":
            raise InputError(f"TARGETFORMAT is {config['TARGETFORMAT']}", "only HTK can be written", place)
        stored = ParameterKind.parse(config["TARGETKIND"])
        compressed = parse_truth("SAVECOMPRESSED", config.get("SAVECOMPRESSED", "F"), place)
        checksum = parse_truth("SAVEWITHCRC", config.get("SAVEWITHCRC", "T"), place)
        return cls(front_end, None, compressed or "C" in stored, checksum or "K" in stored)

    @property
    def kind(self) -> ParameterKind:
        """The HTK parameter kind of the files written."""
        return ParameterKind("USER") if self.project else self.front_end.settings.kind

    def for_unknown_speakers(self, sources: Sequence[Path]) -> Self:
        """Return the writer for files whose speakers are not known.

        If CMN needs the speaker's mean, it is left to the reader, since a file's own could not be put back.
        """
        if not self.front_end.centres_by_speaker or any(map(holds_parameters, sources)):
            return self
        if self.project is None:
            settings = replace(self.front_end.settings, kind=self.kind.without("Z"))
            return replace(self, front_end=replace(self.front_end, settings=settings))
        if len(sources) == 1:
            log.warning("this file's mean stands in for the speaker's; for short files, give the whole corpus")
        return self

    def write(self, frames: Floats, target: Path) -> None:
        """Write one utterance's frames as a parameter file, through `project` if there is one."""
        frames = self.project(frames) if self.project else frames
        parameters = Parameters(frames, self.kind, self.front_end.nominal_step)
        write_parameters(target, parameters, self.compressed, self.checksum)


def write_one(writer: FeatureWriter, audio: Path, target: Path) -> None:
    """Compute one file's features, with per-utterance CMN if the kind has _Z, and write them to `target`."""
    with as_file(audio) as file:
        frames = FrameSource(writer.front_end).centred(Utterance(audio.stem, file, "", None, audio.stem))
    writer.write(frames, target)


def targets_in(folder: Path, utterances: Sequence[Utterance], kind: ParameterKind) -> dict[str, Path]:
    """Return each utterance's output path, by id. A whole recording keeps its relative path; a segment uses its id."""
    if folder.exists() and not folder.is_dir():
        raise InputError("is not a folder", "a corpus gives many files, so name a folder for them", folder)
    uses = Counter(utterance.recording for utterance in utterances)
    parts = [utt.recording.split("/") if uses[utt.recording] == 1 else [utt.id] for utt in utterances]
    names = made_unique(["/".join(safe_file_name(part) or "_" for part in name) for name in parts])
    suffix = _SUFFIXES.get(kind.base, ".fea")
    return {utt.id: output_path(folder, name, suffix) for utt, name in zip(utterances, names, strict=True)}


def read_pairs(script: Path, skipped: Skipped) -> tuple[list[Utterance], dict[str, Path]]:
    """Read an HCopy script of source and target pairs. Return its utterances, and their targets by id."""
    waiting: dict[str, deque[Path]] = defaultdict(deque)
    entries = read_script(script)
    for entry in dict.fromkeys(entries):
        if entry.target is None:
            raise InputError(f"{entry.name} has no target", "write one after it, or give a folder as OUT", script)
        waiting[entry.name].append(entry.target)
    uses = Counter(target for targets in waiting.values() for target in targets)
    if repeated := [target for target, count in uses.items() if count > 1]:
        raise InputError(f"{repeated[0]} is the target of several files", "give each its own", script)
    listed = listed_in(script, entries, skipped)
    return [utterance for _, utterance in listed], {utt.id: waiting[name].popleft() for name, utt in listed}


def write_many(
    writer: FeatureWriter,
    utterances: Sequence[Utterance],
    targets: Mapping[str, Path],
    job: Job,
) -> int:
    """Write a parameter file for each utterance, and return the number written.

    Only per-speaker CMN needs a first pass through the cache.
    """
    work: list[tuple[Utterance | Features, Path]]
    if writer.front_end.centres_by_speaker:
        work = [(each, targets[each.utterance.id]) for each in extract(writer.front_end, utterances, job)]
    else:
        in_time = sorted(utterances, key=lambda each: (str(each.audio), each.start))  # so MP3 is decoded in one pass
        work = [(each, targets[each.id]) for each in in_time]
    written = len(work)
    for failures in job.workers.map(_write_batch, writer, batches(work, lambda _: 1, _FILES_PER_TASK), "writing"):
        for name, reason in failures:
            job.skipped.add(name, reason)
        written -= len(failures)
    if not written:
        raise InputError("no file could be written", "mend those that were left out")
    return written


def _write_batch(writer: FeatureWriter, batch: list[tuple[Utterance | Features, Path]]) -> list[tuple[str, str]]:
    source, failures = FrameSource(writer.front_end), []
    for item, target in batch:
        utterance = item.utterance if isinstance(item, Features) else item
        try:
            with output_guard():
                if exists(target):
                    is_source = exists(utterance.audio) and target.samefile(utterance.audio)
                    claim_target(target, PARAMETER_FILE if is_source else _ONE_OF_MANY)
                writer.write(item.frames() if isinstance(item, Features) else source.centred(item), target)
        except InputError as error:
            failures.append((utterance.id, str(error)))
    return failures
