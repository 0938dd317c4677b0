"""Choosing a recording's transcript from among the files beside it."""

from collections.abc import Iterable
from pathlib import Path

from asrport.corpus.transcript_files import LEXICON, TRANSCRIPT_SUFFIXES, TierChoice, read_turns
from asrport.errors import InputError, log
from asrport.formats.file_names import as_text, exists
from asrport.phonetics.text_normalisation import bare, fold

_MIN_SHARED_WORDS = 0.7  # share of a .txt file's words


def transcripts_among(files: Iterable[Path]) -> dict[str, Path]:
    """Return the preferred transcript for each stem, among the files of one folder."""
    paths = [file for file in files if file.suffix.lower() in TRANSCRIPT_SUFFIXES and file.name.lower() != LEXICON]
    paths.sort(key=lambda file: (TRANSCRIPT_SUFFIXES.index(file.suffix.lower()), file.name), reverse=True)
    return {as_text(file.stem): file for file in paths}


def transcript_for(audio: Path, transcripts: dict[str, Path]) -> Path | None:
    """Return the recording's transcript, if it has one: `a.lab` for `a.wav`, or else `a.wav.lab`."""
    return transcripts.get(as_text(audio.stem)) or transcripts.get(as_text(audio.name))


def prefer_elan(transcript: Path, choice: TierChoice) -> Path:
    """Return the transcript, or the ELAN file of the same name if the transcript is a `.txt` with other words.

    Such a `.txt` file holds notes or an exported table.
    """
    elan = transcript.with_suffix(".eaf")
    if transcript.suffix.lower() != ".txt" or not exists(elan) or not (spoken := set(_words(elan, choice))):
        return transcript
    written = _words(transcript, choice)
    if sum(word in spoken for word in written) > _MIN_SHARED_WORDS * len(written):
        return transcript
    log.info("%s is read, and not %s, which holds something else", elan, transcript.name)
    return elan


def _words(path: Path, choice: TierChoice) -> list[str]:
    try:
        return [fold(bare(word)) for turn in read_turns(path, TierChoice(choice.wanted)) for word in turn.words]
    except InputError:  # reported later, if this file is chosen
        return []
