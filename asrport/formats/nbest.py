"""N-best lists: a table of tab-separated columns under a line that names the format."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

MARK = "# asrport nbest"
VERSION = 1


class Ranked(NamedTuple):
    """Natural logarithms. total = acoustic + lm_weight * language + word_penalty * length."""

    total: float
    acoustic: float
    language: float
    length: int
    words: Sequence[str]


def format_nbest(lists: Iterable[tuple[str, Sequence[Ranked]]], lm_weight: float, word_penalty: float) -> str:
    """An utterance without any sentence has one row, of rank 0 and with no scores."""
    lines = [
        f"{MARK} {VERSION} lm_weight={lm_weight:g} word_penalty={word_penalty:g}",
        "\t".join(("id", "rank", *Ranked._fields)),
    ]
    for name, sentences in lists:
        lines += [
            f"{name}\t{rank}\t{total:.3f}\t{acoustic:.3f}\t{language:.4f}\t{length}\t{' '.join(words)}"
            for rank, (total, acoustic, language, length, words) in enumerate(sentences, 1)
        ] or [f"{name}\t0\t\t\t\t0\t"]
    return "\n".join(lines) + "\n"
