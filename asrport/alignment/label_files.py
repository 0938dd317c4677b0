"""Writing alignments as an HTK master label file (MLF) or as time-marked words (CTM)."""

from collections.abc import Iterable, Sequence
from itertools import groupby, repeat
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
    """Return the `OutputKind` that recognises an earlier alignment in `layout`, "mlf" or "ctm"."""
    return OutputKind(f"an alignment in {layout.upper()} format", lambda path: _holds_alignments(path, layout))


def _holds_alignments(path: Path, layout: str) -> bool:
    """Tell from its first lines whether a file holds alignments. An MLF without scores is a transcript."""
    head = "\n".join(read_text(path).split("\n", _HEAD_LINES)[:_HEAD_LINES])
    if layout == "ctm":
        return bool(parse_ctm(head, path))
    entries = parse_mlf(head.partition("\n.\n")[0] + "\n.\n", path)
    return all(label.score is not None for _, labels in entries for label in labels)


def write_ctm(path: Path, aligned: Sequence[Timed]) -> None:
    """Write the aligned words as a CTM file for sclite, without pauses or untranscribed sound."""
    words = []
    for timed in aligned:
        name, channel = timed.utterance.recording_key, str((timed.utterance.channel or 0) + 1)
        for text, phones, *_ in (word for word in timed.speech() if not word.is_untranscribed):
            words.append(CtmWord(name, channel, phones[0].start, phones[-1].end - phones[0].start, text))
    write_text(path, format_ctm(for_sclite(words)))


def write_mlf(path: Path, aligned: Sequence[Timed], model: Model, detail: str = "phones") -> None:
    """Write an MLF as `HVite -a -m -b` does: every phone with its score, timed from the start of its utterance.

    The `detail` "contexts" names each phone `a-b+c`. With "states", each state has a line, as with `HVite -f`, and its
    phone is named in context unless the model has monophones.
    """
    edge_word = _edge_word(model)
    scale = model.front_end.nominal_step / model.front_end.frame_step  # HTK counts frames at TARGETRATE
    has_contexts = detail == "contexts" or (detail == "states" and model.trees.width > 0)

    def labels(origin: float, pieces: Iterable[Timed]) -> list[Label]:
        lines = []
        for timeline in (piece.timeline for piece in pieces):
            phones = [
                (phone, None if index else word.text or edge_word)
                for word in timeline.words()
                for index, phone in enumerate(word.phones)
            ]
            names = [phone.name for phone, _ in phones]
            names = _in_context(names, model) if has_contexts else names
            for name, (phone, word), states in zip(names, phones, timeline.states or repeat(()), strict=False):
                for index, (state, start, end, score) in enumerate(states or [phone]):
                    times = (start - origin) * scale, (end - origin) * scale
                    lines.append(Label(f"{name}[{state}]" if states else name, *times, score, None if index else word))
        return lines

    utterances = groupby(aligned, lambda one: one.utterance)
    write_text(path, mlf_pieces((f"*/{one.id}.lab", labels(one.start, pieces)) for one, pieces in utterances))


def _in_context(names: Sequence[str], model: Model) -> list[str]:
    """Return the phones as HTK's cross-word triphones. Pauses have no context, and a transparent one is none."""
    transparent, silence = {phone.name for phone in model.phones if phone.transparent}, model.settings.silence
    opaque = [silence, *(name for name in names if name not in transparent), silence]
    windows = zip(opaque, opaque[1:], opaque[2:], strict=False)
    triphones = (centre if centre == silence else f"{left}-{centre}+{right}" for left, centre, right in windows)
    return [name if name in transparent else next(triphones) for name in names]


def _edge_word(model: Model) -> str | None:
    """Return an HTK dictionary's word for the silence at each end, preferring the sentence-start word."""
    if model.settings.pause_probability > 0:
        return None
    silent = [word for word, prons in model.lexicon.entries.items() if prons[0].phones == (model.settings.silence,)]
    return min(silent, key=lambda word: word not in ("SENT-START", "!ENTER", "<s>"), default=None)
