"""online MODEL CORPUS ORDER: the mean CPU time of recognising a word and learning from it, as JSON."""

import json
import sys
import time
from pathlib import Path

from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.formats.audio.stream import read_audio
from asrport.model.folder import load_model
from asrport.online.learner import LearningMethod
from asrport.online.saved_learner import SavedLearner, lexicon_task
from asrport.online.sources import in_order
from asrport.search.graph import Pruning

_WORDS = 1000


def seconds_a_word(model_path: Path, corpus_path: Path, order: Path) -> float:
    """From the samples to the updated model, unsupervised, with the defaults, rare renewals of the prior included."""
    model, corpus = load_model(model_path), read_corpus(corpus_path, Skipped())
    task = lexicon_task(model, model.lexicon, ())
    learner = SavedLearner.of(
        model_path, model, model, model.lexicon, task, "auto", LearningMethod(), Pruning()
    ).learner
    utterances, total = in_order(corpus, order)[:_WORDS], 0.0
    for utterance in utterances:
        samples, rate = read_audio(utterance.audio, utterance.start, utterance.end)
        start = time.process_time()
        learner.learn_unsupervised(learner.recognise(model.front_end.uncentred([samples], rate), utterance.speaker))
        total += time.process_time() - start
    return total / len(utterances)


if __name__ == "__main__":
    print(json.dumps({"seconds": seconds_a_word(*map(Path, sys.argv[1:]))}))
