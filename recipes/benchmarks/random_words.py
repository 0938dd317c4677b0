"""random_words FOLDER UTTERANCES LENGTH: trn files `ref` and `hyp` of random words, for timing scorers."""

import itertools
import random
import sys
from pathlib import Path

VOCABULARY = [f"w{rank}" for rank in range(20_000)]
ZIPF = list(itertools.accumulate(1 / rank for rank in range(1, len(VOCABULARY) + 1)))


def write_pair(folder: Path, utterances: int, length: int) -> None:
    """About one word in five is substituted, deleted or inserted."""
    rng = random.Random(0)
    folder.mkdir(exist_ok=True)
    with (folder / "ref").open("w") as reference, (folder / "hyp").open("w") as hypothesis:
        for number in range(utterances):
            said, others = (rng.choices(VOCABULARY, cum_weights=ZIPF, k=length) for _ in range(2))
            outcomes = ([word, other, "", f"{word} {other}"] for word, other in zip(said, others, strict=True))
            heard = (rng.choices(outcome, [80, 14, 3, 3])[0] for outcome in outcomes)
            print(*said, f"(s{number % 50}-{number})", file=reference)
            print(*heard, f"(s{number % 50}-{number})", file=hypothesis)


if __name__ == "__main__":
    write_pair(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
