"""Telling the speakers of a corpus apart in another way than its layout does."""

import math
from collections import Counter, defaultdict
from dataclasses import replace

from asrport.corpus.naming import absolute
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError, log, some_of
from asrport.formats.audio.stream import audio_info
from asrport.formats.file_names import as_text
from asrport.formats.htk.names import compile_pattern

_SHORT_SECONDS = 15.0
_LEAST_SHORT_FILES = 5


def with_speakers(corpus: Corpus, rule: str) -> Corpus:
    """`auto` keeps them, `one` joins them, `file` makes one a recording, and anything else is a mask as in HTK's -h."""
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
    """A few words are too little to normalise by: even the mean of several voices does better."""
    by_speaker: dict[str, list[Utterance]] = defaultdict(list)
    for utterance in utterances:
        by_speaker[utterance.speaker].append(utterance)
    alone = {speaker: own for speaker, own in by_speaker.items() if len({one.recording for one in own}) == 1}
    after_file = [speaker for speaker, own in alone.items() if speaker in _names(own[0])]
    after_folder = {speaker for speaker, own in alone.items() if speaker == _folder(as_text(own[0].recording))}
    unnamed = [*after_file, *(after_folder if len(after_folder) >= _LEAST_SHORT_FILES else ())]
    short = {speaker for speaker in unnamed if _seconds(alone[speaker]) < _SHORT_SECONDS}
    if len(short) < _LEAST_SHORT_FILES:
        return [utterance.speaker for utterance in utterances]
    homes = {speaker: _folder(speaker) if speaker in after_folder else "" for speaker in short}
    sizes = Counter(homes.values())
    groups = {speaker: (sizes[home] >= _LEAST_SHORT_FILES and home) or "unnamed" for speaker, home in homes.items()}
    joined = "one" if len(set(groups.values())) == 1 else "one in each folder"
    log.info("%d short files name no speaker and are taken as %s; --speakers changes that", len(short), joined)
    return [groups.get(utterance.speaker, utterance.speaker) for utterance in utterances]


def _names(utterance: Utterance) -> tuple[str, ...]:
    """What an utterance's speaker is called for want of a name: its id, or its recording's."""
    return utterance.id, utterance.id.rpartition("-")[0] if utterance.transcript else "", as_text(utterance.recording)


def _folder(name: str) -> str:
    return name.rpartition("/")[0]


def _seconds(utterances: list[Utterance]) -> float:
    try:
        return sum((one.end or audio_info(one.audio).seconds) - one.start for one in utterances)
    except InputError:  # named later, when it is read
        return math.inf


def _masked(utterances: tuple[Utterance, ...], mask: str) -> list[str]:
    """The characters under `%` in the id, the file's name or its path, whichever the mask fits first."""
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
