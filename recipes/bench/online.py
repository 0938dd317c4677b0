"""The CPU time of recognising a word and learning from it: `python online.py MODEL CORPUS [ORDER]`."""

import os
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from asrport.adaptation.learner import Method
from asrport.corpus.read import read_corpus
from asrport.corpus.streams import in_order
from asrport.errors import Skipped
from asrport.formats.audio import read_audio
from asrport.model.folder import load_model
from asrport.porting.learning import Pupil, lexicon_task
from asrport.search.graph import Pruning


def measure(model_path: Path, corpus_path: Path, order: Path | None = None, limit: int = 2000) -> dict[str, float]:
    """Milliseconds for each utterance, from its samples to the updated model, unsupervised and with the defaults.

    The mean includes the rare renewals of the guide, which are the slowest.
    """
    model, corpus = load_model(model_path), read_corpus(corpus_path, Skipped())
    task = lexicon_task(model, model.lexicon, ())
    learner = Pupil.of(model_path, model, model, model.lexicon, task, "auto", Method(), Pruning()).learner
    answered, finished, seconds = [], [], []
    for utterance in (in_order(corpus, order) if order else corpus.utterances)[:limit]:
        samples, rate = read_audio(utterance.audio, utterance.start, utterance.end)
        start = time.process_time()
        heard = learner.recognise(model.front_end.uncentred([samples], rate), utterance.speaker)
        answered.append(1000 * (time.process_time() - start))
        learner.learn_unsupervised(heard)
        finished.append(1000 * (time.process_time() - start))
        seconds.append(len(samples) / rate)
    return {
        "seconds an utterance": float(np.mean(seconds)),
        "mean ms to the result": float(np.mean(answered)),
        "mean ms with learning": float(np.mean(finished)),
        "median ms with learning": float(np.median(finished)),
        "most ms with learning": max(finished),
    }


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    for name, value in measure(*map(Path, sys.argv[1:])).items():
        print(f"{name}\t{value:.1f}")
