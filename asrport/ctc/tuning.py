"""Setting the search's weights, and counting errors, on held-out speech."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from asrport.arrays import Floats, Longs
from asrport.evaluation.word_errors import Counts, EditAligner, count_script
from asrport.lm.character_lm import join_letters
from asrport.lm.ngram import NGram
from asrport.model.acoustic import Model
from asrport.model.ctc.speller import Attempt
from asrport.search.ctc import LetterSearch, Outputs

_WEIGHTS, _BONUS_SHARES = (0.2, 0.35, 0.5, 0.65, 0.8, 0.95), (1.0, 2.0, 3.0)
_USUAL_WEIGHT, _USUAL_SHARE = 0.62, 2.0
_ERRORS_A_STEP = 1.5  # what a step away from the usual values must save, as a minute of speech is a noisy judge


def character_errors(attempts: Iterable[Attempt]) -> Counts:
    """Spaces count."""
    aligner = EditAligner("equal")
    return count_script("".join(aligner.script(list(one.written), list(one.heard)) for one in attempts))


def as_spelt(outputs: Outputs, columns: Iterable[int]) -> str:
    return " ".join(join_letters(outputs.names[column] for column in columns))


def likeliest_outputs(table: Floats) -> Longs:
    """What the network hears without a language model."""
    best = table.argmax(axis=1)
    heard: Longs = best[(np.diff(best, prepend=-1) != 0) & (best != 0)]
    return heard


def best_weights(model: Model, ngram: NGram, tables: Sequence[Floats], written: Sequence[str]) -> tuple[float, float]:
    """The n-gram's weight and the bonus for a letter."""

    def cost(choice: tuple[float, float]) -> float:
        weight, share = choice
        search = LetterSearch.of(model, ngram, weight, weight * share)
        heard = (" ".join(word for best in search.decode(table) for word in best.words) for table in tables)
        errors = character_errors(Attempt("", *pair) for pair in zip(written, heard, strict=True)).errors
        return errors + _ERRORS_A_STEP * (((weight - _USUAL_WEIGHT) / 0.15) ** 2 + (share - _USUAL_SHARE) ** 2)

    weight, share = min(product(_WEIGHTS, _BONUS_SHARES), key=cost)
    return weight, round(weight * share, 3)
