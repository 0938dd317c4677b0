"""Fit the weights of asrport/search/refinement.py to corrected boundaries, on every second language.

Usage: python fit_weights.py CORPUS MODEL...
CORPUS has a folder for each language, a lexicon.txt, and a TextGrid with a tier of phones beside each recording.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from asrport.adaptation.constrained import adapted
from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.evaluation.boundaries import error_figures, tiers_called
from asrport.evaluation.units import SILENCES
from asrport.formats.annotation.textgrid import read_textgrid
from asrport.mapping.lexicons import model_and_lexicon
from asrport.model.folder import load_model
from asrport.recognition.aligning import align_all
from asrport.recognition.refinement import CUES, KINDS, MOVES, Moves, edge_times, possible_moves
from asrport.search.dataset import prepare
from asrport.workers.job import Job

TOLERANCE_SECONDS = 0.012
LEAST = {"nearness": 0.1, "room": 0.5}
"""Without clear cues, a boundary must stay near the model's, and leave room for both phones."""


def observations(model_path, corpus):
    """For each corrected edge of a phone: the fields of its Candidates, and the error that each move would leave."""
    model, lexicon = model_and_lexicon(load_model(model_path), (), None, corpus)
    tuning = sorted({utterance.audio.parent for utterance in corpus.utterances})[::2]
    utterances = [utterance for utterance in corpus.utterances if utterance.audio.parent in tuning]
    job = Job()
    dataset = adapted(model, prepare(model.front_end, utterances, lexicon, job), job.workers)
    for example, alignment in align_all(dataset.builder(model), dataset, job):
        tier = tiers_called("phones", read_textgrid(example.features.utterance.audio.with_suffix(".TextGrid")))[0]
        labels = [label for label in tier.intervals if label.text not in SILENCES]
        found = possible_moves(model, [example.features.frames()], [alignment])
        spoken = np.flatnonzero(alignment.phones != model.phone_index[model.settings.silence])
        for phone, label in zip(spoken, labels, strict=True):
            for edge, time in ((phone, label.start), (phone + 1, label.end)):
                if 0 < edge < len(alignment.phones):
                    errors = edge_times(model.front_end, alignment.boundaries[edge] + MOVES) - time
                    yield *(field[edge - 1] for field in found), errors


def loss(flat, found, errors):
    """Cauchy's loss, which gross errors cannot dominate, with a standard normal prior; and its gradient."""
    weights = flat.reshape(len(KINDS), len(CUES))
    chances = found.chances(weights)
    mean = (chances * errors).sum(axis=1)
    slope = 2 * mean / (TOLERANCE_SECONDS**2 + mean**2)
    gradient = weights.copy()
    np.add.at(gradient, found.kinds, np.einsum("bm,bmc,b->bc", chances * (errors - mean[:, None]), found.cues, slope))
    return np.log1p((mean / TOLERANCE_SECONDS) ** 2).sum() + flat @ flat / 2, gradient.ravel()


def main(corpus_path, *model_paths):
    corpus = read_corpus(corpus_path, Skipped())
    rows = [row for path in model_paths for row in observations(path, corpus)]
    *fields, errors = map(np.array, zip(*rows, strict=True))
    found = Moves(*fields)
    start = [float(cue in LEAST) for cue in CUES] * len(KINDS)
    bounds = [(LEAST.get(cue), None) for cue in CUES] * len(KINDS)
    best = minimize(loss, start, (found, errors), jac=True, bounds=bounds, tol=1e-6)
    weights = best.x.reshape(len(KINDS), len(CUES)).round(2)
    for row in weights:
        print(f"        {row.tolist()},")
    print(error_figures((1000 * abs((found.chances(weights) * errors).sum(axis=1))).tolist()), file=sys.stderr)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
