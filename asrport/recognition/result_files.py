"""Telling a file of recognised words, which may be written over, from a user's own."""

import re
from pathlib import Path

from asrport.corpus.utterance import Corpus
from asrport.errors import InputError
from asrport.evaluation.transcripts import detect_layout, read_transcripts
from asrport.formats.nbest import MARK
from asrport.formats.text import read_text

_ID_MARK = re.compile(r"[\d_/-]")
_KALDI_TABLES = ("text", "wav.scp", "utt2spk", "spk2utt", "segments")


def check_results_target(output: Path | None, corpus: Corpus, *inputs: Path | None) -> None:
    """Refuse, before the long run, to replace an input, a corpus's table, or anything but recognised words."""
    if output is None or str(output) == "-":
        return
    if output.is_dir():
        raise InputError("is a folder", "give the name of a file to write", output)
    if not output.is_file():
        return
    is_input = any(path and path.exists() and path.samefile(output) for path in (corpus.lexicon, *inputs))
    is_table = output.name in _KALDI_TABLES and output.with_name("wav.scp").exists()
    if is_input or is_table or not _holds_results(output, corpus):
        raise InputError("exists and is not an earlier result, so it is left alone", "choose another -o", output)


def _holds_results(path: Path, corpus: Corpus) -> bool:
    """Only N-best lists have tabs, a master label file without times is a transcript, and prose has no ids."""
    try:
        text = read_text(path)
        if text.startswith(MARK) or not text:
            return True
        layout, segments = detect_layout(text, path), read_transcripts(path)
    except InputError:
        return False
    untimed = layout == "mlf" and any(segment.times is None for segment in segments)
    ids = {segment.id for segment in segments}
    has_ids = any(one.id in ids for one in corpus.utterances) or all(map(_ID_MARK.search, ids))
    return not (untimed or (layout == "text" and not has_ids) or layout == "stm" or "\t" in text)
