"""Running commands in the work folder, and what they cost.

This process imports nothing large, because a child's peak memory is never below its parent's.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path

HERE = Path(__file__).resolve().parent
_REPEAT_SECONDS = 4
_MOST_RUNS = 5
_UNSET = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED")
"""BLAS is to find its best kernel, and Python to start as an installed package does."""


@dataclass(frozen=True)
class Cost:
    """`cpu` is user and system seconds of all processes, and `megabytes` the peak of the largest one."""

    cpu: float
    megabytes: float = 0.0
    wall: float = 0.0
    wer: float | None = None

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.cpu + other.cpu, max(self.megabytes, other.megabytes), self.wall + other.wall, other.wer)

    def with_wer(self, wer: float | None) -> "Cost":
        return replace(self, wer=wer)


class Bench:
    """Commands are bash, run in `folder`. There `speech` is the data, and `$PYTHON -m NAME` runs a script from here."""

    def __init__(self, folder: Path, speech: Path, resume: bool) -> None:
        self.folder = folder.resolve()
        self._done = self.folder / "done"
        if not resume:
            shutil.rmtree(self._done, ignore_errors=True)
        self._done.mkdir(parents=True, exist_ok=True)
        (self.folder / "speech").unlink(missing_ok=True)
        (self.folder / "speech").symlink_to(speech.resolve())
        threads = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "MKL", "OMP")}
        own = {"ASRPORT_CACHE": str(self.folder / "cache"), "PYTHONPATH": str(HERE), "PYTHON": sys.executable}
        self._environment = {key: value for key, value in os.environ.items() if key not in _UNSET} | threads | own

    def run(self, command: str) -> Cost:
        log, start = self.folder / "last.log", time.perf_counter()
        with log.open("w") as output:
            shell = ["bash", "-eo", "pipefail", "-c", command]
            process = subprocess.Popen(shell, cwd=self.folder, env=self._environment, stdout=output, stderr=output)
            _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            sys.exit(f"This failed in {self.folder}:\n{command}\n{log.read_text(errors='replace')[-2000:]}")
        megabytes = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
        return Cost(usage.ru_utime + usage.ru_stime, megabytes, time.perf_counter() - start)

    def best(self, command: str, before: str = "rm -rf cache/features") -> Cost:
        """The cheapest run of a few, or the only run of a long command. By default each starts without features."""
        costs: list[Cost] = []
        while len(costs) < _MOST_RUNS and sum(cost.cpu for cost in costs) < _REPEAT_SECONDS:
            self.run(before)
            costs.append(self.run(command))
        return replace(min(costs, key=lambda cost: cost.cpu), wall=min(cost.wall for cost in costs))

    def once(self, name: str, command: str) -> Cost:
        """Make something that several rows need, unless it is made."""
        record = self._done / name
        if not record.exists():
            record.write_text(json.dumps(asdict(self.run(command))))
        return Cost(**json.loads(record.read_text()))

    def ask(self, command: str) -> dict:
        """The JSON that a command prints."""
        self.run(f"{command} > answer.json")
        return json.loads(self.read("answer.json"))

    def scored(self, cost: Cost, corpus: str, results: str) -> Cost:
        return cost.with_wer(self.ask(f"asrport score {corpus}/text {results} --json")["wer"])

    def read(self, name: str) -> str:
        return (self.folder / name).read_text(encoding="utf-8")

    def write(self, name: str, lines: list[str]) -> None:
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text("".join(line + "\n" for line in lines), encoding="utf-8")

    def table(self, name: str) -> list[list[str]]:
        return [line.split() for line in self.read(name).splitlines()]
