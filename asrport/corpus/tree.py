"""Reading a folder tree of recordings, with transcripts beside them or ELAN files that link them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path, PurePosixPath

from asrport.corpus.linked_media import linked_recordings
from asrport.corpus.naming import absolute, recording_names
from asrport.corpus.transcript_choice import prefer_elan, transcript_for, transcripts_among
from asrport.corpus.transcript_files import TIMED_SUFFIXES, TierChoice, transcribed
from asrport.corpus.unread_files import warn_unsupported
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped, log, some_of
from asrport.formats.file_names import AUDIO_SUFFIXES, MEDIA_SUFFIXES, as_text, utterance_ids
from asrport.formats.htk.parameters import PARAMETER_SUFFIXES

_NOT_TRANSCRIPTS = frozenset({"readme", "license", "licence", "notes", "dict", "dictionary", "words", "wordlist"})
_ORAL_ANNOTATION = re.compile(r".*_to_.*_(?:Careful|Translation)\.wav")
_CONVERTED = "_StandardAudio.wav"


def read_tree(root: Path, files: Sequence[Path], skipped: Skipped, needs_audio: bool) -> list[Utterance]:
    """Return an utterance without words for each recording in `files`. Parameter files count if there is no audio.

    A recording that an ELAN file links from elsewhere goes by that file's name, and has it as its `transcript`.
    Unless audio is needed, a transcript stands in for a recording that is not there.
    """
    files = _without_saymore_extras(files)
    audio = [file for file in files if file.suffix.lower() in AUDIO_SUFFIXES]
    converted = {file.with_suffix("") for file in audio}
    audio += [file for file in files if file.suffix.lower() in MEDIA_SUFFIXES and file.with_suffix("") not in converted]
    linked, audio = _linked(files, audio, skipped, needs_audio)
    audio = audio if audio or linked else [file for file in files if file.suffix.lower() in PARAMETER_SUFFIXES]
    if not needs_audio and not audio:
        folders = groupby(sorted(files, key=lambda file: file.parent), lambda file: file.parent)
        texts = (file for _, group in folders for file in transcripts_among(group).values())
        linked = {file: file for file in sorted(texts) if file.stem.lower() not in _NOT_TRANSCRIPTS} | linked
    if not audio and not linked:
        warn_unsupported(files, [])
        raise InputError(
            "holds no wav.scp and no audio file or video (.wav .flac .mp3 .m4a .mp4 and the like)",
            "give a Kaldi data folder, a folder of recordings, or one recording",
            root,
        )
    named = [*audio, *linked]
    recordings = recording_names([PurePosixPath(*file.parts[len(root.parts) :]) for file in named])
    return [
        Utterance(
            name,
            linked.get(file, file),
            as_text(recording.rpartition("/")[0]) or name,
            None,
            recording,
            transcript=file if file in linked else None,
        )
        for name, file, recording in zip(utterance_ids(recordings), named, recordings, strict=True)
    ]


def _without_saymore_extras(files: Sequence[Path]) -> list[Path]:
    """Drop SayMore's oral annotations and recordings of consent, and media that it has converted to a WAV file."""
    people = {file.parent for file in files if file.suffix == ".person"}
    converted = {(file.parent, file.name.removesuffix(_CONVERTED)) for file in files if file.name.endswith(_CONVERTED)}
    extras = [
        file
        for file in files
        if file.suffix.lower() in MEDIA_SUFFIXES
        if (file.parent.name.endswith("_Annotations") and _ORAL_ANNOTATION.fullmatch(file.name))
        or file.name.endswith(".oralAnnotations.wav")
        or file.parent in people
        or (file.parent, file.stem) in converted
    ]
    if extras:
        log.info(
            "SayMore's oral annotations, consents and unconverted media are passed over: %s",
            some_of(map(str, extras), 3),
        )
    dropped = set(extras)
    return [file for file in files if file not in dropped]


def _linked(
    files: Sequence[Path], audio: list[Path], skipped: Skipped, needs_audio: bool
) -> tuple[dict[Path, Path], list[Path]]:
    """Return the recording of each ELAN file that has none of its own name, and the other, standalone recordings."""
    elan_files = [file for file in files if file.suffix.lower() == ".eaf"]
    if not elan_files:
        return {}, audio
    taken = {(file.parent, as_text(name)) for file in audio for name in (file.stem, file.name)}
    by_name = defaultdict(list)
    for file in audio:
        by_name[as_text(file.stem).casefold()].append(file)
    linked, claimed = {}, set[Path]()
    with_text = {file.with_suffix("") for file in files if transcripts_among([file])}
    has_spare = any(file.with_suffix("") not in with_text for file in audio)
    for file in elan_files:
        if (file.parent, as_text(file.stem)) not in taken:
            try:
                recordings = linked_recordings(file, by_name)
            except InputError as error:
                if needs_audio:
                    skipped.add(str(file), error)
                    continue
                recordings = [file]
            linked[file] = recordings[0]
            claimed.update(absolute(recording).with_suffix("") for recording in recordings)
        elif has_spare:  # it may also link a video or another microphone
            with suppress(InputError):
                others = (each for each in linked_recordings(file, by_name) if file.stem not in (each.stem, each.name))
                claimed.update(absolute(each).with_suffix("") for each in others)
    alone = [
        file for file in audio if file.with_suffix("") in with_text or absolute(file).with_suffix("") not in claimed
    ]
    return linked, alone


def with_transcripts_beside(
    recordings: list[Utterance], skipped: Skipped, choice: TierChoice, files: Sequence[Path] = ()
) -> list[Utterance]:
    """Return the recordings' utterances, with words from their transcripts.

    If `files` is given, transcripts without a recording are added to `skipped`.
    """
    folders = dict.fromkeys(whole.audio.parent for whole in recordings if whole.transcript is None)
    transcripts = {folder: transcripts_among(visible_entries(folder)) for folder in folders if folder.is_dir()}
    used: set[Path] = set()
    utterances = []
    for whole in recordings:
        transcript = whole.transcript or transcript_for(whole.audio, transcripts.get(whole.audio.parent, {}))
        if transcript is None:
            utterances.append(whole)
            continue
        transcript = prefer_elan(transcript, choice)
        used.add(transcript)
        try:
            utterances += transcribed(whole, transcript, choice)
        except InputError as error:
            skipped.add(whole.id, error)
    if files:
        kinds = {file.suffix.lower() for file in used} | {".lab", *TIMED_SUFFIXES}  # most .txt files are something else
        stems = {file.with_suffix("") for file in used}
        for file in sorted({file for by_stem in transcripts.values() for file in by_stem.values()} - used):
            is_orphan = file.suffix.lower() in kinds and file.with_suffix("") not in stems
            if is_orphan and file.stem.lower() not in _NOT_TRANSCRIPTS:
                skipped.add(str(file), "no audio file has this transcript's name")
    return utterances


def visible_entries(folder: Path) -> list[Path]:
    """Return a folder's sorted entries, without hidden files such as the `._` files that macOS leaves."""
    entries = (entry for entry in folder.iterdir() if not entry.name.startswith((".", "__MACOSX")))
    return sorted(entries, key=lambda entry: as_text(entry.name))


def files_below(root: Path, skipped: Skipped) -> Iterator[Path]:
    """Yield every visible file under `root`. Links are followed, but no folder is visited twice."""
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
