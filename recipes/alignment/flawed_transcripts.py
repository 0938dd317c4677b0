"""Recordings whose transcripts leave things out or add them, and how well they are aligned.

Usage: python flawed_transcripts.py make FOLDER CORPUS GRIDS [FILES [HALF]]
       python flawed_transcripts.py score FOLDER GRIDS

`make` joins utterances of one speaker into files of three lengths, and writes a corpus for each flaw. Each file is a
speaker of its own. GRIDS has the words' times in each utterance alone. HALF, 0 or 1, takes every second speaker.
`score` wants the output of `asrport align FOLDER/FLAW` in GRIDS/FLAW.
"""

import csv
import json
import random
import sys
from collections import Counter, defaultdict, deque
from pathlib import Path

import numpy as np
import soundfile

from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.formats.annotation.textgrid import read_textgrid
from asrport.formats.audio.stream import read_audio

RATE = 16_000
SENTENCES = 2, 7, 3, 7, 2, 7, 3, 20  # in each file, in turn
FLAWS = "exact", "missing-sentence", "missing-words", "spliced", "added-sentence", "added-words", "wrong-words"
MARK = "[untranscribed]"
FAR, NEAR = 0.5, 0.1
HEADING = (
    "flaw              length     % > 0.5s % > 0.1s   % lost  marks     flagged  unspoken timed"
    + "  % right unsure  % wrong unsure"
)


def words_in(path):
    return [(one.text, one.start, one.end) for one in read_textgrid(path)[0].intervals if one.text]


def flat(sentences):
    return [word for sentence in sentences for word in sentence]


def joined(sentences):
    """The samples, and each sentence's words as (text, start, end)."""
    origins = np.cumsum([0, *(len(samples) for samples, _ in sentences)]) / RATE
    words = [[(text, a + at, b + at) for text, a, b in own] for (_, own), at in zip(sentences, origins, strict=False)]
    return np.concatenate([samples for samples, _ in sentences]), words


def spliced(sentence, other, rng):
    """The sentence with up to three words of another, like a false start, between two of its own."""
    (samples, words), first = sentence, rng.randrange(len(other[1]))
    aside = other[0][
        round(other[1][first][1] * RATE) : round(other[1][first : first + rng.randint(1, 3)][-1][2] * RATE)
    ]
    at, shift = rng.randrange(len(words)), len(aside) / RATE
    moved = words[:at] + [(text, start + shift, end + shift) for text, start, end in words[at:]]
    return np.insert(samples, round(words[at][1] * RATE), aside), moved


def flawed(sentences, others, rng):
    """For each flaw, the name of its audio, the samples and the transcript. A word that is not spoken has no times."""
    samples, said = joined(sentences)
    every, at = flat(said), rng.randrange(len(said))
    unspoken = [(text, None, None) for text, _, _ in rng.choice(others)[1]]
    gone = rng.sample(every, max(1, round(len(every) / 10)))
    padded = list(every)
    for _ in range(max(1, len(every) // 20)):
        padded.insert(rng.randint(0, len(padded)), (rng.choice(rng.choice(others)[1])[0], None, None))
    longer, moved = joined([spliced(one, rng.choice(others), rng) for one in sentences])
    yield "joined", samples, every
    yield "joined", samples, flat(said[:at] + said[at + 1 :])
    yield "joined", samples, [word for word in every if word not in gone]
    yield "spliced", longer, flat(moved)
    yield "joined", samples, flat([*said[:at], unspoken, *said[at:]])
    yield "joined", samples, padded
    yield (
        "joined",
        samples,
        [(rng.choice(rng.choice(others)[1])[0], None, None) if one in gone else one for one in every],
    )


def make(folder, corpus, grids, files=32, half=None):
    speakers, rng, truth = defaultdict(list), random.Random(0), defaultdict(dict)
    for one in read_corpus(Path(corpus), Skipped()).utterances:
        words = [word for word in words_in(Path(grids, f"{one.recording}.TextGrid")) if word[0] != MARK]
        if len(words) == len(one.words) > 1:
            speakers[one.speaker].append((read_audio(one.audio)[0], words))
    voices = [own for _, own in sorted(speakers.items())][slice(None) if half is None else slice(int(half), None, 2)]
    tables = defaultdict(list)
    Path(folder, "audio").mkdir(parents=True, exist_ok=True)
    for number in range(int(files)):
        name, own = f"f{number:03}", rng.choice(voices)
        own, count = rng.sample(own, len(own)), min(SENTENCES[number % len(SENTENCES)], len(own) - 1)
        for flaw, (audio, samples, words) in zip(FLAWS, flawed(own[:count], own[count:], rng), strict=True):
            soundfile.write(Path(folder, "audio", f"{name}-{audio}.wav"), samples / 2**15, RATE)
            truth[flaw][name] = {"seconds": len(samples) / RATE, "words": words}
            tables[flaw, "wav.scp"].append(f"{name} ../audio/{name}-{audio}.wav\n")
            tables[flaw, "utt2spk"].append(f"{name} {name}\n")
            tables[flaw, "text"].append(f"{name} {' '.join(text for text, _, _ in words)}\n")
    for (flaw, table), lines in tables.items():
        Path(folder, flaw).mkdir(exist_ok=True)
        Path(folder, flaw, table).write_text("".join(lines), "utf-8")
    Path(folder, "truth.json").write_text(json.dumps(truth), "utf-8")


def paired(written, found):
    """The found word, or None, for each written one. Where a repeated word leaves a choice, the nearer is taken."""
    best = {0: (0.0, ())}
    for text, start, _ in written:
        ways = [(taken, cost, (*way, None)) for taken, (cost, way) in best.items()]
        for taken, (cost, way) in best.items():
            if taken < len(found) and found[taken][0] == text:
                ways.append((taken + 1, cost + (1 if start is None else abs(found[taken][1] - start)), (*way, taken)))
        best = {taken: (cost, way) for taken, cost, way in sorted(ways, key=lambda one: -one[1])}
    return [None if at is None else found[at] for at in best[len(found)][1]]


def counted(written, found, is_flagged):
    """A spoken word without times counts as off."""
    words = [word for word in found if word[0] != MARK]
    counts = Counter(files=1, flagged=is_flagged, marks=len(found) - len(words))
    for (_, start, end), word in zip(written, paired(written, words), strict=True):
        if start is None:
            counts.update(unspoken=1, timed=word is not None)
        else:
            error = np.inf if word is None else max(abs(word[1] - start), abs(word[2] - end))
            counts.update(spoken=1, far=int(error > FAR), near=int(error > NEAR), lost=word is None)
        if word is not None and len(word) > 3:
            kind = "right" if start is not None and error <= FAR else "wrong"
            counts.update({kind: 1, f"unsure {kind}": word[3] < 0.5})
    return counts


def summary(counts):
    far, near, lost = (100 * counts[key] / counts["spoken"] for key in ("far", "near", "lost"))
    flagged, timed = f"{counts['flagged']} of {counts['files']}", f"{counts['timed']} of {counts['unspoken']}"
    return f"{far:9.1f}{near:9.1f}{lost:9.1f}{counts['marks']:7}{flagged:>12}{timed:>16}" + "".join(
        f"{100 * counts[f'unsure {kind}'] / max(counts[kind], 1):16.1f}" for kind in ("right", "wrong")
    )


def with_confidences(words, rows):
    scored = deque(one.rpartition(":") for row in rows for one in row.get("confidences", "").split())
    return [(*word, float(scored.popleft()[2])) if scored and scored[0][0] == word[0] else word for word in words]


def score(folder, grids):
    print(HEADING)
    for flaw, files in json.loads(Path(folder, "truth.json").read_text("utf-8")).items():
        with Path(grids, flaw, "alignments.tsv").open(encoding="utf-8") as table:
            rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
        totals = defaultdict(Counter)
        for name, file in files.items():
            grid = next(Path(grids, flaw).rglob(f"{name}*.TextGrid"), None)
            own = [row for row in rows if row["utterance"] == name]
            is_flagged = not grid or any(row["doubtful"] == "yes" for row in own)
            counts = counted(file["words"], with_confidences(words_in(grid), own) if grid else [], is_flagged)
            totals["over 40 s" if file["seconds"] > 40 else "to 40 s"].update(counts)
        for length, counts in totals.items():
            print(f"{flaw:18}{length:10}{summary(counts)}")


if __name__ == "__main__":
    {"make": make, "score": score}[sys.argv[1]](*sys.argv[2:])
