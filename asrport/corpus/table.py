"""Reading a corpus from a CSV or TSV table of recordings and sentences."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrport.corpus.moved_files import find_recordings, path_parts
from asrport.corpus.naming import absolute, distinct_names
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped, log, some_of
from asrport.formats.annotation.clip_table import TABLE_SUFFIXES, NoClipTable, read_clip_table
from asrport.formats.file_names import as_text, utterance_ids

_USUAL_FOLDERS = ("clips", "wavs", "wav", "audio", "audios", "recordings")


def read_table_corpus(
    table: Path, skipped: Skipped, titles: Sequence[str] = (), needs_audio: bool = True
) -> list[Utterance]:
    """Return the rows as utterances, in order. A missing recording is reported only when its audio is read."""
    rows, faults = read_clip_table(table, titles)
    for fault in faults:
        skipped.add(f"{table.name}:{fault.line}", fault)
    below = [table.parent / name for name in _USUAL_FOLDERS if (table.parent / name).is_dir()]
    if needs_audio:
        found = find_recordings((row.file for row in rows), table, [table.parent, *below, Path()])
    else:
        found = {row.file: table.parent / _with_extension(row.file.replace("\\", "/")) for row in rows}
    files = list(dict.fromkeys(found.values()))
    recordings = distinct_names(files)
    names = dict(zip(files, zip(utterance_ids(recordings), recordings, strict=True), strict=True))
    turns: Counter[Path] = Counter()
    whole: dict[Path, str] = {}
    utterances = []
    for line, written, text, speaker, start, end in rows:
        name, recording = names[file := found[written]]
        if end is None and file in whole:
            if whole[file] != text:
                cause = f"gives {written} a second sentence"
                skipped.add(f"{table.name}:{line}", InputError(cause, "add columns start and end", table, line))
            continue
        if end is None:
            whole[file] = text
        turns[file] += end is not None
        uid = name if end is None else f"{name}-{turns[file]:04}"
        speaker = speaker or as_text(recording.rpartition("/")[0]) or name
        utterances.append(Utterance(uid, file, speaker, tuple(text.split()), recording, start, end, transcript=table))
    return utterances


def _with_extension(name: str) -> str:
    """Return the name with an extension, so that the end of an id such as `story.1` is not taken for one."""
    return name if re.search(r"\.[A-Za-z]\w{1,3}$", name) else f"{name}.wav"


def with_table_among(
    files: Sequence[Path], recordings: list[Utterance], skipped: Skipped, titles: Sequence[str]
) -> list[Utterance]:
    """Return the recordings with words from the one table of transcripts among `files`, if there is just one."""
    tables, stems = [], {path_parts(whole.audio.name) for whole in recordings}
    for file in files:
        try:
            clips = read_clip_table(file, titles)[0] if file.suffix.lower() in TABLE_SUFFIXES else []
            if any(clip.text and path_parts(clip.file)[-1:] in stems for clip in clips):
                tables.append(file)
        except NoClipTable:
            pass
        except InputError as error:
            log.warning("%s", error)
    if len(tables) > 1:
        log.warning("several tables have transcripts (%s); give one as the corpus", some_of(map(str, tables)))
    if len(tables) != 1:
        return recordings
    log.info("the transcripts are read from %s", tables[0])
    rows: dict[Path, list[Utterance]] = {}
    for row in read_table_corpus(tables[0], skipped, titles):
        rows.setdefault(absolute(row.audio), []).append(row)
    listed = [_as_part_of(whole, row) for whole in recordings for row in rows.pop(absolute(whole.audio), [whole])]
    return listed + [row for others in rows.values() for row in others]


def _as_part_of(whole: Utterance, row: Utterance) -> Utterance:
    """Return the row with the id, recording name and default speaker that its recording has in the folder."""
    number = "" if row.end is None else row.id[row.id.rindex("-") :]
    speaker = whole.speaker if row.speaker == row.id.removesuffix(number) else row.speaker
    return replace(row, id=whole.id + number, audio=whole.audio, speaker=speaker, recording=whole.recording)
