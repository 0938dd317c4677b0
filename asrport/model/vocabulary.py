"""A model's spelling rules and its letter and word n-grams: estimating, writing and reading them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from asrport.errors import InputError, some_of
from asrport.formats.arpa import MARKERS, format_arpa
from asrport.lm.character_lm import BOUNDARY, at_first_word, estimate_character_lm, with_boundaries
from asrport.lm.kneser_ney import estimate
from asrport.lm.ngram import NGram, read_ngram, to_arpa
from asrport.model.acoustic import Model
from asrport.model.pauses import SHORT_PAUSE
from asrport.model.tables import RESTORE
from asrport.phonetics.spelling_guess import guess_spelling
from asrport.phonetics.spelling_rules import Spelling
from asrport.phonetics.spelling_table import format_spelling, read_saved_spelling
from asrport.phonetics.transcripts import Token, resolve

_WORD_ORDER = 3
_SAMPLE_LETTERS = 3000
_LETTER_COST, _LEAST_BONUS, _MOST_BONUS = 1.6, 0.3, 0.7


def with_language_models(model: Model, text: Sequence[Sequence[str]]) -> Model:
    """Return the model with a letter n-gram of `text` and, unless it has spelling rules, a word n-gram too."""
    sentences = [[token for token in resolve(tokens, model.lexicon) if not token.noise] for tokens in text]
    if not (sentences := list(filter(None, sentences))):
        return replace(model, letter_ngram=None, word_ngram=None)
    written = [[word for token in tokens for word in token.text.split()] for tokens in sentences]
    signs = model.lexicon.orthography.letters
    spelling = model.spelling or guess_spelling({word for words in written for word in words}, signs)
    words = None if model.spelling else _word_ngram(model, sentences)
    return replace(model, letter_ngram=_letter_ngram(spelling, written), word_ngram=words)


def letter_bonus(model: Model, text: Sequence[Sequence[str]]) -> float:
    """Return the bonus that gives a letter about the same cost in every language, from the text's cross-entropy.

    So a text of few and often repeated words gets a small bonus, and the search invents few new words for it.
    """
    assert model.spelling is not None
    words = ([token.text for token in resolve(tokens, model.lexicon) if not token.noise] for tokens in text)
    sentences = list(filter(None, words))
    size = sum(len(word) + 1 for sentence in sentences for word in sentence)
    step = max(2, round(size / _SAMPLE_LETTERS))
    if len(sentences) < 2 or (ngram := _letter_ngram(model.spelling, sentences[::step])) is None:
        return _MOST_BONUS
    held_out = [with_boundaries(map(model.spelling.letters, sentence)) for sentence in sentences[1::step]]
    entropy = -float(ngram.word_log_probabilities(held_out).clip(-15).mean())
    return round(min(max(entropy - _LETTER_COST, _LEAST_BONUS), _MOST_BONUS), 2)


def _letter_ngram(spelling: Spelling, sentences: Sequence[Sequence[str]]) -> NGram | None:
    @cache
    def letters(word: str) -> tuple[str, ...]:
        units = spelling.letters(word)
        return units if spelling.is_spelt_out(word) and all(letter in spelling.sounds for letter in units) else ()

    spelt = [sentence for words in sentences if (sentence := list(filter(None, map(letters, words))))]
    return estimate_character_lm(spelt, spelling.sounds) if spelt else None


def _word_ngram(model: Model, sentences: Sequence[Sequence[Token]]) -> NGram | None:
    pauses = {model.settings.silence, SHORT_PAUSE}
    spoken = (word for word, ways in model.lexicon.entries.items() if not pauses.issuperset(ways[0].phones))
    vocabulary = [word for word in spoken if word not in MARKERS and word.split() == [word] and word.isprintable()]
    text = [[token.entry or token.text for token in tokens] for tokens in sentences]
    return estimate(text, _WORD_ORDER, vocabulary) if vocabulary else None


def spelling_contents(model: Model) -> bytes | None:
    """Return the bytes of `spelling.txt`, or None if the model has no spelling rules."""
    return None if model.spelling is None else format_spelling(model.spelling).encode()


def with_spelling_file(model: Model, path: Path) -> Model:
    """Return the model with the spelling rules read from `path`."""
    return replace(model, spelling=read_saved_spelling(path))


def ngram_contents(ngram: NGram | None) -> bytes | None:
    """Return the n-gram in ARPA format, or None if there is none."""
    return None if ngram is None else format_arpa(to_arpa(ngram))


def with_letters_file(model: Model, path: Path) -> Model:
    """Return the model with the letter n-gram read from `path`, which is checked against its spelling rules."""
    ngram = read_ngram(path)
    if BOUNDARY not in ngram.words:
        raise InputError(f"is not a model of letters, as it lacks {BOUNDARY}", RESTORE, path)
    if model.spelling and (lacking := sorted({*ngram.vocabulary} - {BOUNDARY, *model.spelling.sounds})):
        remedy = "put them back; to change the spelling, give an edited copy to `asrport port --spelling`"
        raise InputError(f"has letters that spelling.txt lacks: {some_of(lacking)}", remedy, path)
    return replace(model, letter_ngram=at_first_word(ngram))


def with_words_file(model: Model, path: Path) -> Model:
    """Return the model with the word n-gram read from `path`."""
    return replace(model, word_ngram=read_ngram(path))
