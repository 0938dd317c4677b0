"""Reading the sentences of a corpus or of any text, for `lm`, `lexicon` and `--text`."""

from collections.abc import Sequence
from pathlib import Path

from asrport.corpus.read import read_transcribed
from asrport.corpus.transcript_files import TierChoice
from asrport.errors import Skipped
from asrport.formats.annotation.text_lines import text_lines
from asrport.formats.kaldi import read_table
from asrport.formats.prose import cut_into_sentences
from asrport.formats.text import read_text


def read_written(
    path: Path, skipped: Skipped, tier: Sequence[str] = (), ids: bool = False, whole: bool = False
) -> list[str]:
    """Return the sentences as written, since capitals and apostrophes may be letters. Prose is cut into sentences.

    With `ids`, each line of plain text starts with an id. If the corpus should be `whole`, a recording without a
    transcript is added to `skipped`.
    """
    utterances = read_transcribed(path, skipped, TierChoice.of(tier))
    if utterances is None:
        lines = list(read_table(path).values()) if ids else text_lines(read_text(path), path, tier)
        return cut_into_sentences(lines, are_utterances=ids)
    for utterance in utterances:
        if utterance.words is None and whole and not utterance.draft:
            skipped.add(utterance.id, "it has no transcript")
    return cut_into_sentences([" ".join(utterance.words or ()) for utterance in utterances], are_utterances=True)
