"""A synthetic toy language: each phone is two resonances, so the true boundaries are known."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

RATE = 16000
RESONANCES = {
    "a": (750, 1300), "i": (300, 2300), "u": (320, 750), "e": (500, 1850),
    "m": (220, 1100), "l": (400, 2900), "s": (5200, 6800), "ʃ": (2700, 3900),
}  # fmt: skip
WORDS = ("masi", "lu", "ʃema", "sali", "ume", "iʃu", "mela", "asu", "ʃil", "esam")


def say(words, rng, voice=1.0):
    """Samples between -1 and 1, and each phone as (name, start, end) in seconds."""
    pieces, phones, elapsed = [], [], 0

    def add(samples):
        nonlocal elapsed
        pieces.append(samples)
        elapsed += len(samples)

    add(np.zeros(rng.integers(2400, 4800)))
    for word in words:
        for phone in word:
            count = int(rng.integers(1100, 2100))
            hertz = np.fft.rfftfreq(count, 1 / RATE)
            gain = sum(1 / (1 + ((hertz - voice * centre) / 70) ** 2) for centre in RESONANCES[phone])
            sound = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * gain, count)
            phones.append((phone, elapsed / RATE, (elapsed + count) / RATE))
            add(0.1 * sound / sound.std())
        if rng.random() < 0.3:
            add(np.zeros(rng.integers(2000, 4000)))
    add(np.zeros(rng.integers(2400, 4800)))
    return np.concatenate(pieces) + rng.normal(0, 1e-3, elapsed), phones


def music(seconds, rng):
    """Two plucked chords a second."""
    time = np.arange(RATE // 2) / RATE
    chords = 110 * 2 ** (rng.integers(0, 36, (2 * seconds, 3, 1)) / 12)
    notes = sum(np.sin(2 * np.pi * harmonic * chords * time) / harmonic for harmonic in range(1, 8))
    return (0.06 * notes.sum(axis=1) * np.exp(-4 * time)).ravel() + rng.normal(0, 1e-3, seconds * RATE)


@dataclass(frozen=True)
class Written:
    folder: Path
    words: dict
    phones: dict


def write_corpus(folder, count, seed, voices=(0.97, 1.0, 1.03), most_words=5):
    """A Kaldi data folder with its own lexicon.txt."""
    rng = np.random.default_rng(seed)
    folder.mkdir(parents=True)
    words, phones = {}, {}
    for number in range(count):
        speaker = number % len(voices)
        name = f"v{speaker}-{number:03}"
        words[name] = [str(word) for word in rng.choice(WORDS, rng.integers(1, most_words + 1))]
        samples, phones[name] = say(words[name], rng, voices[speaker])
        soundfile.write(folder / f"{name}.wav", samples, RATE)
    tables = {
        "wav.scp": [f"{name} {name}.wav" for name in words],
        "text": [f"{name} {' '.join(spoken)}" for name, spoken in words.items()],
        "utt2spk": [f"{name} {name[:2]}" for name in words],
        "lexicon.txt": [f"{word}\t{' '.join(word)}" for word in WORDS],
    }
    for name, lines in tables.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return Written(folder, words, phones)
