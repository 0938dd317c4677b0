"""Telling the speakers of a corpus apart in another way than its layout does."""

from collections import Counter
from dataclasses import replace

from asrport.corpus.naming import absolute
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError, log, some_of
from asrport.formats.audio.stream import audio_info
from asrport.formats.file_names import as_text
from asrport.formats.htk.names import compile_pattern

_SHORT_SECONDS = 2.5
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
    """A single word is too little to normalise by: even the mean of several voices does far better."""
    counts = Counter(utterance.speaker for utterance in utterances)
    unnamed = (
        one for one in utterances if counts[one.speaker] == 1 and one.speaker in (one.id, as_text(one.recording))
    )
    short = {one.speaker for one in unnamed if _is_short(one)}
    if len(short) < _LEAST_SHORT_FILES:
        return [utterance.speaker for utterance in utterances]
    log.info("%d short files name no speaker and are taken as one; --speakers changes that", len(short))
    return ["unnamed" if utterance.speaker in short else utterance.speaker for utterance in utterances]


def _is_short(utterance: Utterance) -> bool:
    try:
        return (utterance.end or audio_info(utterance.audio).seconds) - utterance.start < _SHORT_SECONDS
    except InputError:  # named later, when it is read
        return False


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
