"""Where a segment stands in the IPA chart, including those that the chart writes with two letters or a diacritic."""

from asrport.phonetics.chart import CONSONANTS, GLIDE_VOWELS, Consonant
from asrport.phonetics.ipa import AFFRICATES, DOUBLE_ARTICULATIONS, Segment

OBSTRUENTS = frozenset({"stop", "implosive", "click", "affricate", "fricative", "lateral-fricative"})

CELLS: dict[str, Consonant] = {
    **CONSONANTS,
    **{pair: CONSONANTS[pair[1]]._replace(manner="affricate") for pair in sorted(AFFRICATES)},
    **{
        pair: CONSONANTS[pair[0]]._replace(place="labiovelar") if pair[0] in "kɡŋ" else CONSONANTS[pair[0]]
        for pair in sorted(DOUBLE_ARTICULATIONS)
    },
}
"""The place, manner and voicing of each consonant, affricate and double articulation, by its letters."""

_LETTERS = {cell: letters for letters, cell in reversed(CELLS.items())}
_GLIDES = {vowel: glide for glide, vowel in GLIDE_VOWELS.items()} | {"ɪ": "j", "e": "j", "ʊ": "w", "o": "w", "ʏ": "ɥ"}
_RAISED = {"approximant": "fricative", "trill": "fricative", "tap": "fricative", "lateral": "lateral-fricative"}
_PALATALISED_FROM = ("dental", "alveolar", "postalveolar", "retroflex", "velar")


def respelled(segment: Segment) -> tuple[str, frozenset[str]] | None:
    """Return the letters that absorb some of the segment's diacritics, and the remaining diacritics.

    For example, `r̝̊` is much like `ʃ`. The result is None if no diacritic can be absorbed.
    """
    marks = segment.marks
    if segment.is_vowel:
        is_glide = "non-syllabic" in marks and segment.letters in _GLIDES
        return (_GLIDES[segment.letters], marks - {"non-syllabic"}) if is_glide else None
    cell, rest = CELLS[segment.letters], set(marks)
    for mark in ("raised", "lowered", "palatalised", "devoiced", "voiced"):
        if mark in marks and (moved := _moved(cell, mark)) != cell and moved in _LETTERS:
            cell = moved
            rest.remove(mark)
    return (_LETTERS[cell], frozenset(rest)) if rest != marks else None


def _moved(cell: Consonant, mark: str) -> Consonant:
    """Return the cell of the chart to which a diacritic moves a consonant."""
    place, manner, voiced = cell
    if mark == "raised" and manner in _RAISED:
        # The tongue tip is drawn back for an r, so its friction is a hush and not a hiss.
        is_rhotic = place == "alveolar" and manner != "lateral"
        return Consonant("postalveolar" if is_rhotic else place, _RAISED[manner], voiced)
    if mark == "lowered" and manner == "fricative":
        return cell._replace(manner="approximant")
    if mark == "palatalised" and place in _PALATALISED_FROM:
        is_sibilant = manner in ("fricative", "affricate") and place not in ("dental", "velar")
        return cell._replace(place="alveolopalatal" if is_sibilant else "palatal")
    if mark == "devoiced":
        return Consonant(place, "lateral-fricative" if manner == "lateral" else manner, False)
    return cell._replace(voiced=True) if mark == "voiced" else cell
