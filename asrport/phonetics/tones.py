"""Tone, and the families of phones that differ in nothing else."""

import unicodedata
from collections.abc import Mapping

from asrport.phonetics.chart import TONE_SIGNS, TONES
from asrport.phonetics.ipa import normalise, parse

_LEVELS = {
    "\u030b": "5", "\u0301": "4", "\u0304": "3", "\u0300": "2", "\u030f": "1", "\u030c": "24", "\u0302": "42",
    "\u1dc4": "34", "\u1dc5": "23", "\u1dc6": "32", "\u1dc7": "43", "\u1dc8": "242", "\u1dc9": "424",
    **dict(zip("˩˨˧˦˥¹²³⁴⁵", "1234512345", strict=True)),
}  # fmt: skip
_UNTONED = str.maketrans(dict.fromkeys(TONES + TONE_SIGNS))

TONE_CLASSES = ("toned", "high-tone", "mid-tone", "low-tone", "rising-tone", "falling-tone")


def tone_of(ipa: str) -> str:
    """Return the tone marks of an IPA phone, or an empty string."""
    return "".join(part.tone for part in parse(ipa))


def toneless(symbol: str) -> str:
    """Return the symbol without tone accents, tone letters or digits."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", symbol).translate(_UNTONED))


def with_tone(ipa: str, tone: str) -> str:
    """Return the phone with `tone` in place of its own. It is unchanged if `tone` is empty or the result is not IPA."""
    return (normalise(toneless(ipa) + tone) or ipa) if tone else ipa


def tone_classes(tone: str) -> set[str]:
    """Return a tone's classes for decision-tree questions, by Chao's five levels.

    Digits may be mere names of tones, so each tone is also a class of its own.
    """
    if not tone:
        return set()
    names = {"toned", f"tone-{'-'.join(f'{ord(mark):x}' for mark in tone)}"}
    if levels := [int(level) for mark in tone for level in _LEVELS.get(mark, "")]:
        mean = sum(levels) / len(levels)
        names.add("high-tone" if mean > 3.25 else "low-tone" if mean < 2.75 else "mid-tone")
        if levels[0] != levels[-1]:
            names.add("rising-tone" if levels[0] < levels[-1] else "falling-tone")
    return names


def family_of(phone: str, ipa: Mapping[str, str]) -> str:
    """Return the phone's name without its tone, if its IPA has one: `á`, `a55` and `a` are all of the family `a`."""
    return (toneless(phone) or phone) if tone_of(ipa.get(phone, "")) else phone
