"""Letter-to-sound rules, called a spelling: a language's letters and their sounds, which pronounce any word."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, product

from asrport.formats.dictionary import MAX_PHONES
from asrport.phonetics.ipa import normalise, phone_class
from asrport.phonetics.letter_values import Sounds, derived_sounds, has_syllabic_script, inherent_vowel, is_tone
from asrport.phonetics.letters import is_virama, split_into_letters
from asrport.phonetics.text_normalisation import APOSTROPHES, SMALL_CHEROKEE, lowered

SPOKEN_NOISE = "spn"
"""The spoken-noise phone, for a number or a sign such as `%`, whose letters do not say how it is read."""

DIVIDER_ROLE, REMARK_ROLE = "<space>", "<remark>"

Phones = tuple[str, ...]

_MAX_VARIANTS = 16
_MAX_CACHED_WORDS = 1 << 16  # bounded, as an open-vocabulary recogniser meets new words for as long as it runs


@dataclass(frozen=True)
class Spelling:
    """The letter-to-sound rules of a language. A letter may be several characters, such as a digraph.

    `sounds` has each letter's IPA: empty if it is silent, None if it is unknown, or a tone for the last vowel.

    A letter with one sound is a phone of its own name. Otherwise, and in scripts that write syllables, each sound is a
    phone. Speech may overrule the sounds of `guessed` letters.

    `alternatives` has the further readings of letters that have several, and `roles` the signs that are no letters but
    divide words (`DIVIDER_ROLE`) or open a remark (`REMARK_ROLE`). Both come from a user's table.
    """

    sounds: Mapping[str, Sounds | None]
    guessed: frozenset[str] = frozenset()
    alternatives: Mapping[str, tuple[Sounds, ...]] = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def _signs(self) -> frozenset[str]:
        return frozenset("".join(self.sounds))

    @cached_property
    def _apostrophes(self) -> dict[int, str]:
        used = [shape for shape in APOSTROPHES if shape in self._signs]
        return {ord(shape): used[0] for shape in APOSTROPHES if used and shape not in used}

    @cached_property
    def _capitals(self) -> re.Pattern[str] | None:
        capitals = "".join(sorted(sign for sign in self._signs if sign.isupper()))
        return re.compile(f"([{capitals}])") if capitals else None

    @cached_property
    def _has_small_cherokee(self) -> bool:
        """Whether an earlier release made the spelling, and put its Cherokee letters in lower case."""
        return bool(SMALL_CHEROKEE.search("".join(self._signs)))

    @cached_property
    def _splits(self) -> dict[str, tuple[str, ...]]:
        return {}

    @cached_property
    def tones(self) -> tuple[str, ...]:
        """The letters, such as digits, that give a tone to the vowel before them."""
        return tuple(letter for letter, sounds in self.sounds.items() if sounds and is_tone("".join(sounds)))

    def written(self, word: str) -> str:
        """Return the word with this spelling's apostrophes, in lower case but for capitals with their own sound."""
        word = word.translate(self._apostrophes).replace("\u00ad", "")
        parts = self._capitals.split(word) if self._capitals else [word]
        cased = (part if at % 2 else lowered(part, "ı" in self._signs) for at, part in enumerate(parts))
        word = unicodedata.normalize("NFC", "".join(cased))
        return word.lower() if self._has_small_cherokee else word

    def letters(self, word: str) -> tuple[str, ...]:
        """Split a word into letters, longest first. They may include letters that the spelling lacks."""
        if (letters := self._splits.get(word)) is None:
            if len(self._splits) >= _MAX_CACHED_WORDS:
                self._splits.clear()
            letters = self._splits[word] = split_into_letters(self.written(word), self.sounds)
        return letters

    def is_spelt_out(self, word: str) -> bool:
        """Return whether the word's letters say how it is read, as those of `42`, `3rd` and `%` do not."""
        letters = self.letters(word)
        signs = (letter for at, letter in enumerate(letters) if not (at and self.tones and is_tone(letter)))
        return not any(_is_number_or_sign(one) and (one not in self.sounds or one in self.tones) for one in signs)

    def extended(self, words: Iterable[str]) -> "Spelling":
        """Return the spelling with a guess added for each letter of these words that it lacks."""
        needed = {letter for word in words if self.is_spelt_out(word) for letter in self.letters(word)}
        needed |= {vowel for letter in needed if (vowel := inherent_vowel(letter))}
        lacking = sorted(needed - self.sounds.keys())
        return self.with_guesses({letter: derived_sounds(letter, self.sounds) for letter in lacking})

    def with_guesses(self, sounds: Mapping[str, Sounds | None]) -> "Spelling":
        """Return the spelling with those of these letters that it lacks, marked as guessed."""
        added = {letter: guess for letter, guess in sounds.items() if letter not in self.sounds}
        return replace(self, sounds={**self.sounds, **added}, guessed=self.guessed.union(added)) if added else self

    def phones_of(self, letter: str) -> Phones:
        """Return the phones of one of its letters, before any tone or inherent vowel is added."""
        sounds = self.sounds[letter]
        if letter in self.tones:
            return ()
        return (letter,) if sounds is None or (len(sounds) == 1 and not has_syllabic_script(letter)) else sounds

    def readings(self, letter: str) -> tuple[Phones, ...]:
        """Return `phones_of` the letter, and then the phones of its alternatives."""
        return self.phones_of(letter), *self.alternatives.get(letter, ())

    @cached_property
    def values(self) -> dict[str, str]:
        """The IPA of each phone that has any, without tones that are written apart."""
        rows = [(letter, self.phones_of(letter), sounds) for letter, sounds in self.sounds.items() if sounds]
        by_letter = {letter: sounds[0] for letter, phones, sounds in rows if phones == (letter,)}
        return {phone: phone for letter, _, _ in rows for way in self.readings(letter) for phone in way} | by_letter

    def value_of(self, phone: str) -> str | None:
        """Return the IPA of a phone, including any tone letter attached to it, or None if it is unknown."""
        for tone in () if phone in self.values else self.tones:
            if phone.endswith(tone) and (vowel := self.value_of(phone.removesuffix(tone))):
                return normalise(vowel + "".join(self.sounds[tone] or ())) or vowel
        return self.values.get(phone)

    def pronunciations(self, word: str) -> list[Phones]:
        """Return the pronunciations of a word whose letters the spelling has: none if they are all silent.

        The first reads every letter in its first way. One of over `MAX_PHONES` phones is left out.
        """
        if not self.is_spelt_out(word):
            return [(SPOKEN_NOISE,)]
        letters = self.letters(word)
        choices = islice(product(*map(self.readings, letters)), _MAX_VARIANTS)
        ways = (phones for choice in choices for phones in self._joined(letters, choice))
        return [phones for phones in dict.fromkeys(ways) if len(phones) <= MAX_PHONES]

    def _joined(self, letters: tuple[str, ...], readings: Iterable[Phones]) -> list[Phones]:
        """Return one reading of each letter as the phones of a word, with its tones and inherent vowels."""
        phones, toned, vowel = list[str](), 0, None
        for letter, reading, following in zip(letters, readings, (*letters[1:], " "), strict=False):
            phones += reading
            if letter in self.tones and toned < len(phones):
                syllable = range(toned, len(phones))
                vowels = [at for at in syllable if phone_class(self.values.get(phones[at], "")) == "vowel"]
                phones[(vowels or syllable)[-1]] += letter
                toned = len(phones)
            vowel = self.unwritten_vowel(letter)
            if vowel and not is_virama(following) and "VOWEL" not in unicodedata.name(following[0], ""):
                phones += vowel
        if vowel and len(letters) > 1:  # many languages drop it at the end of a word
            return [tuple(phones), tuple(phones[: -len(vowel)])]
        return [tuple(phones)] if phones else []

    def unwritten_vowel(self, letter: str) -> Phones:
        """Return the phones of a Brahmic consonant's inherent vowel, or none for any other letter."""
        vowel = inherent_vowel(letter)
        return self.phones_of(vowel) if vowel is not None and vowel in self.sounds else ()

    def corrected(self, values: Mapping[str, str]) -> "Spelling":
        """Return the spelling with guessed letters set to the IPA `values` from speech, and none left as guessed."""
        new = {unit: (values[unit],) for unit in self.guessed if unit in values and self.phones_of(unit) == (unit,)}
        kept = {letter: sounds for letter, sounds in new.items() if not has_syllabic_script(letter)}
        return replace(self, sounds={**self.sounds, **kept}, guessed=frozenset())


def _is_number_or_sign(letter: str) -> bool:
    is_tone_letter = is_tone(letter) and not letter.isascii()
    is_sign = unicodedata.category(letter[0]) in ("Nd", "Nl", "No", "Sc", "So") or letter in "%&@#§+"
    return is_sign and not is_tone_letter
