"""A folder tree of recordings, with transcripts beside them."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from asrport.corpus.naming import recording_names, utterance_ids
from asrport.corpus.transcript_files import transcribed, transcript_for, transcripts_among
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped
from asrport.formats.audio.stream import AUDIO_SUFFIXES
from asrport.formats.file_names import as_text
from asrport.formats.htk.parameters import PARAMETER_SUFFIXES

_OTHER_AUDIO = frozenset({".m4a", ".aac", ".wma", ".amr", ".3gp", ".webm", ".mp4"})
_NOT_TRANSCRIPTS = frozenset({"readme", "license", "licence", "notes", "dict", "dictionary", "words", "wordlist"})


def read_tree(root: Path, skipped: Skipped) -> list[Utterance]:
    """Every recording below the folder, without words. Parameter files count if there is no audio."""
    files = list(_walk(root, skipped))
    audio = [file for file in files if file.suffix.lower() in AUDIO_SUFFIXES]
    # Recordings that nobody has converted are kept, so that the audio reader names them and says how.
    converted = {file.with_suffix("") for file in audio}
    audio += [file for file in files if file.suffix.lower() in _OTHER_AUDIO and file.with_suffix("") not in converted]
    audio = audio or [file for file in files if file.suffix.lower() in PARAMETER_SUFFIXES]
    if not audio:
        raise InputError(
            f"holds no wav.scp and no audio file ({' '.join(sorted(AUDIO_SUFFIXES))})",
            "give a Kaldi data folder, a folder of recordings, or one recording",
            root,
        )
    recordings = recording_names([PurePosixPath(*file.parts[len(root.parts) :]) for file in audio])
    return [
        Utterance(name, file, as_text(recording.rpartition("/")[0]) or name, None, recording)
        for name, file, recording in zip(utterance_ids(recordings), audio, recordings, strict=True)
    ]


def with_transcripts_beside(recordings: list[Utterance], skipped: Skipped, name_orphans: bool) -> list[Utterance]:
    """Give each recording the words of the file beside it. `name_orphans` reports the transcripts left over."""
    folders = dict.fromkeys(whole.audio.parent for whole in recordings)
    transcripts = {folder: transcripts_among(visible_entries(folder)) for folder in folders if folder.is_dir()}
    used: set[Path] = set()
    utterances = []
    for whole in recordings:
        transcript = transcript_for(whole.audio, transcripts.get(whole.audio.parent, {}))
        if transcript is None:
            utterances.append(whole)
            continue
        used.add(transcript)
        try:
            utterances += transcribed(whole, transcript)
        except InputError as error:
            skipped.add(whole.id, error)
    if name_orphans:
        kinds = {file.suffix.lower() for file in used} | {".lab", ".textgrid"}  # most .txt files are something else
        for file in sorted({file for found in transcripts.values() for file in found.values()} - used):
            if file.suffix.lower() in kinds and file.stem.lower() not in _NOT_TRANSCRIPTS:
                skipped.add(str(file), "no audio file has this transcript's name")
    return utterances


def visible_entries(folder: Path) -> list[Path]:
    """Without hidden files, which include the `._` twins that macOS leaves on other disks."""
    entries = (entry for entry in folder.iterdir() if not entry.name.startswith((".", "__MACOSX")))
    return sorted(entries, key=lambda entry: as_text(entry.name))


def _walk(root: Path, skipped: Skipped) -> Iterator[Path]:
    """Links are followed, but no folder is visited twice."""
    visited: set[Path] = set()
    pending = [root]
    while pending:
        entry = pending.pop()
        try:
            if not entry.is_dir():
                yield entry
            elif (real := entry.resolve()) not in visited:
                visited.add(real)
                pending += reversed(visible_entries(entry))
        except OSError as error:
            skipped.add(str(entry), f"cannot be read ({error.strerror})")
