"""Reading a corpus in HTK's form: a script file (-S) of recordings and an MLF (-I) of their words."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path, PurePosixPath

from asrport.corpus.naming import distinct_names
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped
from asrport.formats.audio.stream import audio_info
from asrport.formats.file_names import exists, made_unique, utterance_ids
from asrport.formats.htk.parameters import holds_parameters, read_parameters
from asrport.formats.htk.script import ScriptEntry


def listed_in(script: Path, written: list[ScriptEntry], skipped: Skipped) -> list[tuple[str, Utterance]]:
    """Return a script's `written` entries in order, as pairs of logical name and utterance without words."""
    entries = []
    for entry in dict.fromkeys(written):
        if exists(entry.file):
            entries.append(entry)
        else:
            skipped.add(entry.name, f"{entry.file} is neither in the working directory nor beside {script}")
    if not entries:
        raise InputError("lists no file that exists", "write the path of one recording on each line", script)
    names = distinct_names([entry.name for entry in entries])
    rate_of = cache(_rate)
    listed = []
    for entry, name, recording in zip(entries, utterance_ids(names), _recordings(entries, names), strict=True):
        try:
            listed.append((entry.name, Utterance(name, entry.file, name, None, recording, *_seconds(entry, rate_of))))
        except InputError as error:
            skipped.add(name, error)
    return listed


def _recordings(entries: list[ScriptEntry], names: list[str]) -> list[str]:
    """Return each entry's recording name. Ranges of one file share that file's; a whole file has its logical name."""
    cut = list(dict.fromkeys(entry.file for entry in entries if entry.span))
    whole = [name for entry, name in zip(entries, names, strict=True) if not entry.span]
    unique = made_unique(distinct_names(cut) + whole)
    of_cut, of_whole = dict(zip(cut, unique, strict=False)), iter(unique[len(cut) :])
    return [of_cut[entry.file] if entry.span else next(of_whole) for entry in entries]


def _seconds(entry: ScriptEntry, rate_of: Callable[[Path], float]) -> tuple[float, float | None]:
    if entry.span is None:
        return 0.0, None
    rate = rate_of(entry.file)
    return entry.span[0] / rate, (entry.span[1] + 1) / rate


def _rate(file: Path) -> float:
    """Return the units per second of a script's ranges: frames for a parameter file, and samples for audio."""
    return 1 / read_parameters(file).frame_step if holds_parameters(file) else audio_info(file).rate


def with_words_from(mlf: Path, named: list[tuple[str, Utterance]]) -> list[Utterance]:
    """Return the utterances with their words, looked up by name in the MLF. As in HTK, it may have unused entries."""
    from asrport.corpus.transcript_files import split_words  # slow to import, and `features` needs no words
    from asrport.formats.annotation.labels import words_of
    from asrport.formats.htk.mlf import MlfIndex, read_mlf

    entries = read_mlf(mlf)
    index = MlfIndex(entries)
    utterances = []
    for name, utterance in named:
        labels = index.find(name)
        utterances.append(utterance if labels is None else replace(utterance, words=split_words(words_of(labels))))
    if named and all(utterance.words is None for utterance in utterances):
        example = f'"*/{PurePosixPath(named[0][0]).stem}.lab"'
        raise InputError("has no entry for any of the recordings", f"the first needs the pattern {example}", mlf)
    return utterances
