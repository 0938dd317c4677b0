"""Give 5 % of the utterances another's transcript, in seeded draws, and count which are flagged.

Usage: python swapped_transcripts.py MODEL CORPUS [DRAWS]
"""

import logging
import math
import random
import sys
from dataclasses import replace
from pathlib import Path

from asrport.alignment.aligning import align_corpus
from asrport.alignment.doubts import doubts
from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.mapping.model_lexicon import model_and_lexicon
from asrport.model.folder import load_model
from asrport.workers.job import Job
from asrport.workers.threads import Workers

SHARE = 0.05


def main(model_path, corpus_path, draws=10):
    logging.disable(logging.WARNING)
    corpus = read_corpus(Path(corpus_path), Skipped())
    model, lexicon = model_and_lexicon(load_model(Path(model_path)), (), None, corpus)
    flags = {"swapped": [], "others": []}
    for seed in range(int(draws)):
        rng, own = random.Random(seed), corpus.utterances
        swapped = {
            one.id: rng.choice([other.words for other in own if other.words != one.words])
            for one in rng.sample(own, math.ceil(SHARE * len(own)))
        }
        utterances = [replace(one, words=swapped.get(one.id, one.words)) for one in own]
        aligned = align_corpus(model, lexicon, utterances, True, Job(Workers(1)))
        trusted = {one.utterance.id for one, reasons in zip(aligned, doubts(aligned), strict=True) if not reasons}
        for one in own:  # an utterance that is left out, as too short for its words, is named too
            flags["swapped" if one.id in swapped else "others"].append(one.id not in trusted)
    for name, flagged in flags.items():
        print(f"{name}: {sum(flagged)} of {len(flagged)} flagged ({sum(flagged) / len(flagged):.1%})")


if __name__ == "__main__":
    main(*sys.argv[1:])
