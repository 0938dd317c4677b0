"""Write a copy of a Kaldi data folder as 8 kHz audio, in a synthetic room, or in babble made from its own speech.

python degrade.py telephone|room|babble CORPUS OUT
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import fftconvolve

RT60_SECONDS = 0.7
BABBLE_DB = 10
BABBLE_VOICES = 8


def degraded(condition, samples, rate, others, random):
    if condition == "telephone":
        return soxr.resample(samples, rate, 8000), 8000
    if condition == "room":
        time = np.arange(int(RT60_SECONDS * rate)) / rate
        response = random.normal(size=len(time)) * 1000 ** (-time / RT60_SECONDS)
        response[0] = np.linalg.norm(response)
        return fftconvolve(samples, response / np.linalg.norm(response))[: len(samples)], rate
    voices = (others[index] / others[index].std() for index in random.integers(len(others), size=BABBLE_VOICES))
    babble = sum(np.resize(np.roll(voice, random.integers(len(voice))), len(samples)) for voice in voices)
    return samples + babble * samples.std() / babble.std() * 10 ** (-BABBLE_DB / 20), rate


def main(condition, corpus, out):
    files = dict(line.split(maxsplit=1) for line in (corpus / "wav.scp").read_text().splitlines())
    audio = {name: soundfile.read(corpus / file) for name, file in files.items()}
    others, random = [samples for samples, _ in audio.values()], np.random.default_rng(0)
    out.mkdir(parents=True, exist_ok=True)
    for name, (samples, rate) in audio.items():
        changed, new_rate = degraded(condition, samples, rate, others, random)
        soundfile.write(out / f"{name}.wav", changed / max(1, np.abs(changed).max()), new_rate)
    for table in ("text", "utt2spk"):
        shutil.copyfile(corpus / table, out / table)
    (out / "wav.scp").write_text("".join(f"{name} {name}.wav\n" for name in files))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
