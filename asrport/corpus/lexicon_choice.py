"""Choosing the lexicon that a command uses, and adding pronunciations for OOV words."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from asrport.corpus.phone_labels import in_words, lexicon_of_labels
from asrport.corpus.texts import read_written
from asrport.corpus.utterance import Corpus
from asrport.errors import InputError, Skipped
from asrport.phonetics.compose import with_espeak_words
from asrport.phonetics.lexicon import Lexicon, read_lexicon
from asrport.phonetics.orthography_guess import log_orthography, with_orthography
from asrport.phonetics.spelled_lexicon import with_spelled_words
from asrport.phonetics.spelling_table import read_spelling


def choose_lexicon(
    paths: Sequence[Path],
    alphabet: str | None,
    corpus: Corpus | None,
    fallback: Lexicon | None = None,
    language: str | None = None,
    spelling: Path | None = None,
    text: Sequence[Sequence[str]] = (),
) -> Lexicon:
    """Return the lexicon to use, extended where possible with the OOV words of the transcripts and `text`.

    It is read from `paths`, else from the corpus's own file, else it is `fallback`, else it is what labels of phones
    imply, else it starts empty. OOV words are pronounced by eSpeak NG if there is a `language`; else by the `spelling`
    table, by the fallback's spelling or, if there is no lexicon at all, by a guessed spelling.

    The orthography is the fallback's. Without one, it is learnt from the transcripts, or else from `text`.
    """
    if spelling and (paths or language):
        raise InputError("a spelling takes the place of a lexicon or language", "give only one of them", spelling)
    paths = paths or ([corpus.lexicon] if corpus and corpus.lexicon and not spelling else [])
    lexicon = read_lexicon(paths, alphabet, fallback.phones if fallback else ()) if paths else fallback or Lexicon({})
    rules = read_spelling(spelling) if spelling else fallback.spelling if fallback is not None else None
    if corpus and not (lexicon or language or rules):
        lexicon = lexicon_of_labels(corpus.utterances, alphabet)
    transcripts = transcripts_of(corpus, lexicon)
    sentences = [*transcripts, *text]
    if fallback is None:
        lexicon = with_orthography(lexicon, transcripts or text, rules)
    elif lexicon is not fallback:
        lexicon = replace(lexicon, orthography=fallback.orthography)
    if language:
        lexicon = with_espeak_words(lexicon, sentences, language)
    elif sentences and (rules or not lexicon):
        lexicon = with_spelled_words(lexicon, sentences, rules)
    if not lexicon:
        remedy = "give transcripts, or --lexicon, or make one with `asrport lexicon`"
        raise InputError("there are no pronunciations", remedy)
    if fallback is None:
        log_orthography(transcripts or text, lexicon)
    return lexicon if lexicon.spelling or not rules else replace(lexicon, spelling=rules)


def read_texts(paths: Sequence[Path], skipped: Skipped) -> list[Sequence[str]]:
    """Return the sentences of text files or corpora, unnormalised, since capitals and apostrophes may be letters."""
    sentences: list[Sequence[str]] = []
    for path in paths:
        if not (lines := read_written(path, skipped)):
            raise InputError("holds no sentences", "write one sentence a line", path)
        sentences += (line.split() for line in lines)
    return sentences


def without_utterances(corpus: Corpus | None) -> Corpus | None:
    """Return the corpus without its utterances, so that `choose_lexicon` adds no words from its transcripts."""
    return corpus and replace(corpus, utterances=())


def transcripts_of(corpus: Corpus | None, lexicon: Lexicon | None = None) -> list[Sequence[str]]:
    """Return the words of each utterance that has some. Phones count only if they are all words of the lexicon."""
    return [one.words for one in in_words(corpus.utterances, lexicon or Lexicon({})) if one.words] if corpus else []
