"""From transcribed recordings to timed words and phones: what `align` does."""

from collections.abc import Sequence

from asrport.adaptation.recognition import adapted, align_all
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, Skipped
from asrport.model.acoustic import Model
from asrport.parallel import Workers
from asrport.phonetics.lexicon import Lexicon
from asrport.search.examples import prepare
from asrport.search.timing import Timed, timed


def align_corpus(
    model: Model, lexicon: Lexicon, utterances: Sequence[Utterance], workers: Workers, skipped: Skipped
) -> list[Timed]:
    """The alignment of each utterance that has one, in order."""
    material = prepare(model.front_end, utterances, lexicon, workers, skipped, most_unknown=1)
    found = align_all(material.builder(model), adapted(model, material, workers), workers, skipped)
    aligned = [timed(model, example, path, path.boundaries * model.front_end.nominal_step) for example, path in found]
    if not aligned:
        raise InputError("no utterance can be aligned with its transcript", "run `asrport check` on the corpus")
    return aligned
