"""Fitting a model and a lexicon to each other, by borrowing the phones that the model lacks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrport.corpus.lexicon_choice import choose_lexicon
from asrport.corpus.utterance import Corpus
from asrport.mapping.borrowing import reconcile
from asrport.model.acoustic import Model
from asrport.model.pauses import with_model_pauses
from asrport.phonetics.lexicon import Lexicon


def model_and_lexicon(
    model: Model, paths: Sequence[Path], alphabet: str | None, corpus: Corpus | None, language: str | None = None
) -> tuple[Model, Lexicon]:
    """Return the model, with any phones that it lacked, and the lexicon to use, which by default is its own."""
    default = replace(model.lexicon, spelling=model.spelling) if model.spelling else model.lexicon
    lexicon = choose_lexicon(paths, alphabet, corpus, default, language)
    if lexicon is not default:
        lexicon = with_model_pauses(lexicon, model) if "sp" in model.phone_index else lexicon.without_final_pauses()
    return reconcile(model, lexicon)
