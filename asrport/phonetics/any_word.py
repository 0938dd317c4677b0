"""Pronouncing any word in the phones that a model has."""

from collections.abc import Mapping

from asrport.phonetics.distance import distance
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.spelling_rules import Spelling


def in_known_phones(word: str, spelling: Spelling, values: Mapping[str, str]) -> tuple[Pronunciation, ...]:
    """`values` has the known phones and their IPA, which may be empty. Any other phone gives way to the nearest.

    There is no pronunciation for a number, or for letters of which no sound is known.
    """
    if not spelling.is_spelt_out(word):
        return ()
    spelling = spelling.extended([word])

    def known(phone: str) -> str | None:
        if phone in values:
            return phone
        value = spelling.value_of(phone)
        return min(values, key=lambda name: (distance(value, values[name]), name), default=None) if value else None

    ways = (tuple(filter(None, map(known, phones))) for phones in spelling.pronunciations(word))
    return tuple(Pronunciation(phones) for phones in dict.fromkeys(ways) if phones)


class AnyWord(dict[str, tuple[Pronunciation, ...]]):
    """Entries that also pronounce, by a spelling, any word that is not among them."""

    def __init__(
        self, entries: Mapping[str, tuple[Pronunciation, ...]], spelling: Spelling, values: Mapping[str, str]
    ) -> None:
        super().__init__(entries)
        self.spelling, self.values_by_phone = spelling, values

    def __missing__(self, word: str) -> tuple[Pronunciation, ...]:
        ways = in_known_phones(word, self.spelling, self.values_by_phone)
        # Letters that were heard one by one can read as something else, such as a number, once they are joined.
        return ways or (Pronunciation((next(iter(self.values_by_phone)),)),)
