"""CPU time and memory of `asrport score` on random words, beside sclite and jiwer where they are installed."""

import importlib.util
import itertools
import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

VOCABULARY = [f"w{rank}" for rank in range(20_000)]
ZIPF = list(itertools.accumulate(1 / rank for rank in range(1, len(VOCABULARY) + 1)))
JIWER = "import jiwer; jiwer.process_words(*([s.rpartition('(')[0] for s in open(f)] for f in ('ref', 'hyp')))"


def write_pair(folder: Path, utterances: int, length: int) -> None:
    """About one word in five is substituted, deleted or inserted."""
    rng = random.Random(0)
    with (folder / "ref").open("w") as reference, (folder / "hyp").open("w") as hypothesis:
        for number in range(utterances):
            said, others = (rng.choices(VOCABULARY, cum_weights=ZIPF, k=length) for _ in range(2))
            outcomes = ([word, other, "", f"{word} {other}"] for word, other in zip(said, others, strict=True))
            heard = (rng.choices(outcome, [80, 14, 3, 3])[0] for outcome in outcomes)
            print(*said, f"(s{number % 50}-{number})", file=reference)
            print(*heard, f"(s{number % 50}-{number})", file=hypothesis)


def measure(title: str, command: list[str], folder: Path) -> None:
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{title} failed")
    megabytes = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    print(f"{title:42} {usage.ru_utime + usage.ru_stime:6.2f} s {megabytes:6.0f} MB")


def main() -> None:
    ours = ["asrport", "score", "ref", "hyp"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_pair(folder, 100, 10)
        measure("asrport, 1,000 words", ours, folder)
        write_pair(folder, 1, 50_000)
        measure("asrport, 50,000 words in one utterance", ours, folder)
        write_pair(folder, 50_000, 20)
        measure("asrport, a million words", ours, folder)
        if importlib.util.find_spec("jiwer"):
            measure("jiwer, a million words", [sys.executable, "-c", JIWER], folder)
        if shutil.which("sctk"):
            sclite = ["sctk", "sclite", "-r", "ref", "-h", "hyp", "-i", "rm", "-o", "rsum", "stdout", "-f", "0"]
            measure("sclite, a million words", sclite, folder)


if __name__ == "__main__":
    main()
