"""The queries, the two baselines, and checks of the hits' scores and times. The Makefile shows how each is called."""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

HEADER = "query\tid\tstart\tend\tscore"


def rows(path: str, separator: str | None = None) -> list[list[str]]:
    """Return the fields of each line of a file."""
    return [line.split(separator) for line in Path(path).read_text("utf-8").splitlines()]


def queries(text: str) -> None:
    """Print every word of five letters or more."""
    print(*sorted({word for _, *words in rows(text) for word in words if len(word) >= 5}), sep="\n")


def text(drafts: str, listed: str) -> None:
    """Print a hit for each draft that has a query as a word."""
    wanted, found = {query for (query,) in rows(listed)}, rows(drafts)
    print(HEADER, *(f"{w}\t{name}\t0\t0\t1" for name, *words in found for w in words if w in wanted), sep="\n")


def edit(drafts: str, listed: str) -> None:
    """Print each query's 100 nearest drafts, by its edit distance, with a space on each side, to any part of one."""
    names, lines = zip(*((name, f" {' '.join(words)} ") for name, *words in rows(drafts)), strict=True)
    places = np.arange(max(map(len, lines)) + 1)
    signs = np.array([list(line.ljust(places[-1], "#")) for line in lines])
    print(HEADER)
    for (query,) in rows(listed):
        costs = np.zeros((len(lines), len(places)), int)
        for sign in f" {query} ":
            diagonal, costs = costs[:, :-1] + (signs != sign), costs + 1
            costs[:, 1:] = np.minimum(costs[:, 1:], diagonal)
            costs = np.minimum.accumulate(costs - places, axis=1) + places
        distances = costs.min(axis=1)
        for at in np.argsort(distances)[:100]:
            print(f"{query}\t{names[at]}\t0\t0\t{1 - distances[at] / (len(query) + 2):.3f}")


def check(text: str, hits: str, ctm: str) -> None:
    """Print how often the best hit in an utterance is right, by score, and how near right hits are to the alignment."""
    said, aligned, best = {name: words for name, *words in rows(text)}, defaultdict(list), {}
    for name, _, start, seconds, word, *_ in rows(ctm):
        aligned[word, name].append((float(start), float(start) + float(seconds)))
    for query, name, *numbers, _ in rows(hits, "\t")[1:]:
        best.setdefault((query, name), [*map(float, numbers)])
    for low, high in ((0.1, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1.0)):
        right = [query in said[name] for (query, name), (*_, score) in best.items() if low < score <= high]
        print(f"score {low} to {high}: {100 * np.mean(right):.0f} % of {len(right)} hits are right")
    errors = [np.abs(np.subtract(aligned[key], hit[:2])).max(axis=1).min() for key, hit in best.items() if aligned[key]]
    print(
        f"{100 * np.mean(np.less_equal(errors, 0.2001)):.1f} % of {len(errors)} right hits have both ends within 0.2 s"
    )


if __name__ == "__main__":
    {"queries": queries, "text": text, "edit": edit, "check": check}[sys.argv[1]](*sys.argv[2:])
