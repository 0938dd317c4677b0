"""Binary features in the manner of Chomsky and Halle, "The Sound Pattern of English", derived from the IPA chart."""

from asrport.phonetics.articulation import CELLS, OBSTRUENTS
from asrport.phonetics.chart import GLIDE_VOWELS, PLACES, VOWELS, Consonant, Vowel

FEATURE_WEIGHTS = {
    **dict.fromkeys(("syllabic", "sonorant", "consonantal"), 1.0),
    "continuant": 0.5,
    **dict.fromkeys(("delayed", "lateral", "nasal", "strident", "anterior", "coronal", "labial", "velaric"), 0.25),
    **dict.fromkeys(("high", "low", "back", "round", "tense"), 0.25),
    **dict.fromkeys(("voice", "constricted", "distributed"), 0.125),
}
"""Each feature's weight in the phonetic distance. The major class features count most."""

_LAX = "ɪʏᵻᵿʊəɚɛœɜɞɝɔ"


def features_of(letters: str) -> frozenset[str]:
    """Return the names of the positive distinctive features of a consonant or vowel, given by its letters."""
    values = _of_vowel(letters, VOWELS[letters]) if letters in VOWELS else _of_consonant(letters, CELLS[letters])
    return frozenset(name for name, value in values.items() if value)


def _of_vowel(letter: str, vowel: Vowel) -> dict[str, bool]:
    return dict.fromkeys(("syllabic", "sonorant", "continuant", "voice"), True) | {
        "high": vowel.height >= 2.5,
        "low": vowel.height <= 0.5,
        "back": vowel.backness >= 0.8,
        "round": vowel.rounded,
        "labial": vowel.rounded and vowel.height == 3,
        "tense": letter not in _LAX,
    }


def _of_consonant(letters: str, cell: Consonant) -> dict[str, bool]:
    place, manner, voiced = cell

    def between(first: str, last: str) -> bool:
        return PLACES.index(first) <= PLACES.index(place) <= PLACES.index(last)

    return {
        "sonorant": manner not in OBSTRUENTS or place == "glottal",
        "consonantal": letters not in GLIDE_VOWELS and manner != "approximant" and letters != "ʔ",
        "continuant": manner not in ("stop", "implosive", "click", "affricate", "nasal"),
        "delayed": manner in ("affricate", "lateral-fricative"),
        "lateral": manner.startswith("lateral") or letters[-1] in "ɬɮ",
        "nasal": manner == "nasal",
        "strident": letters[-1] in "fvszʃʒʂʐɕʑχʁ",
        "velaric": manner == "click",
        "constricted": manner == "implosive" or letters == "ʔ",
        "voice": voiced,
        "anterior": between("bilabial", "alveolar"),
        "coronal": between("dental", "alveolopalatal"),
        "distributed": place in ("dental", "postalveolar", "alveolopalatal"),
        "labial": place in ("bilabial", "labiodental", "labiovelar") or letters == "ɥ",
        "round": letters in "wʍɥ",
        "high": between("alveolopalatal", "labiovelar"),
        "low": place == "pharyngeal",
        "back": between("velar", "pharyngeal"),
    }
