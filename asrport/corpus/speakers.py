"""Reassigning a corpus's speaker labels, by the rule that --speakers names."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from asrport.corpus.naming import absolute
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError, log, some_of
from asrport.formats.audio.stream import audio_info
from asrport.formats.file_names import as_text
from asrport.formats.htk.names import compile_pattern
from asrport.formats.htk.parameters import holds_parameters, read_parameters

_SHORT_SECONDS = 15.0
_MIN_SHORT_FILES = 5


def with_speakers(corpus: Corpus, rule: str) -> Corpus:
    """Return the corpus with its speakers assigned by `rule`.

    `auto` keeps them, but pools short files that name no speaker. `one` makes a single speaker, and `file` one for each
    recording. `keep` changes none. Anything else is a mask, as in HTK's -h.
    """
    if rule == "keep":
        return corpus
    if rule == "auto":
        speakers = _short_files_joined(corpus.utterances)
    elif rule == "one":
        speakers = ["speaker"] * len(corpus.utterances)
    elif rule == "file":
        speakers = [as_text(utterance.recording) for utterance in corpus.utterances]
    else:
        speakers = _masked(corpus.utterances, rule)
    pairs = zip(corpus.utterances, speakers, strict=True)
    return replace(corpus, utterances=tuple(replace(utterance, speaker=speaker) for utterance, speaker in pairs))


def _short_files_joined(utterances: tuple[Utterance, ...]) -> list[str]:
    """Return each utterance's speaker, pooling short files that name none.

    A few words are too little for CMN: even the mean of several voices does better.
    """
    by_speaker: dict[str, list[Utterance]] = defaultdict(list)
    for utterance in utterances:
        by_speaker[utterance.speaker].append(utterance)
    alone = {speaker: utts for speaker, utts in by_speaker.items() if len({utt.recording for utt in utts}) == 1}
    after_file = [speaker for speaker, utts in alone.items() if speaker in _default_names(utts[0])]
    after_folder = {speaker for speaker, utts in alone.items() if speaker == _folder(as_text(utts[0].recording))}
    unnamed = [*after_file, *(after_folder if len(after_folder) >= _MIN_SHORT_FILES else ())]
    short = {speaker for speaker in unnamed if _seconds(alone[speaker]) < _SHORT_SECONDS}
    if len(short) < _MIN_SHORT_FILES:
        return [utterance.speaker for utterance in utterances]
    homes = {speaker: _folder(speaker) if speaker in after_folder else "" for speaker in short}
    sizes = Counter(homes.values())
    groups = {speaker: (sizes[home] >= _MIN_SHORT_FILES and home) or "unnamed" for speaker, home in homes.items()}
    joined = "one" if len(set(groups.values())) == 1 else "one in each folder"
    log.info("%d short files name no speaker and are taken as %s; --speakers changes that", len(short), joined)
    return [groups.get(utterance.speaker, utterance.speaker) for utterance in utterances]


def _default_names(utterance: Utterance) -> tuple[str, ...]:
    """Return the names that an utterance's speaker may have by default: its id, or its recording's."""
    return utterance.id, utterance.id.rpartition("-")[0] if utterance.transcript else "", as_text(utterance.recording)


def _folder(name: str) -> str:
    return name.rpartition("/")[0]


def _seconds(utterances: list[Utterance]) -> float:
    try:
        return sum((utt.end or _length(utt.audio)) - utt.start for utt in utterances)
    except InputError:  # reported later, when it is read
        return math.inf


def _length(file: Path) -> float:
    if not holds_parameters(file):
        return audio_info(file).seconds
    stored = read_parameters(file)
    return len(stored.frames) * stored.frame_step


def _masked(utterances: tuple[Utterance, ...], mask: str) -> list[str]:
    """Return each speaker: the characters under `%` in the id, file name or path, whichever the mask fits first."""
    pattern = compile_pattern(as_text(mask), capture="%")
    speakers, unmatched = [], []
    for utterance in utterances:
        audio = utterance.audio
        names = (utterance.id.rpartition("/")[2], audio.name, audio.as_posix(), absolute(audio).as_posix())
        match = next(filter(None, (pattern.fullmatch(as_text(name)) for name in names)), None)
        speakers.append("".join(match.groups()) if match else utterance.speaker)
        if not match:
            unmatched.append(utterance.id)
    if len(unmatched) == len(utterances):
        raise InputError(
            f"the speaker mask {mask} fits no name, such as {utterances[0].audio.name}",
            "% is a character of the speaker's name, ? any other character, and * any run of them",
        )
    if unmatched:
        log.warning("the speaker mask %s does not fit %s; their speakers are unchanged", mask, some_of(unmatched))
    return speakers
