"""Alignments as a master label file or time-marked words."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

from asrport.dataset.timeline import Timed
from asrport.formats.annotation.ctm import CtmWord, for_sclite, format_ctm, parse_ctm
from asrport.formats.annotation.labels import Label
from asrport.formats.htk.mlf import mlf_pieces, parse_mlf
from asrport.formats.output import write_text
from asrport.formats.output_rule import OutputKind
from asrport.formats.text import read_text
from asrport.model.acoustic import Model

_HEAD_LINES = 200


def label_file_kind(layout: str) -> OutputKind:
    return OutputKind(f"an alignment in {layout.upper()} format", lambda path: _holds_alignments(path, layout))


def _holds_alignments(path: Path, layout: str) -> bool:
    """Judged by the file's first lines. A master label file without scores is a transcript."""
    head = "\n".join(read_text(path).split("\n", _HEAD_LINES)[:_HEAD_LINES])
    if layout == "ctm":
        return bool(parse_ctm(head, path))
    entries = parse_mlf(head.partition("\n.\n")[0] + "\n.\n", path)
    return all(label.score is not None for _, labels in entries for label in labels)


def write_ctm(path: Path, aligned: Sequence[Timed]) -> None:
    words = []
    for one in aligned:
        name, channel = one.utterance.recording, str((one.utterance.channel or 0) + 1)
        for text, phones, *_ in (word for word in one.speech() if not word.is_untranscribed):
            words.append(CtmWord(name, channel, phones[0].start, phones[-1].end - phones[0].start, text))
    write_text(path, format_ctm(for_sclite(words)))


def write_mlf(path: Path, aligned: Sequence[Timed], model: Model) -> None:
    """As `HVite -a -m -b` writes it: every phone with its score, timed from the start of its utterance."""
    edge_word = _edge_word(model)
    scale = model.front_end.nominal_step / model.front_end.frame_step  # HTK counts frames at TARGETRATE

    def labels(origin: float, pieces: Iterable[Timed]) -> list[Label]:
        return [
            Label(name, (start - origin) * scale, (end - origin) * scale, score, None if index else text or edge_word)
            for piece in pieces
            for text, phones, *_ in piece.timeline.words()
            for index, (name, start, end, score) in enumerate(phones)
        ]

    utterances = groupby(aligned, lambda one: one.utterance)
    write_text(path, mlf_pieces((f"*/{one.id}.lab", labels(one.start, pieces)) for one, pieces in utterances))


def _edge_word(model: Model) -> str | None:
    """The word that an HTK dictionary has for the silence at each end, by preference the one for the start."""
    if model.settings.pause_probability > 0:
        return None
    silent = [word for word, ways in model.lexicon.entries.items() if ways[0].phones == (model.settings.silence,)]
    return min(silent, key=lambda word: word not in ("SENT-START", "!ENTER", "<s>"), default=None)
