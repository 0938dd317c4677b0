"""Pronouncing out-of-vocabulary (OOV) words in the phones that a model has.

Other modules add OOV words to a lexicon (`corpus.lexicon_choice`), align those that stay unknown with the garbage
model (`dataset.transcript`), and decode them letter by letter (`search.open_vocabulary`).
"""

from collections.abc import Mapping

from asrport.phonetics.distance import distance
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.spelling_rules import Spelling

Variants = tuple[Pronunciation, ...]


class OpenLexicon(dict[str, Variants]):
    """Lexicon entries that also pronounce OOV words, by the rules of `spelling` if it is given.

    `phones` maps each usable phone to its IPA, or to an empty string. Any other phone is replaced by the nearest.
    """

    def __init__(self, entries: Mapping[str, Variants], spelling: Spelling | None, phones: Mapping[str, str]) -> None:
        super().__init__(entries)
        self.spelling, self.phones = spelling, phones

    @staticmethod
    def of(lexicon: Lexicon) -> "OpenLexicon":
        """Return the lexicon's entries, with its own spelling rules and phones for OOV words."""
        phones = {phone: lexicon.ipa.get(phone, "") for phone in lexicon.phones} if lexicon.spelling else {}
        return OpenLexicon(lexicon.entries, lexicon.spelling, phones)

    def spelt(self, word: str) -> Variants:
        """Return the word's pronunciations by rule: none for a number, or for letters of which no sound is known."""
        if self.spelling is None or not self.spelling.is_spelt_out(word):
            return ()
        spelling = self.spelling.extended([word])

        def usable(phone: str) -> str | None:
            if phone in self.phones:
                return phone
            value = spelling.value_of(phone)
            return min(self.phones, key=lambda name: (distance(value, self.phones[name]), name)) if value else None

        variants = (tuple(filter(None, map(usable, phones))) for phones in spelling.pronunciations(word))
        return tuple(Pronunciation(phones) for phones in dict.fromkeys(variants) if phones)

    def __missing__(self, word: str) -> Variants:
        if self.spelling is None:
            raise KeyError(word)
        # Letters decoded one by one can join into a new one of unknown sound. The word must still be aligned.
        return self.spelt(word) or (Pronunciation((next(iter(self.phones)),)),)
