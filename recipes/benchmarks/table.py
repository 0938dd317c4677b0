"""The rows of the table, in Markdown."""

from typing import NamedTuple

from measure import Cost

HEADER = "| work | asrport | beside | it takes | ratio |\n|---|---|---|---|---|"


class Row(NamedTuple):
    work: str
    ours: str
    peer: str = ""
    theirs: str = ""
    ratio: str = ""

    def __str__(self) -> str:
        return f"| {' | '.join(self)} |"


def shown(cost: Cost) -> str:
    seconds = f"{1000 * cost.cpu:.3g} ms" if cost.cpu < 1 else f"{cost.cpu:.3g} s"
    memory = f", {cost.megabytes:.0f} MB" if cost.megabytes else ""
    return seconds + memory + (f", WER {cost.wer:.1f}" if cost.wer is not None else "")


def versus(work: str, ours: Cost, peer: str, theirs: Cost) -> Row:
    """The ratio is the peer's time over ours."""
    ratio = theirs.cpu / ours.cpu
    return Row(work, shown(ours), peer, shown(theirs), f"{ratio:#.2g}" if ratio < 9.95 else f"{ratio:.0f}")


def alone(work: str, ours: Cost) -> Row:
    return Row(work, shown(ours))
