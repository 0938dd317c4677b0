"""How a language's transcripts are written: which signs are letters, what divides words, and what is a remark."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from asrport.phonetics import conventions
from asrport.phonetics.text_normalisation import WORD_DIVIDERS, ZERO_WIDTH_SPACE, bare, lowered
from asrport.phonetics.unspaced import without_spaces

TSHEG = "་"
"""Tibetan's syllable divider."""

_STOPS = f"{TSHEG}།።፣፤፥፦፧߸߹۔᙮։᠂᠃꓾꓿꘍꘎꘏"  # they end a word even where no space follows
_LONE_VOWEL = re.compile("(?<![\u1100-\u115f])(?=[\u1161-\u1175])")
_ANY_JAMO = re.compile("[\u1100-\u11ff]")
_JAMO = re.compile("[\u1100-\u1112\u11a8-\u11c2]")


@dataclass(frozen=True)
class Orthography:
    """The use of signs in a language's transcripts. The defaults hold for a text in which nothing is unusual.

    `letters` are the digits and punctuation marks that are letters. Only `final_letters` are so at the end of a word.
    `dividers` divide words as a space does, and `separator` is written between the words of a draft.
    `capitals` has every letter of transcripts that are all in capitals.
    With `round_remarks`, any words in round brackets are a remark.
    A `legacy` orthography is that of a model made before these were learnt. It knows only spaces and brackets.
    """

    letters: str = ""
    final_letters: str = ""
    dividers: str = WORD_DIVIDERS
    separator: str = " "
    capitals: str = ""
    round_remarks: bool = False
    legacy: bool = False

    @property
    def remark(self) -> re.Pattern[str]:
        """The pattern of a remark at the start of a text. Group 1 is the remark itself."""
        if self.legacy:
            return conventions.BRACKETED_REMARK
        return conventions.ANY_ROUND_REMARK if self.round_remarks else conventions.REMARK

    @cached_property
    def _breaks(self) -> dict[int, str]:
        return {ord(stop): f"{stop} " for stop in _STOPS} | dict.fromkeys(map(ord, self.dividers), " ")

    def divided(self, tokens: Sequence[str]) -> Sequence[str]:
        """Return the tokens, cut at the word dividers and after each tsheg."""
        return " ".join(tokens).translate(self._breaks).split()

    def tokens(self, written: Sequence[str], words: Collection[str] = ()) -> Sequence[str]:
        """Return a transcript's tokens, divided and without the codes that have no sound. Known `words` stay whole."""
        if "".join(written).isalpha():
            return written
        if self.legacy:
            return " ".join(written).replace(ZERO_WIDTH_SPACE, "").split()
        tokens = conventions.without_scoped_codes(" ".join(written)).split()
        return [
            part
            for token in tokens
            for part in (
                [token]
                if token.isalpha() or token in words
                else self.divided([conventions.without_word_codes(token, self.letters)])
            )
        ]

    def bare(self, token: str) -> str:
        """Return the token without the punctuation at its ends, but with the signs that are letters there."""
        return bare(token, self.letters, self.final_letters)

    def punctuation(self, pattern: re.Pattern[str]) -> re.Pattern[str]:
        """Return the pattern with this orthography's letters taken out of its one class of punctuation marks."""
        if not self.letters:
            return pattern
        return re.compile(
            re.sub(r"\[.*\]", lambda signs: f"(?:(?![{re.escape(self.letters)}]){signs[0]})", pattern.pattern)
        )

    def cased(self, word: str) -> str:
        """Return a recognised word in the transcripts' case, and with Hangul in whole syllables."""
        if self.legacy:
            return word
        if self.capitals:
            dotless = "İ" in self.capitals
            word = "".join(next((big for big in self.capitals if lowered(big, dotless) == sign), sign) for sign in word)
        if not _ANY_JAMO.search(word):
            return unicodedata.normalize("NFC", word)
        # Jamo are recognised one by one, so a vowel may lack its silent initial, and a consonant its vowel.
        return _JAMO.sub(_as_hangul_letter, unicodedata.normalize("NFC", _LONE_VOWEL.sub("\u110b", word)))

    def join(self, words: Iterable[str]) -> str:
        """Return recognised words as running text, written as the transcripts are."""
        text = (self.separator or " ").join(map(self.cased, words))
        return text if self.separator else without_spaces(text)


def _as_hangul_letter(jamo: re.Match[str]) -> str:
    return unicodedata.lookup(f"HANGUL LETTER {unicodedata.name(jamo[0]).split()[-1]}")
