"""Join utterances into one long recording with disturbances, or measure its alignment against the known joins.

Usage: python long_recording.py make FOLDER CORPUS OTHER_SPEECH [MINUTES]
       python long_recording.py score FOLDER TEXTGRID
After every twentieth utterance comes, in turn: 30 s of other speech, of synthetic music, of faint noise or of zeros;
or five utterances that the transcript leaves out; or three that only the transcript has.
"""

import itertools
import json
import sys
from pathlib import Path

import numpy as np
import soundfile

from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.evaluation.word_errors import EditAligner
from asrport.formats.annotation.textgrid import read_textgrid
from asrport.formats.audio.stream import read_audio

RATE = 16_000
EVERY = 20
DISTURBANCE = 30 * RATE
TOLERANCE_SECONDS = 0.1


def samples_of(utterances):
    return np.concatenate([read_audio(utterance.audio)[0] for utterance in utterances])


def music(rng):
    time = np.arange(RATE // 4) / RATE
    chords = 110 * 2 ** (rng.integers(0, 36, (DISTURBANCE // len(time), 3, 1)) / 12)
    notes = sum(np.sin(2 * np.pi * harmonic * chords * time) / harmonic for harmonic in range(1, 8))
    return (2000 * notes.sum(axis=1) * np.exp(-6 * time)).ravel()


def make(folder, corpus, other_speech, minutes=60):
    rng = np.random.default_rng(0)
    utterances, others = (itertools.cycle(read_corpus(Path(p), Skipped()).utterances) for p in (corpus, other_speech))
    disturbances = itertools.cycle(
        [
            lambda: samples_of(itertools.islice(others, 12))[:DISTURBANCE],
            lambda: music(rng),
            lambda: rng.normal(0, 10, DISTURBANCE),
            lambda: np.zeros(DISTURBANCE),
            lambda: samples_of(itertools.islice(utterances, 5)),
            None,
        ]
    )
    Path(folder).mkdir(parents=True, exist_ok=True)
    words = []  # each with the start and end of its utterance, or without them if it is not spoken
    with soundfile.SoundFile(Path(folder, "long.wav"), "w", RATE, 1) as sound:
        while sound.frames < 60 * RATE * float(minutes):
            for utterance in itertools.islice(utterances, EVERY):
                start = sound.frames / RATE
                sound.write(samples_of([utterance]) / 2**15)
                words += [[word, start, sound.frames / RATE] for word in utterance.words]
            if disturbance := next(disturbances):
                sound.write(disturbance() / 2**15)
            else:
                words += [[word] for utterance in itertools.islice(utterances, 3) for word in utterance.words]
    Path(folder, "long.lab").write_text(" ".join(word for word, *_ in words), "utf-8")
    Path(folder, "joins.json").write_text(json.dumps(words), "utf-8")


def score(folder, textgrid):
    written = json.loads(Path(folder, "joins.json").read_text("utf-8"))
    spoken = [word for word in written if word[1:]]
    found = [label for label in read_textgrid(Path(textgrid))[0].intervals if label.text not in ("", "[untranscribed]")]
    script = EditAligner("equal").script([word for word, *_ in spoken], [label.text for label in found])
    said = (word for word, step in zip(spoken, script.replace("I", ""), strict=True) if step == "C")
    heard = (label for label, step in zip(found, script.replace("D", ""), strict=True) if step == "C")
    inside = sum(
        start - TOLERANCE_SECONDS <= label.start and label.end <= end + TOLERANCE_SECONDS
        for (_, start, end), label in zip(said, heard, strict=True)
    )
    print(f"{inside} of {len(spoken)} spoken words ({inside / len(spoken):.2%}) lie within their own utterance")
    print(f"{len(found) - script.count('C')} of {len(written) - len(spoken)} unspoken words were given times")


if __name__ == "__main__":
    {"make": make, "score": score}[sys.argv[1]](*sys.argv[2:])
