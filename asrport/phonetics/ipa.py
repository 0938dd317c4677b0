"""Parsing IPA symbols into segments, and normalising them to one spelling for each sound."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from asrport.phonetics.chart import CONSONANTS, DIACRITICS, INHERENT_MARKS, STRESS, TIES, TONES, VOWELS

MAX_SEGMENTS = 4
"""A longer symbol is a name or a word, not a phone."""

NON_SPEECH = frozenset({"sil", "sp", "spn", "nsn", "pau"})
"""The usual names of pauses and noises, which happen to be made of IPA letters."""

AFFRICATES = frozenset({
    "pf", "bv", "pɸ", "bβ", "tθ", "dð", "ts", "dz", "tʃ", "dʒ", "tɕ", "dʑ", "ʈʂ", "ɖʐ", "tʂ", "dʐ", "tɬ", "dɮ",
    "cç", "ɟʝ", "kx", "ɡɣ", "qχ", "ɢʁ",
})  # fmt: skip
DOUBLE_ARTICULATIONS = frozenset({"kp", "ɡb", "ŋm", "pt", "bd"})

# Keyboard stand-ins, look-alikes, withdrawn letters, and diacritics moved above a letter with a tail.
_STAND_INS = str.maketrans({
    "g": "ɡ", ":": "ː", "꞉": "ː", "'": "ʼ", "’": "ʼ", "+": "\u031f", "˖": "\u031f", "˗": "\u0320", "~": "\u0303",
    "˔": "\u031d", "˕": "\u031e", "ˁ": "ˤ", "\u0334": "ˠ", "ε": "ɛ", "ǝ": "ə", "ә": "ə", "γ": "ɣ", "φ": "ɸ",
    "α": "ɑ", "ꞵ": "β", "ɩ": "ɪ", "ɷ": "ʊ", "Ɂ": "ʔ", "ɂ": "ʔ", "ɿ": "z\u0329", "ʅ": "ʐ\u0329",
    "ʦ": "t\u0361s", "ʣ": "d\u0361z", "ʧ": "t\u0361ʃ", "ʤ": "d\u0361ʒ", "ʨ": "t\u0361ɕ", "ʥ": "d\u0361ʑ",
    "\u030a": "\u0325", "\u030d": "\u0329", "\u0311": "\u032f", "\u0331": "\u0320",
    **dict(zip("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹", strict=True)),
})  # fmt: skip
_LONE_MODIFIERS = {"ʲ": "j", "ʷ": "w", "ʰ": "h", "ʱ": "ɦ", "ˀ": "ʔ", "ʼ": "ʔ", "ˤ": "ʕ", "ⁿ": "n"}
_ORDER = {mark: rank for rank, mark in enumerate(DIACRITICS)}
_LETTER = re.compile(
    f"([{STRESS}]?[ⁿᵐᵑᶮʰˀꜛꜜ]?)([{''.join(CONSONANTS)}{''.join(VOWELS)}])([{''.join(DIACRITICS)}{TONES}{TIES}]*)"
)


class Segment(NamedTuple):
    """One letter, or the two of an affricate or double articulation, with the marks before and after."""

    before: str
    letters: str
    after: str

    @property
    def is_vowel(self) -> bool:
        """Whether the segment's letter is a vowel."""
        return self.letters in VOWELS

    @property
    def marks(self) -> frozenset[str]:
        """The names of its diacritics. Stress and tone are not among them."""
        written = {DIACRITICS[mark] for mark in self.before + self.after if mark in DIACRITICS}
        return frozenset(written | {INHERENT_MARKS[letter] for letter in self.letters if letter in INHERENT_MARKS})

    @property
    def tone(self) -> str:
        """Its tone marks, in order, or an empty string."""
        return "".join(mark for mark in self.before + self.after if mark in TONES)

    def __str__(self) -> str:
        return unicodedata.normalize("NFC", "".join(self))


def _ordered(marks: str) -> str:
    """Return each diacritic once and in the chart's order. Accents stay on the letter and tone letters go last."""
    diacritics = "".join(sorted({mark for mark in marks if mark in DIACRITICS}, key=_ORDER.__getitem__))
    ordered = diacritics + "ː" * (marks.count("ː") > 1) + "".join(mark for mark in marks if mark in TONES)
    return "".join(sorted(ordered, key=lambda mark: not unicodedata.combining(mark)))


def _letters(symbol: str) -> list[Segment]:
    """Return one segment for each letter of the symbol, or none if any part of it is not IPA."""
    text = unicodedata.normalize("NFD", symbol).translate(_STAND_INS)
    text = re.sub("c([\u0300-\u0326\u0328-\u036f]*)\u0327", r"ç\1", _LONE_MODIFIERS.get(text, text))
    if text.startswith("ʼ"):
        text = "ˈ" + text[1:]
    matches = _LETTER.findall(text)
    if sum(len(part) for parts in matches for part in parts) != len(text):
        return []
    return [Segment(before, letter, _ordered(after)) for before, letter, after in matches]


@lru_cache(maxsize=1 << 14)
def parse(symbol: str) -> tuple[Segment, ...]:
    """Return the segments of a symbol, or none if it is not IPA."""
    joined: list[Segment] = []
    for letter in _letters(symbol):
        if joined and not letter.before and _is_one_segment(joined[-1].letters + letter.letters):
            first = joined.pop()
            letter = Segment(first.before, first.letters + letter.letters, _ordered(first.after + letter.after))
        joined.append(letter)
    parts: list[Segment] = []
    for part in joined:
        if parts and not part.before and parts[-1].letters == part.letters:
            first = parts.pop()
            part = first._replace(after=_ordered(first.after + part.after + "ː"))
        parts.append(part)
    return tuple(parts)


def _is_one_segment(letters: str) -> bool:
    return letters in AFFRICATES or letters in DOUBLE_ARTICULATIONS


def normalise(symbol: str) -> str | None:
    """Return the canonical spelling of a phone (`t͡s'` is `tsʼ`, `ss` is `sː`), or None if it is not an IPA phone."""
    parts = parse(symbol)
    if not 0 < len(parts) <= MAX_SEGMENTS or symbol in NON_SPEECH:
        return None
    return "".join(map(str, parts))


def segments(ipa: str) -> tuple[str, ...]:
    """Return a phone's segments as strings, such as a diphthong's vowels. An affricate or geminate is one segment."""
    return tuple(map(str, parse(ipa)))


def base(ipa: str) -> str:
    """Return the letters alone, without length, stress, tone or diacritics."""
    return "".join(part.letters for part in parse(ipa))


def phone_class(ipa: str) -> Literal["vowel", "consonant"]:
    """Return "vowel" for a phone with any vowel letter in it, such as `ja` or `ɑːɹ`, and otherwise "consonant"."""
    return "vowel" if any(part.is_vowel for part in parse(ipa)) else "consonant"
