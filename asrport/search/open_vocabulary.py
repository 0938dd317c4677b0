"""Listening for the letters of a spelling, so that any word can be recognised."""

from asrport.lm.letter_model import BOUNDARY, letter_loop
from asrport.lm.network import WordNetwork
from asrport.lm.ngram import NGram
from asrport.model.acoustic import Model
from asrport.phonetics.any_word import AnyWord
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.spelling_rules import Spelling

_NO_SOUND = (Pronunciation(()),)


def spelling_network(model: Model, spelling: Spelling, ngram: NGram, bonus: float) -> tuple[WordNetwork, AnyWord]:
    """The loop of the n-gram's letters, and their pronunciations. One whose phone the model lacks is left out."""
    letters = [letter for letter in ngram.vocabulary if letter != BOUNDARY]
    silent = [letter for letter in letters if not spelling.phones_of(letter)]
    sounding = {one: ways for one in letters if one not in silent and (ways := _ways(model, spelling, one))}
    network = letter_loop(list(sounding), [one for one in silent if one not in spelling.tones], silent, bonus)
    values = {phone.name: phone.ipa for phone in model.phones if phone.name != model.settings.silence}
    return network, AnyWord(sounding | dict.fromkeys([BOUNDARY, *silent], _NO_SOUND), spelling, values)


def _ways(model: Model, spelling: Spelling, letter: str) -> tuple[Pronunciation, ...]:
    """With any tone that may be written later in the syllable, and with or without a vowel that is not written."""
    *first, last = spelling.phones_of(letter)
    ways = [(*first, last + tone) for tone in ("", *spelling.tones)]
    ways += [(*first, last, *vowel) for vowel in [spelling.unwritten_vowel(letter)] if vowel]
    return tuple(Pronunciation(phones) for phones in ways if all(phone in model.phone_index for phone in phones))
