"""Which of the files beside a recording is its transcript."""

from collections.abc import Iterable
from pathlib import Path

from asrport.corpus.transcript_files import LEXICON, TRANSCRIPT_SUFFIXES, TierChoice, read_turns
from asrport.errors import InputError, log
from asrport.formats.file_names import as_text, exists
from asrport.phonetics.spelling import bare, fold

_MOST = 0.7


def transcripts_among(files: Iterable[Path]) -> dict[str, Path]:
    """The preferred transcript for each stem, among the files of one folder."""
    found = [file for file in files if file.suffix.lower() in TRANSCRIPT_SUFFIXES and file.name.lower() != LEXICON]
    found.sort(key=lambda file: (TRANSCRIPT_SUFFIXES.index(file.suffix.lower()), file.name), reverse=True)
    return {as_text(file.stem): file for file in found}


def transcript_for(audio: Path, transcripts: dict[str, Path]) -> Path | None:
    """`a.lab` for `a.wav`, or else `a.wav.lab`."""
    return transcripts.get(as_text(audio.stem)) or transcripts.get(as_text(audio.name))


def elan_over_notes(transcript: Path, choice: TierChoice) -> Path:
    """A `.txt` file gives way to an ELAN file whose words it does not repeat: it holds notes, or an exported table."""
    elan = transcript.with_suffix(".eaf")
    if transcript.suffix.lower() != ".txt" or not exists(elan) or not (spoken := set(_words(elan, choice))):
        return transcript
    written = _words(transcript, choice)
    if sum(word in spoken for word in written) > _MOST * len(written):
        return transcript
    log.info("%s is read, and not %s, which holds something else", elan, transcript.name)
    return elan


def _words(path: Path, choice: TierChoice) -> list[str]:
    try:
        return [fold(bare(word)) for turn in read_turns(path, TierChoice(choice.wanted)) for word in turn.words]
    except InputError:  # named later, if this file is taken
        return []
