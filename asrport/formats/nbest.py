"""N-best lists: a table of tab-separated columns under a line that names the format."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.formats.table import cell_text, format_tsv

MARK = "# asrport nbest"
VERSION = 1


class NbestEntry(NamedTuple):
    """One hypothesis of an N-best list.

    Scores are natural logarithms: total = acoustic + lm_weight * language + word_penalty * length.
    """

    total: float
    acoustic: float
    language: float
    length: int
    words: Sequence[str]


def format_nbest(lists: Iterable[tuple[str, Sequence[NbestEntry]]], lm_weight: float, word_penalty: float) -> str:
    """Return the text of an N-best file. An utterance with no hypothesis has one row, of rank 0 and with no scores."""
    rows: list[Sequence[str]] = [("id", "rank", *NbestEntry._fields)]
    for name, hypotheses in lists:
        rows += [
            (name, str(rank), f"{total:.3f}", f"{acoustic:.3f}", f"{language:.4f}", str(length), " ".join(words))
            for rank, (total, acoustic, language, length, words) in enumerate(hypotheses, 1)
        ] or [(name, "0", "", "", "", "0", "")]
    return f"{MARK} {VERSION} lm_weight={lm_weight:g} word_penalty={word_penalty:g}\n" + format_tsv(rows)


def parse_best(text: str, path: Path) -> list[tuple[str, list[str]]]:
    """Return each utterance's id and the words of its best hypothesis, from the text of an N-best file."""
    best: dict[str, list[str]] = {}
    for number, line in enumerate(text.split("\n")[2:], 3):
        cells = [cell_text(cell) for cell in line.split("\t")]
        if line.strip() and (len(cells) < 6 or not cells[1].isdecimal()):
            raise InputError("is not a row of an N-best list", "make it again with `decode --nbest`", path, number)
        if line.strip() and int(cells[1]) <= 1:
            best[cells[0]] = " ".join(cells[6:]).split()
    return list(best.items())
