"""Splice conversations from single voices: splice.py DATA OUT SEED CONVERSATIONS MONOLOGUES.

Writes OUT/spliced and OUT/single, each with its recordings and a `turns.rttm`.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import fftconvolve

RATE = 16_000
SETS = ["sources/*", "studio/*", "sources/*", "targets/cs/test-cv", "sources/*", "targets/ar/dev", "sentences"]


def voices_in(folder):
    """Return the files of each voice that has eight or more."""
    paths, voices = dict(line.split() for line in (folder / "wav.scp").open()), defaultdict(list)
    for name, voice in map(str.split, (folder / "utt2spk").open()):
        voices[voice].append(folder / paths[name])
    return {voice: files for voice, files in voices.items() if len(files) >= 8}


def trimmed(path):
    """Return a clip at a fixed level, without the silence at its ends."""
    samples = soundfile.read(path, dtype="float32")[0]
    levels = samples[: len(samples) // 320 * 320].reshape(-1, 320).std(axis=1)
    loud = np.flatnonzero(levels > levels.max() / 12)
    return samples[max(loud[0] - 2, 0) * 320 : (loud[-1] + 3) * 320] * 0.04 / levels[loud].mean()


def conversation(voices, count, seconds, random):
    """Return the samples and turns of `count` voices with unequal shares. Half the turns follow without a pause."""
    names = random.permutation(sorted(voices))[:count].tolist()
    clips = {name: map(trimmed, random.permutation(voices[name])) for name in names}
    lengths = dict(zip(names, [9, *random.uniform(2.5, 6, count - 1)], strict=True))
    sound, turns, now, order = [], [], 0, list(names)
    while now < seconds * RATE:
        name = order.pop(0) if order else random.choice([n for n in names if n != turns[-1][2]] or names)
        wanted, said = int(RATE * (1 + random.exponential(lengths[name] - 1))), np.empty(0)
        while len(said) < wanted and (clip := next(clips[name], None)) is not None:
            said = np.concatenate([said, np.zeros(int(RATE * random.uniform(0.05, 0.3)) * bool(len(said))), clip])
        if len(said := said[: min(wanted, 15 * RATE)]) >= RATE:
            sound += [said, np.zeros(int(RATE * random.uniform(0.1, 1.2)) * random.integers(2))]
            turns.append((now / RATE, len(said) / RATE, name))
            now += len(said) + len(sound[-1])
        elif not order and len({voice for _, _, voice in turns}) == len(names):
            break
    return np.concatenate(sound), turns


def in_one_room(samples, random):
    """Return the samples with a synthetic reverberation of 0.4 s, and noise about 25 dB below them."""
    echo = random.normal(0, 0.02, 6400) * 10 ** np.linspace(0, -3, 6400)
    echo[0] = 1
    noise = fftconvolve(random.normal(0, 0.001, len(samples)), 0.9 ** np.arange(50), "same")
    return fftconvolve(samples, echo)[: len(samples)] + noise


def write(data, out, total, is_single, random):
    """Write `total` recordings. Every second one is put in one room; in the rest each voice keeps only its own."""
    out.mkdir(parents=True, exist_ok=True)
    lines = []
    for number in range(total):
        pools = [voices_in(folder) for folder in sorted(data.glob(SETS[number % len(SETS)]))]
        count = 1 if is_single else min(random.choice([2, 2, 2, 3, 3, 4, 5, 6]), max(map(len, pools)))
        voices = random.choice([pool for pool in pools if len(pool) >= count])
        samples, turns = conversation(voices, count, 120, random)
        name = f"{number:02}-{'room' if number % 2 else 'apart'}"
        samples = in_one_room(samples, random) if number % 2 else samples + random.normal(0, 1e-4, len(samples))
        soundfile.write(out / f"{name}.wav", samples.clip(-1, 1), RATE)
        lines += [f"SPEAKER {name} 1 {a:.3f} {b:.3f} <NA> <NA> {voice} <NA> <NA>\n" for a, b, voice in turns]
    (out / "turns.rttm").write_text("".join(lines))


if __name__ == "__main__":
    data, out, (seed, conversations, monologues) = Path(sys.argv[1]), Path(sys.argv[2]), map(int, sys.argv[3:])
    write(data, out / "spliced", conversations, False, np.random.default_rng([seed, 0]))
    write(data, out / "single", monologues, True, np.random.default_rng([seed, 1]))
