"""Which lexicon a command uses."""

from collections.abc import Sequence
from pathlib import Path

from asrport.corpus.utterance import Corpus
from asrport.errors import InputError
from asrport.mapping.borrowing import fitted
from asrport.model.acoustic import Model
from asrport.model.pauses import with_model_pauses
from asrport.phonetics.compose import completed
from asrport.phonetics.lexicon import Lexicon, read_lexicon


def choose_lexicon(
    paths: Sequence[Path],
    alphabet: str | None,
    corpus: Corpus | None,
    fallback: Lexicon | None = None,
    language: str | None = None,
) -> Lexicon:
    """The given files, else the corpus's own, else the fallback. With a language, eSpeak NG adds the missing words."""
    paths = paths or ([corpus.lexicon] if corpus and corpus.lexicon else [])
    lexicon = read_lexicon(paths, alphabet) if paths else fallback or Lexicon({})
    if language and corpus:
        lexicon = completed(lexicon, (utterance.words or () for utterance in corpus.utterances), language)
    if not lexicon:
        raise InputError("there are no pronunciations", "give --lexicon, or make one with `asrport lexicon`")
    return lexicon


def model_and_lexicon(
    model: Model, paths: Sequence[Path], alphabet: str | None, corpus: Corpus | None, language: str | None = None
) -> tuple[Model, Lexicon]:
    """The lexicon to use a model with, the model's own being the fallback, and the model with every phone of it."""
    lexicon = choose_lexicon(paths, alphabet, corpus, model.lexicon, language)
    if lexicon is not model.lexicon:
        lexicon = with_model_pauses(lexicon, model) if "sp" in model.phone_index else lexicon.without_final_pauses()
    return fitted(model, lexicon)
