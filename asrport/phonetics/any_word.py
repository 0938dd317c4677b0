"""Pronouncing any word in the phones that a model has."""

from collections.abc import Mapping

from asrport.phonetics.distance import distance
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.spelling_rules import Spelling

Ways = tuple[Pronunciation, ...]


class AnyWord(dict[str, Ways]):
    """Entries that also pronounce, by a spelling if there is one, any word that is not among them.

    `phones` are those that may be used, each with its IPA or an empty string. Any other gives way to the nearest.
    """

    def __init__(self, entries: Mapping[str, Ways], spelling: Spelling | None, phones: Mapping[str, str]) -> None:
        super().__init__(entries)
        self.spelling, self.phones = spelling, phones

    @staticmethod
    def of(lexicon: Lexicon) -> "AnyWord":
        phones = {phone: lexicon.ipa.get(phone, "") for phone in lexicon.phones} if lexicon.spelling else {}
        return AnyWord(lexicon.entries, lexicon.spelling, phones)

    def spelt(self, word: str) -> Ways:
        """There is no pronunciation for a number, or for letters of which no sound is known."""
        if self.spelling is None or not self.spelling.is_spelt_out(word):
            return ()
        spelling = self.spelling.extended([word])

        def usable(phone: str) -> str | None:
            if phone in self.phones:
                return phone
            value = spelling.value_of(phone)
            return min(self.phones, key=lambda name: (distance(value, self.phones[name]), name)) if value else None

        ways = (tuple(filter(None, map(usable, phones))) for phones in spelling.pronunciations(word))
        return tuple(Pronunciation(phones) for phones in dict.fromkeys(ways) if phones)

    def __missing__(self, word: str) -> Ways:
        if self.spelling is None:
            raise KeyError(word)
        # Letters that were heard one by one can join into a new one of unknown sound. The word still needs its times.
        return self.spelt(word) or (Pronunciation((next(iter(self.phones)),)),)
