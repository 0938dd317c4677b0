"""Join clips into one long recording with pauses, noise and music, or share its draft's words out among the clips.

Usage: python joined.py make FOLDER CORPUS MINUTES [MUSIC...]
       python joined.py share FOLDER DRAFT.eaf > words.txt
Clips come in a random order, with 0.3 to 2 s of faint noise between them. After every twentieth come 20 s of music,
of loud noise or of zeros. The music is synthetic unless files are given. FOLDER/clips lists the clips as a corpus.
"""

import itertools
import json
import sys
from pathlib import Path

import numpy as np
import soundfile

from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.formats.annotation.elan import read_elan
from asrport.formats.audio.stream import read_audio
from asrport.frontend.resample import concatenated, resampled

RATE = 16_000
EVERY = 20
INTERLUDE = 20 * RATE
TOLERANCE_SECONDS = 0.2


def samples_of(path):
    samples, rate = read_audio(Path(path))
    return concatenated(resampled([samples], rate, RATE))


def music(rng, files):
    if files:
        samples = samples_of(rng.choice(files))
        return np.resize(np.roll(samples, -rng.integers(len(samples))), INTERLUDE)
    time = np.arange(RATE // 4) / RATE
    chords = 110 * 2 ** (rng.integers(0, 36, (INTERLUDE // len(time), 3, 1)) / 12)
    notes = sum(np.sin(2 * np.pi * harmonic * chords * time) / harmonic for harmonic in range(1, 8))
    return (2000 * notes.sum(axis=1) * np.exp(-6 * time)).ravel()


def gusts(rng):
    spectrum = np.fft.rfft(rng.normal(size=INTERLUDE))
    noise = np.fft.irfft(spectrum / np.maximum(np.arange(len(spectrum)), 400) ** rng.uniform(0, 1))
    return 1000 * noise / noise.std() * (1.2 + np.sin(np.arange(INTERLUDE) * rng.uniform(1, 10) / RATE))


def make(folder, corpus, minutes, *files):
    rng, clips = np.random.default_rng(0), []
    utterances = read_corpus(Path(corpus), Skipped()).utterances
    order = itertools.cycle(rng.permutation(len(utterances)))
    kinds = lambda: music(rng, files), lambda: gusts(rng), lambda: music(rng, files), lambda: np.zeros(INTERLUDE)
    interludes = itertools.cycle(kinds)
    Path(folder, "clips").mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(Path(folder, "long.wav"), "w", RATE, 1) as sound:

        def add(samples):
            start = sound.frames / RATE
            sound.write(np.clip(samples / 2**15, -1, 1))
            end = sound.frames / RATE
            sound.write(rng.normal(0, 10 / 2**15, round(rng.uniform(0.3, 2) * RATE)))
            return start, end

        while sound.frames < 60 * RATE * float(minutes):
            utterance = utterances[next(order)]
            clips.append((f"clip{len(clips):04}", utterance, add(samples_of(utterance.audio))))
            if len(clips) % EVERY == 0:
                add(next(interludes)())
    tables = {
        "wav.scp": lambda one: one.audio.absolute(),
        "text": lambda one: " ".join(one.words),
        "utt2spk": lambda one: one.speaker,
    }
    for table, value in tables.items():
        Path(folder, "clips", table).write_text("".join(f"{name} {value(one)}\n" for name, one, _ in clips), "utf-8")
    Path(folder, "joins.json").write_text(json.dumps({name: span for name, _, span in clips}), "utf-8")


def share(folder, draft):
    """Each word goes to the nearest clip, so one that was heard in music or noise counts as an insertion."""
    joins = json.loads(Path(folder, "joins.json").read_text("utf-8"))
    names, (starts, ends) = list(joins), np.transpose(list(joins.values()))
    tiers = {tier.name: tier.intervals for tier in read_elan(Path(draft))}
    words, stray = {name: [] for name in names}, 0
    for word in tiers["words"]:
        middle = (word.start + word.end) / 2
        distances = np.maximum(starts - middle, middle - ends)
        words[names[distances.argmin()]].append(word.text)
        stray += distances.min() > TOLERANCE_SECONDS
    print("\n".join(" ".join([name, *own]) for name, own in words.items()))
    lengths = [one.end - one.start for one in tiers["utterances"]]
    print(
        f"{len(names)} clips, {sum(not own for own in words.values())} without a word; "
        f"{stray} of {len(tiers['words'])} words lie outside the clips; "
        f"{len(lengths)} utterances, median {np.median(lengths):.1f} s, longest {max(lengths):.1f} s",
        file=sys.stderr,
    )


if __name__ == "__main__":
    {"make": make, "share": share}[sys.argv[1]](*sys.argv[2:])
