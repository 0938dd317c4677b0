"""The rows of the table, in Markdown."""

from typing import NamedTuple

from measure import Cost

HEADER = "| work | asrport | beside | it takes | ratio | target | met |\n|---|---|---|---|---|---|---|"


class Row(NamedTuple):
    work: str
    ours: str
    peer: str = ""
    theirs: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        return f"| {' | '.join([*self[:-1], {True: 'yes', False: '**no**', None: ''}[self.met]])} |"


def shown(cost: Cost) -> str:
    seconds = f"{1000 * cost.cpu:.3g} ms" if cost.cpu < 1 else f"{cost.cpu:.3g} s"
    memory = f", {cost.megabytes:.0f} MB" if cost.megabytes else ""
    return seconds + memory + (f", WER {cost.wer:.1f}" if cost.wer is not None else "")


def versus(work: str, ours: Cost, peer: str, theirs: Cost, times: float | None = None) -> Row:
    """The ratio is the peer's time over ours. Where there are error rates, a target also needs ours to be no higher."""
    ratio = theirs.cpu / ours.cpu
    row = Row(work, shown(ours), peer, shown(theirs), f"{ratio:.2g}" if ratio < 10 else f"{ratio:.0f}")
    as_good = ours.wer is None or ours.wer <= theirs.wer
    return row if times is None else row._replace(target=f"{times:g}", met=ratio >= times and as_good)


def within(work: str, ours: Cost, seconds: float | None = None, megabytes: float | None = None) -> Row:
    limits = [(ours.cpu, seconds, "s"), (ours.megabytes, megabytes, "MB")]
    given = [(value < limit, f"{limit:g} {unit}") for value, limit, unit in limits if limit]
    target = ", ".join(text for _, text in given)
    return Row(work, shown(ours), target=target, met=all(met for met, _ in given) if given else None)
