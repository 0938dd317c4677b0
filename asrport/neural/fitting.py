"""Training the network on drills: first on the mixtures' letter for each frame, then on the transcripts alone."""

import numpy as np

from asrport.arrays import Floats
from asrport.lm.network import word_sequence
from asrport.neural.batches import Batch
from asrport.neural.drills import UNLABELLED, Drills
from asrport.search.letters import LetterSearch

_BEAM = 60.0


def targets_of(table: Floats, batch: Batch, drills: Drills, search: LetterSearch | None) -> Floats:
    """Each frame's posteriors given the transcript. Without a search, or a path, those of the mixtures' alignment."""
    targets = np.zeros_like(table)
    labelled = np.flatnonzero(batch.letters != UNLABELLED)
    targets[labelled, batch.letters[labelled]] = 1
    for number, rows in batch.spans if search else ():
        assert search
        letters = [search.outputs.names[column] for column in drills[number].targets]
        if found := search.graph.builder.build(word_sequence(letters)).posteriors(table[rows], _BEAM):
            targets[rows] = 0
            np.add.at(targets[rows], (found.states.frame, found.states.owner), found.states.weight)
    return targets
