"""Fit the weights of boundary refinement to corrected boundaries, on every second language or speaker.

Usage: python fit_weights.py CORPUS MODEL [CORPUS MODEL]... > WEIGHTS
A CORPUS has a TextGrid with a tier of phones beside each recording. Its groups are its folders or, if it has only one,
its speakers. The errors in the fitted and the held-out groups go to standard error.
WEIGHTS is to replace asrport/recognition/refinement_weights.py.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from asrport.adaptation.fmllr import with_fmllr
from asrport.alignment.refinement import CUES, KINDS, MOVES, TRAITS, Moves, edge_times, possible_moves
from asrport.corpus.read import read_corpus
from asrport.dataset.examples import prepare
from asrport.dataset.forced import align_all
from asrport.errors import Skipped
from asrport.evaluation.boundaries import tiers_called
from asrport.evaluation.units import SILENCES
from asrport.formats.annotation.textgrid import read_textgrid
from asrport.mapping.model_lexicon import model_and_lexicon
from asrport.model.folder import load_model
from asrport.workers.job import Job

TOLERANCE_SECONDS = 0.012
PRECISIONS = np.array([1 if trait == "any" else 2 if trait in KINDS else 30 for trait in TRAITS])[:, None]
"""Of a normal prior on the weights. A manner must earn its difference from the kind of boundary."""

HEAD = """\"\"\"The weights of `refinement`, from recipes/alignment/fit_weights.py: a column for each cue.\"\"\"

WEIGHTS = ["""


def observations(corpus_path, model_path):
    """For each corrected edge of a phone: whether it is held out, its Moves, and the error that each would leave."""
    corpus, job = read_corpus(corpus_path, Skipped()), Job()
    model, lexicon = model_and_lexicon(load_model(model_path), (), None, corpus)
    has_folders = len({one.audio.parent for one in corpus.utterances}) > 1
    groups = {one.id: one.audio.parent.name if has_folders else one.speaker for one in corpus.utterances}
    held_out = sorted(set(groups.values()))[1::2]
    dataset = with_fmllr(model, prepare(model.front_end, corpus.utterances, lexicon, job), job.workers)
    examples, alignments = zip(*align_all(dataset.builder(model), dataset, job), strict=True)
    rows, origin = [], -1
    for example, alignment in zip(examples, alignments, strict=True):
        tier = tiers_called("phones", read_textgrid(example.features.utterance.audio.with_suffix(".TextGrid")))[0]
        labels = [label for label in tier.intervals if label.text not in SILENCES]
        spoken = np.flatnonzero(alignment.phones != model.phone_index[model.settings.silence])
        for phone, label in zip(spoken, labels, strict=True):
            for edge, time in ((phone, label.start), (phone + 1, label.end)):
                if 0 < edge < len(alignment.phones):
                    errors = edge_times(model.front_end, alignment.boundaries[edge] + MOVES) - time
                    rows.append((groups[example.id] in held_out, origin + edge, errors))
        origin += len(alignment.phones) - 1
    is_held_out, inner, errors = map(np.array, zip(*rows, strict=True))
    found = possible_moves(model, [example.features.frames() for example in examples], alignments)
    return is_held_out, *(field[inner] for field in found), errors


def loss(flat, found, errors):
    """Cauchy's loss, which gross errors cannot dominate, with the prior; and its gradient."""
    weights = flat.reshape(len(TRAITS), len(CUES))
    chances = found.chances(weights)
    mean = (chances * errors).sum(axis=1, keepdims=True)
    slopes = chances * (errors - mean) * 2 * mean / (TOLERANCE_SECONDS**2 + mean**2)
    gradient = found.traits.T @ (found.cues @ slopes[:, :, None].astype(np.float32))[:, :, 0] + PRECISIONS * weights
    return np.log1p((mean / TOLERANCE_SECONDS) ** 2).sum() + (PRECISIONS * weights**2).sum() / 2, gradient.ravel()


def main(*paths):
    sets = {model: observations(corpus, model) for corpus, model in zip(paths[::2], paths[1::2], strict=True)}
    is_held_out, *columns = map(np.concatenate, zip(*sets.values(), strict=True))
    *fields, errors = (column[~is_held_out] for column in columns)
    start = np.outer(np.array(TRAITS) == "any", np.isin(CUES, ["squared move", "left room", "right room"])).ravel()
    best = minimize(loss, start * 1.0, (Moves(*fields), errors), "L-BFGS-B", jac=True, options={"maxiter": 200})
    weights = best.x.reshape(len(TRAITS), len(CUES)).round(2) + 0.0
    rows = (f"    {row.tolist()},  # {trait}" for trait, row in zip(TRAITS, weights, strict=True))
    print(HEAD, *rows, "]", sep="\n")
    for model, (is_held_out, *fields, errors) in sets.items():
        left = 1000 * abs((Moves(*fields).chances(weights) * errors).sum(axis=1))
        means = left[~is_held_out].mean(), left[is_held_out].mean()
        print(model, "fitted: {:.1f} ms; held out: {:.1f} ms".format(*means), file=sys.stderr)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
