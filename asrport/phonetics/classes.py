"""Natural classes of phones, for the questions of decision trees.

Model files hold these names. A name may be added, but never removed or given another meaning.
"""

from collections.abc import Iterator
from functools import cache

from asrport.phonetics.articulation import CELLS, OBSTRUENTS, respelled
from asrport.phonetics.chart import GLIDE_VOWELS, PLACES, VOWELS, Vowel
from asrport.phonetics.ipa import Segment, parse
from asrport.phonetics.tones import TONE_CLASSES, tone_classes, tone_of

_MANNERS = {
    "obstruent": " ".join(sorted(OBSTRUENTS)),
    "sonorant": "nasal trill tap approximant lateral",
    "stop": "stop implosive click",
    "affricate": "affricate",
    "plosive": "stop implosive click affricate",
    "fricative": "fricative lateral-fricative",
    "frication": "fricative lateral-fricative affricate",
    "nasal": "nasal",
    "occlusive": "stop implosive click affricate nasal",
    "lateral": "lateral lateral-fricative",
    "approximant": "approximant lateral",
    "oral-sonorant": "trill tap approximant lateral",
    "trill-or-tap": "trill tap",
    "trill": "trill",
    "tap": "tap",
}
_REGIONS = {
    **{place: place for place in PLACES},
    "labial": "bilabial labiodental labiovelar",
    "anterior-coronal": "dental alveolar",
    "posterior-coronal": "postalveolar retroflex alveolopalatal",
    "coronal": "dental alveolar postalveolar retroflex alveolopalatal",
    "palatal-region": "postalveolar alveolopalatal palatal",
    "dorsal": "velar labiovelar uvular",
    "guttural": "uvular pharyngeal glottal",
    "anterior": "bilabial labiodental dental alveolar",
    "peripheral": "bilabial labiodental labiovelar velar uvular",
}
_HEIGHTS = {
    "close": (2.8, 3), "high": (2.4, 3), "upper-mid": (1.8, 2.6), "mid": (0.9, 2.2), "lower-mid": (0.4, 1.4),
    "low": (0, 0.6), "non-high": (0, 2.2), "non-low": (0.9, 3), "upper": (1.8, 3), "lower": (0, 1.4),
}  # fmt: skip
_BACKNESSES = {"front": (0, 0.4), "central": (0.6, 1.5), "back": (1.5, 2), "non-front": (0.6, 2), "non-back": (0, 1.2)}
_MARKS = (
    "long", "nasalised", "palatalised", "labialised", "velarised", "pharyngealised", "aspirated", "ejective",
    "breathy", "creaky", "rhotic", "syllabic", "stressed",
)  # fmt: skip
_SINGLES = (
    "vowel", "consonant", "voiced", "voiceless", "vocoid", "glide", "liquid", "sibilant", "continuant", "diphthong",
    "rounded", "unrounded", "reduced", "short", "i-like", "u-like", "nasality",
)  # fmt: skip


def _crossed(firsts: str, seconds: str) -> list[tuple[str, ...]]:
    return [(first, second) for first in firsts.split() for second in seconds.split()]


_CONJUNCTIONS = {
    "&".join(parts): frozenset(parts)
    for parts in (
        *_crossed("voiced voiceless", "consonant obstruent stop plosive fricative frication affricate sibilant"),
        *_crossed("labial anterior-coronal palatal-region dorsal", "obstruent stop fricative nasal sonorant"),
        *_crossed("coronal peripheral", "obstruent plosive fricative sonorant"),
        *_crossed("voiced voiceless", "labial coronal dorsal"),
        *_crossed("anterior-coronal posterior-coronal", "sibilant affricate"),
        *_crossed("high mid low upper lower", "front central back"),
        *_crossed("rounded unrounded", "front back high mid"),
        *_crossed("long short", "vowel high mid low front back"),
        *_crossed("long syllabic", "consonant"),
        *_crossed("nasalised rhotic", "vowel"),
        *_crossed("vocoid", "i-like u-like"),
    )
}

CLASS_NAMES: tuple[str, ...] = (
    *_SINGLES,
    *_MANNERS,
    *_REGIONS,
    *_HEIGHTS,
    *_BACKNESSES,
    *_MARKS,
    *_CONJUNCTIONS,
    *TONE_CLASSES,
)
"""Every class but `is-X`, which holds the phones whose letters are X, and `tone-X`, for one tone."""


def _vowel_classes(vowel: Vowel) -> Iterator[str]:
    yield from ("vowel", "vocoid", "sonorant", "voiced", "continuant", "rounded" if vowel.rounded else "unrounded")
    yield from (name for name, (low, high) in _HEIGHTS.items() if low <= vowel.height <= high)
    yield from (name for name, (low, high) in _BACKNESSES.items() if low <= vowel.backness <= high)
    if 0.6 <= vowel.backness <= 1.5 and 0.5 <= vowel.height <= 2.5:
        yield "reduced"
    if vowel.height >= 2.4 and vowel.backness <= 0.4:
        yield "i-like"
    if vowel.height >= 2 and vowel.backness >= 1.5 and vowel.rounded:
        yield "u-like"


def _consonant_classes(letters: str) -> set[str]:
    place, manner, voiced = CELLS[letters]
    names = {"consonant", "voiced" if voiced else "voiceless"}
    names |= {name for name, members in _MANNERS.items() if manner in members.split()}
    names |= {name for name, members in _REGIONS.items() if place in members.split()}
    is_rhotic = letters in "rɾɹɻɽɺʀ"
    conditions = {
        "rhotic": is_rhotic or letters == "ʁ",
        "liquid": is_rhotic or manner == "lateral",
        "glide": letters in GLIDE_VOWELS,
        "vocoid": letters in GLIDE_VOWELS,
        "sibilant": letters[-1] in "szʃʒʂʐɕʑ",
        "continuant": "occlusive" not in names,
        "i-like": place in ("alveolopalatal", "palatal"),
        "u-like": place == "labiovelar",
    }
    return names | {name for name, holds in conditions.items() if holds}


def _segment_classes(segment: Segment) -> set[str]:
    marks = segment.marks
    names = set(_vowel_classes(VOWELS[segment.letters])) if segment.is_vowel else _consonant_classes(segment.letters)
    if (other := respelled(segment)) and "palatalised" not in marks:
        names = _consonant_classes(other[0]) | (names & {"rhotic"})
    if "devoiced" in marks:
        names = names - {"voiced"} | {"voiceless"}
    if "palatalised" in marks:
        names.add("i-like")
    if "labialised" in marks:
        names.add("u-like")
    if "nasalised" in marks or "nasal" in names:
        names.add("nasality")
    return names | marks.intersection(_MARKS) | {f"is-{segment.letters}"}


@cache
def classes(ipa: str, side: int) -> frozenset[str]:
    """Return the classes of a phone as left context (`side` < 0), right context (> 0), or centre phone (0).

    A context phone is classed by its adjacent segment. The centre phone is classed by its nucleus, but is `is-aɪ`, not
    `is-a`.
    """
    parts = parse(ipa)
    if not parts:
        return frozenset()
    nucleus = next((part for part in parts if part.is_vowel), parts[-1])
    segment = parts[-1] if side < 0 else parts[0] if side > 0 else nucleus
    names = _segment_classes(segment)
    if side == 0:
        names = names - {f"is-{segment.letters}"} | {"is-" + "".join(part.letters for part in parts)}
    if sum(part.is_vowel for part in parts) > 1:
        names.add("diphthong")
    elif "vowel" in names and "long" not in names:
        names.add("short")
    names |= tone_classes(tone_of(ipa))
    if any("ˈ" in part.before for part in parts):
        names.add("stressed")
    return frozenset(names | {name for name, needed in _CONJUNCTIONS.items() if needed <= names})
