"""The CTC loss (Graves et al., "Connectionist Temporal Classification"), as the targets of a cross-entropy.

Its gradient is that of the cross-entropy with each frame's posteriors over all paths through the transcript. Those
come from the same forward-backward kernel that trains the GMMs.
"""

import numpy as np

from asrport.arrays import Floats
from asrport.ctc.batches import PADDING, Batch
from asrport.lm.network import word_sequence
from asrport.search.ctc import CtcGraphBuilder

_BEAM = 60.0


def ctc_targets(log_probs: Floats, batch: Batch, builder: CtcGraphBuilder) -> Floats:
    """Return each frame's posteriors given the transcript. A sentence without a path keeps its frame labels."""
    targets = frame_targets(log_probs, batch)
    for columns, rows in batch.spans:
        units = [builder.units.names[column] for column in columns]
        if units and (posteriors := builder.build(word_sequence(units)).posteriors(log_probs[rows], _BEAM)):
            targets[rows] = 0
            np.add.at(targets[rows], (posteriors.states.frame, posteriors.states.owner), posteriors.states.weight)
    return targets


def frame_targets(log_probs: Floats, batch: Batch) -> Floats:
    """Return the GMMs' frame labels as one-hot rows, with zeros in the padding."""
    targets, labelled = np.zeros_like(log_probs), np.flatnonzero(batch.frame_labels != PADDING)
    targets[labelled, batch.frame_labels[labelled]] = 1
    return targets
