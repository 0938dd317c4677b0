"""Telling `decode`'s output files from other text, so that only they are overwritten."""

import re
from pathlib import Path

from asrport.corpus.utterance import Corpus
from asrport.evaluation.transcripts import read_transcripts
from asrport.formats.annotation.layout import detect_layout
from asrport.formats.file_names import MEDIA_SUFFIXES
from asrport.formats.htk.mlf import parse_mlf
from asrport.formats.nbest import MARK
from asrport.formats.output_rule import OutputKind
from asrport.formats.text import read_text

_ID_MARK = re.compile(r"[\d_/-]")


def results_kind(corpus: Corpus) -> OutputKind:
    """Return the one output kind that covers all of `decode`'s formats for this corpus."""
    return OutputKind("a file of results", lambda path: _holds_results(path, corpus))


def _holds_results(path: Path, corpus: Corpus) -> bool:
    """Return whether a file looks like `decode`'s output.

    Only N-best lists have tabs, an MLF without scores is a transcript, and prose has no ids.
    """
    text = read_text(path)
    if text.startswith(MARK):
        return True
    layout = detect_layout(text, path)
    if layout == "mlf":
        return all(label.score is not None for _, labels in parse_mlf(text, path) for label in labels)
    if layout == "stm" or "\t" in text:
        return False
    ids = {segment.id for segment in read_transcripts(path)}
    if layout != "text":
        return True
    rows = [line.split() for line in text.lower().splitlines()]
    is_list = all(len(row) < 2 or any(Path(field).suffix in MEDIA_SUFFIXES for field in row[:2]) for row in rows)
    return not is_list and (any(one.id in ids for one in corpus.utterances) or all(map(_ID_MARK.search, ids)))
