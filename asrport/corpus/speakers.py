"""Telling the speakers of a corpus apart in another way than its layout does."""

from dataclasses import replace

from asrport.corpus.naming import absolute
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError, log, some_of
from asrport.formats.file_names import as_text
from asrport.formats.htk_names import compile_pattern


def with_speakers(corpus: Corpus, rule: str) -> Corpus:
    """`auto` keeps them, `one` joins them, `file` makes one a recording, and anything else is a mask as in HTK's -h."""
    if rule == "auto":
        return corpus
    if rule == "one":
        speakers = ["speaker"] * len(corpus.utterances)
    elif rule == "file":
        speakers = [as_text(utterance.recording) for utterance in corpus.utterances]
    else:
        speakers = _masked(corpus.utterances, rule)
    pairs = zip(corpus.utterances, speakers, strict=True)
    return replace(corpus, utterances=tuple(replace(utterance, speaker=speaker) for utterance, speaker in pairs))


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
