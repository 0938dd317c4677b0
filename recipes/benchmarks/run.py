"""Time asrport beside its peers, and print one table. docs/speed.md has the method."""

import argparse
import multiprocessing
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import encoder
import own_rows
import peer_rows
from measure import HERE, Bench
from table import HEADER, Row

GROUPS = (
    *(peer_rows.scoring, peer_rows.features, peer_rows.align, peer_rows.reestimate, peer_rows.decode, peer_rows.train),
    *(own_rows.port, own_rows.online, own_rows.start, peer_rows.score),
    *(own_rows.threads, own_rows.scale, own_rows.vocabulary),
    *(encoder.encoder, own_rows.neural_port, own_rows.field),
)


def print_rows(group: Callable[[Bench], Iterable[Row]], bench: Bench) -> None:
    for row in group(bench):
        print(row, flush=True)


def main() -> None:
    groups, root = {group.__name__: group for group in GROUPS}, HERE.parents[1]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(groups)} (default: all)")
    parser.add_argument("--data", type=Path, default=root.parent / "shared/speech", help="the speech folder")
    parser.add_argument("--out", type=Path, default=root / "out/benchmarks", help="a work folder; it takes 3 GB")
    parser.add_argument("--resume", action="store_true", help="keep the last run's models and graphs, and their times")
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in groups]:
        parser.error(f"no rows are called {', '.join(unknown)}; choose from {', '.join(groups)}")
    bench = Bench(options.out, options.data, options.resume)
    print(HEADER, flush=True)
    for name in options.rows or groups:
        # Commands inherit this process's peak memory, so one group's peak must not outlive it.
        process = multiprocessing.Process(target=print_rows, args=(groups[name], bench))
        start = time.perf_counter()
        process.start()
        process.join()
        print(f"{name} took {time.perf_counter() - start:.0f} s.", file=sys.stderr)
        if process.exitcode:
            sys.exit(1)


if __name__ == "__main__":
    main()
