"""Open-vocabulary decoding: a loop of a spelling's letters, so that no word is OOV."""

from asrport.lm.character_lm import BOUNDARY, letter_loop
from asrport.lm.network import WordNetwork
from asrport.lm.ngram import NGram
from asrport.model.acoustic import Model
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.open_lexicon import OpenLexicon
from asrport.phonetics.spelling_rules import Spelling

_NO_SOUND = (Pronunciation(()),)


def spelling_network(model: Model, spelling: Spelling, ngram: NGram, bonus: float) -> tuple[WordNetwork, OpenLexicon]:
    """Return a loop of the n-gram's letters, and their pronunciations.

    A letter whose phone the model lacks is left out.
    """
    letters = [letter for letter in ngram.vocabulary if letter != BOUNDARY]
    silent = [letter for letter in letters if not spelling.phones_of(letter)]
    sounding = {unit: ways for unit in letters if unit not in silent and (ways := _variants(model, spelling, unit))}
    network = letter_loop(list(sounding), [unit for unit in silent if unit not in spelling.tones], silent, bonus)
    ipa = {phone.name: phone.ipa for phone in model.phones if phone.name != model.settings.silence}
    return network, OpenLexicon(sounding | dict.fromkeys([BOUNDARY, *silent], _NO_SOUND), spelling, ipa)


def _variants(model: Model, spelling: Spelling, letter: str) -> tuple[Pronunciation, ...]:
    """Return a letter's pronunciations: plain, with any tone written later in the syllable, or an unwritten vowel."""
    readings = [phones for phones in spelling.readings(letter) if phones]
    options = [(*first, last + tone) for *first, last in readings for tone in ("", *spelling.tones)]
    options += [(*phones, *vowel) for phones in readings if (vowel := spelling.unwritten_vowel(letter))]
    return tuple(Pronunciation(phones) for phones in options if all(phone in model.phone_index for phone in phones))
