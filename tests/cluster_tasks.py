"""Tasks for a test cluster, in a module that its processes can import."""

import os
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_info


@dataclass
class Brackets:
    """A sum that shows the order of its additions, and the processes that made them."""

    text: str
    adders: frozenset = frozenset()

    def __add__(self, other):
        return Brackets(f"({self.text} {other.text})", self.adders | other.adders | {os.getpid()})


def term(fuse, item):
    """Term 21 kills its worker if the fuse, a file, is still there."""
    if item == 21 and fuse.exists():
        fuse.unlink()
        os._exit(1)
    return Brackets(str(item))


@dataclass
class Parcel:
    """Notes each process that unpacks it."""

    log: Path

    def __setstate__(self, state):
        self.log = state["log"]
        with self.log.open("a") as file:
            file.write(f"{os.getpid()}\n")


def blas_threads(shared, item):
    return {library["num_threads"] for library in threadpool_info()}
