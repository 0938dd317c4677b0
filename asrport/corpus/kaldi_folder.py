"""Reading a Kaldi data folder: `wav.scp`, and optionally `segments`, `text` and `utt2spk`."""

import re
import sys
from collections import Counter
from pathlib import Path, PurePosixPath

from asrport.corpus.moved_files import find_recordings
from asrport.corpus.naming import absolute, safe_file_name, without_extension
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped, log, some_of
from asrport.formats.file_names import MEDIA_SUFFIXES, exists, locate, made_unique
from asrport.formats.kaldi import KaldiSegment, parse_segment, read_keyed_rows, read_table


def read_kaldi_folder(folder: Path, skipped: Skipped) -> list[Utterance]:
    """Return the folder's utterances sorted by id, whatever the order in its files."""
    audio, refused = _read_audio_list(folder)
    recordings = _recording_names(audio, folder)
    segments, listing = {name: KaldiSegment(name) for name in (*audio, *refused)}, "wav.scp"
    if (folder / "segments").is_file():
        segments, listing = _read_segments(folder / "segments", skipped), "segments"
    text, speakers = (read_table(folder / name) if (folder / name).is_file() else {} for name in ("text", "utt2spk"))
    utterances = []
    for name, (recording, start, end, channel) in sorted(segments.items()):
        if recording not in audio:
            skipped.add(name, refused.get(recording, f"its recording {recording} is not in {folder / 'wav.scp'}"))
            continue
        speaker = sys.intern(speakers.get(name) or recording)
        words = tuple(map(sys.intern, text[name].split())) if name in text else None
        place = recordings[recording], start, end, channel
        utterances.append(Utterance(name, audio[recording], speaker, words, *place, recording_id=recording))
    for name in sorted(text.keys() - segments.keys()):
        skipped.add(name, f"is in {folder / 'text'} but not in {listing}, so it has no audio")
    return utterances


def _read_audio_list(folder: Path) -> tuple[dict[str, Path], dict[str, InputError]]:
    """Return each recording's file, and an error for each entry that is not a file. Raise if none is a file."""
    path = folder / "wav.scp"
    audio, refused, several = {}, {}, []
    for number, name, value in sorted(read_keyed_rows(path), key=lambda row: row[1]):
        if value.endswith("|"):
            remedy = "run it yourself, save its output as a file, and put that file's path here"
            refused[name] = InputError("is a shell command, and those are never run", remedy, path, number)
        elif re.search(r"\.ark:[0-9]+$", value):
            remedy = "unpack it into files with Kaldi's wav-copy"
            refused[name] = InputError("points into a Kaldi archive", remedy, path, number)
        elif not value:
            remedy = "write `id path`, or pass a plain list of files with -S"
            refused[name] = InputError("has only one field", remedy, path, number)
        elif _names_several_files(value, folder):
            audio[name] = value.split()[0]
            several.append(name)
        else:
            is_quoted = len(value) > 2 and value[0] == value[-1] and value[0] in "\"'"
            audio[name] = value[1:-1] if is_quoted else value
    if not audio:
        raise next(iter(refused.values()), InputError("is empty", "write a line `id path` for each recording", path))
    if several:
        log.warning("%s: %s: of several files for one recording, only the first is read", path, some_of(several))
    found = find_recordings(audio.values(), path, (folder, Path()))
    return {name: found[written] for name, written in audio.items()}, refused


def _names_several_files(value: str, folder: Path) -> bool:
    """Return whether an entry has a file for each channel, as ESPnet allows, and is not one path with spaces."""
    are_media = [PurePosixPath(part).suffix.lower() in MEDIA_SUFFIXES for part in value.split()]
    return len(are_media) > 1 and all(are_media) and not exists(locate(value, (folder, Path())))


def _read_segments(path: Path, skipped: Skipped) -> dict[str, KaldiSegment]:
    segments = {}
    for number, name, value in read_keyed_rows(path):
        try:
            segments[name] = parse_segment(value, path, number)
        except InputError as error:
            skipped.add(name, error)
    return segments


def _recording_names(audio: dict[str, Path], folder: Path) -> dict[str, str]:
    """Name each recording by its audio's path below the folder, if it is there and unique; else by its id."""
    root = absolute(folder).parts
    inside = {}
    for name, file in audio.items():
        parts = absolute(file).parts
        if len(parts) > len(root) and parts[: len(root)] == root:
            inside[name] = without_extension(PurePosixPath(*parts[len(root) :]))
    counts = Counter(inside.values())
    names = [inside[name] if counts[inside.get(name, "")] == 1 else safe_file_name(name) for name in audio]
    return dict(zip(audio, made_unique(names), strict=True))
