"""The IPA chart as data: where each letter stands, and what each diacritic means."""

from typing import NamedTuple


def parse_pairs(text: str) -> dict[str, str]:
    """Return the dictionary written in `text` as alternating keys and values, separated by white space."""
    items = text.split()
    return dict(zip(items[::2], items[1::2], strict=True))


class Consonant(NamedTuple):
    """A cell of the IPA consonant chart."""

    place: str
    manner: str
    voiced: bool


class Vowel(NamedTuple):
    """A point in the IPA vowel chart.

    `height` runs from 0 (open) to 3 (close), and `backness` from 0 (front) to 2 (back).
    """

    height: float
    backness: float
    rounded: bool


PLACES = (
    "bilabial", "labiodental", "dental", "alveolar", "postalveolar", "retroflex", "alveolopalatal", "palatal",
    "velar", "labiovelar", "uvular", "pharyngeal", "glottal",
)  # fmt: skip

# A cell for each of PLACES: the voiceless letter, then the voiced one.
_ROWS = (
    ("stop",              "pb .. .. td .. ʈɖ ȶȡ cɟ kɡ .. qɢ ʡ. ʔ."),
    ("implosive",         ".ɓ .. .. .ɗ .. .ᶑ .. .ʄ .ɠ .. .ʛ .. .."),
    ("click",             "ʘ. .. ǀ. ǁ. ǃ. .. .. ǂ. .. .. .. .. .."),
    ("nasal",             ".m .ɱ .. .n .. .ɳ .ȵ .ɲ .ŋ .. .ɴ .. .."),
    ("trill",             ".ʙ .. .. .r .. .. .. .. .. .. .ʀ .. .."),
    ("tap",               ".. .ⱱ .. .ɾ .ɺ .ɽ .. .. .. .. .. .. .."),
    ("fricative",         "ɸβ fv θð sz ʃʒ ʂʐ ɕʑ çʝ xɣ ʍ. χʁ ħʕ hɦ"),
    ("fricative",         ".. .. .. .. .. .. .. .. ɧ. .. .. ʜʢ .."),
    ("lateral-fricative", ".. .. .. ɬɮ .. .. .. .. .. .. .. .. .."),
    ("approximant",       ".. .ʋ .. .ɹ .. .ɻ .. .j .ɰ .w .. .. .."),
    ("approximant",       ".. .. .. .. .. .. .. .ɥ .. .. .. .. .."),
    ("lateral",           ".. .. .. .l .. .ɭ .. .ʎ .ʟ .. .. .. .."),
    ("lateral",           ".. .. .. .ɫ .. .. .. .. .. .. .. .. .."),
)  # fmt: skip

CONSONANTS = {
    letter: Consonant(place, manner, bool(voiced))
    for manner, row in _ROWS
    for place, cell in zip(PLACES, row.split(), strict=True)
    for voiced, letter in enumerate(cell)
    if letter != "."
}

# The unrounded letter, then the rounded one. The open row is narrow, as in the vowel trapezium.
_VOWEL_PAIRS = {
    "iy": (3.0, 0.0), "ɨʉ": (3.0, 1.0), "ɯu": (3.0, 2.0),
    "ɪʏ": (2.6, 0.3), "ᵻᵿ": (2.5, 0.8), ".ʊ": (2.6, 1.7),
    "eø": (2.0, 0.0), "ɘɵ": (2.0, 1.0), "ɤo": (2.0, 2.0),
    "ə.": (1.5, 1.0), "ɚ.": (1.5, 1.0),
    "ɛœ": (1.2, 0.1), "ɜɞ": (1.2, 1.0), "ɝ.": (1.2, 1.0), "ʌ.": (1.0, 1.5), ".ɔ": (1.2, 2.0),
    "æ.": (0.5, 0.3), "ɐ.": (0.5, 1.0),
    "aɶ": (0.0, 0.9), "ɑ.": (0.0, 1.6), ".ɒ": (0.3, 1.9),
}  # fmt: skip

VOWELS = {
    letter: Vowel(height, backness, bool(rounded))
    for pair, (height, backness) in _VOWEL_PAIRS.items()
    for rounded, letter in enumerate(pair)
    if letter != "."
}

GLIDE_VOWELS = {"j": "i", "w": "u", "ɥ": "y", "ɰ": "ɯ"}

TIES = "\u0361\u035c"
STRESS = "ˈˌ"
TONES = "\u0300\u0301\u0302\u0304\u030b\u030c\u030f\u1dc4\u1dc5\u1dc6\u1dc7\u1dc8\u1dc9˥˦˧˨˩⁰¹²³⁴⁵⁶⁷⁸⁹ꜛꜜ"
TONE_SIGNS = "0123456789⁰¹²³⁴⁵⁶⁷⁸⁹˥˦˧˨˩"
"""The marks of tone that are written after their syllable."""

# In the order in which they are written after a letter.
DIACRITICS = {
    "\u032a": "dental", "\u033a": "apical", "\u033b": "laminal", "\u033c": "linguolabial",
    "\u031f": "advanced", "\u0320": "retracted", "\u031d": "raised", "\u031e": "lowered",
    "\u0318": "advanced-root", "\u0319": "retracted-root", "\u0339": "more-rounded", "\u031c": "less-rounded",
    "\u0348": "tense", "\u0349": "weak", "\u0347": "alveolar",
    "\u0324": "breathy", "\u0330": "creaky", "\u0325": "devoiced", "\u032c": "voiced",
    "\u0329": "syllabic", "\u032f": "non-syllabic",
    "\u0308": "centralised", "\u033d": "mid-centralised", "\u0303": "nasalised", "\u0306": "short",
    "\u031a": "unreleased",
    "˞": "rhotic", "ʲ": "palatalised", "ᶣ": "labiopalatalised", "ʷ": "labialised", "ˠ": "velarised",
    "ˤ": "pharyngealised", "ʰ": "aspirated", "ʱ": "breathy", "ʼ": "ejective", "ˀ": "glottalised",
    "ⁿ": "nasalised", "ᵐ": "nasalised", "ᵑ": "nasalised", "ᶮ": "nasalised", "ˡ": "lateral-release",
    "ᵝ": "compressed", "ᵊ": "vocalic-release", "ˑ": "half-long", "ː": "long",
}  # fmt: skip

INHERENT_MARKS = {"ɚ": "rhotic", "ɝ": "rhotic", "ɫ": "velarised", "ɥ": "labialised"}
"""What a letter says beyond its cell in the chart."""
