"""large_vocabulary CZECH OUT: a synthetic lexicon of 100,000 words, and text for a trigram of them.

A new word is the start of one real word and the end of another. The text is the real one, and then its sentences
again with some words replaced by new ones. It tests size and speed; it is no model of Czech.
"""

import gzip
import itertools
import random
import sys
from pathlib import Path

WORDS = 100_000
REPLACED = 0.4
TOKENS = 3_000_000


def main(czech: Path, out: Path) -> None:
    rng = random.Random(0)
    real = [line.split() for line in (czech / "lexicon.txt").read_text(encoding="utf-8").splitlines()]
    sounds = dict.fromkeys(tuple(entry[1:]) for entry in real)
    known = len(sounds)
    while len(sounds) - known < WORDS - len(real):
        (_, *first), (_, *second) = rng.sample(real, 2)
        sounds[(*first[: (len(first) + 1) // 2], *second[len(second) // 2 :])] = None
    new = {f"x{number}": phones for number, phones in enumerate(list(sounds)[known:])}
    out.mkdir(exist_ok=True)
    entries = [*real, *([word, *phones] for word, phones in new.items())]
    (out / "lexicon.txt").write_text("".join(" ".join(entry) + "\n" for entry in entries), encoding="utf-8")

    sentences = gzip.decompress((czech / "lm-text.txt.gz").read_bytes()).decode().splitlines()
    zipf = [1 / (rank + 100) for rank in range(len(new))]
    fillers = itertools.chain(new, rng.choices(list(new), zipf, k=TOKENS))
    with (out / "text.txt").open("w", encoding="utf-8") as text:
        print(*sentences, sep="\n", file=text)
        written = 0
        while written < TOKENS:
            words = [next(fillers) if rng.random() < REPLACED else word for word in rng.choice(sentences).split()]
            print(*words, file=text)
            written += len(words)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
