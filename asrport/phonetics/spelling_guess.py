"""Guessing a language's letter-to-sound rules from its text."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import pairwise

from asrport.phonetics.ipa import AFFRICATES, normalise, parse
from asrport.phonetics.letter_chart import DIGRAPHS, JOINING_LETTERS, SIGN_VALUES
from asrport.phonetics.letter_values import LEADING_VOWELS, SMALL_KANA, Sounds, is_tone, usual_sounds
from asrport.phonetics.letters import is_vowel_letter, single_letters
from asrport.phonetics.spelling_rules import Spelling
from asrport.phonetics.text_normalisation import APOSTROPHES, is_dotless

_DIGRAPH_SHARE = 0.1  # of the rarer of its letters
_TONED_WORDS = 0.2
_ONLY_IN_IPA = frozenset("ːˑʰʲʷˠˤˈˌ˥˦˧˨˩\u0361\u035c\u032a\u0329\u032f\u0325ɡɪʊʌɑɒæɐɜɾɹɻʁʀʃʒʂʐɕʑʈɳɭɽɟʎɯɤχθðβɸɦ")
_SHARED_WITH_ALPHABETS = frozenset("æðθβχʃʒɑɪʊʷ")
_SOUNDING_MARKS = re.compile("[\u07a6-\u07af\u0f90-\u0fbc]")  # Thaana's vowels, and Tibetan's subjoined consonants
_HOOK = "\u0309"
_HOOK_TONES = {"\u0301": "˧˥", "\u0300": "˨˩", _HOOK: "˧˩˧", "\u0303": "˧˨˥", "\u0323": "˨˩˨"}
_HOOK_VOWELS = {"e": "ɛ", "ê": "e", "o": "ɔ", "ô": "o", "â": "ə", "ă": "a", "y": "i"}
_TYPED_APOSTROPHES = "'’‘`´′"


def guess_spelling(words: Collection[str], signs: str = "") -> Spelling:
    """Return letter-to-sound rules for the distinct words of a text, in which `signs` are letters.

    Text in IPA keeps its IPA values. In any other text every letter's sound is marked as guessed.
    """
    plain = plain_spelling(words, signs)
    forms = [plain.written(word) for word in words if plain.is_spelt_out(word)]
    cut = [single_letters(word) for word in forms]
    if _is_ipa(cut):
        affricates = {pair: (pair,) for pair in _common(AFFRICATES, forms) if "\u0361" not in "".join(forms)}
        letters = Spelling({**plain.sounds, **affricates}).extended(forms).sounds
        return _in_use(Spelling({unit: _as_ipa(unit, sounds) for unit, sounds in letters.items()}), forms)
    marks = {mark for word in forms for mark in _SOUNDING_MARKS.findall(word)}
    sounds = {**plain.sounds, **{unit: usual_sounds(unit) for unit in (*_digraphs(forms, cut), *marks)}}
    sounds |= _y_j_c_sounds(cut) | _hook_tone_sounds(cut)
    return _in_use(Spelling(sounds, frozenset(sounds)).extended(forms), forms)


def plain_spelling(words: Collection[str], signs: str = "") -> Spelling:
    """Return a spelling with only what normalises words: apostrophes, dotless i, capitals, tones and `signs`."""
    text = Counter("".join(words))
    letters = [*_distinct_capitals(words), *(["ı"] if is_dotless(words) else [])]
    if shapes := [shape for shape in _TYPED_APOSTROPHES if text[shape]]:  # after a space, so no word can match it
        letters.append(" " + max(shapes, key=text.__getitem__))
    letters += [f" {shape}" for shape in APOSTROPHES if text[shape] and shape not in _TYPED_APOSTROPHES]
    letters += tone_digits([word.translate(dict.fromkeys(map(ord, signs), "h")) for word in words])
    return Spelling({letter: usual_sounds(letter.strip()) for letter in letters} | sign_sounds(signs))


def tone_digits(words: Collection[str]) -> set[str]:
    """Return the numbers that follow letters, if so many words have one that they must be tones."""
    digits = [re.findall(r"(?<=[^\W\d_])[0-9]{1,3}(?![0-9])|(?<=[\u0300-\u036f])[0-9]{1,3}", word) for word in words]
    is_toned = sum(map(bool, digits)) > _TONED_WORDS * len(words)
    return {tone for tones in digits for tone in tones} if is_toned else set()


def sign_sounds(signs: str) -> dict[str, Sounds | None]:
    """Return the usual sounds of digits and punctuation marks that are letters, or None where there is no guess."""
    return dict.fromkeys(signs) | {sign: (sound,) for sign, sound in SIGN_VALUES.items() if sign[0] in signs}


def _in_use(spelling: Spelling, words: Iterable[str]) -> Spelling:
    """Return the spelling without the letters that the words do not need."""
    used = {letter for word in words for letter in spelling.letters(word)}
    used |= {phone for letter in used if letter in spelling.sounds for phone in spelling.unwritten_vowel(letter)}
    sounds = {letter: sounds for letter, sounds in sorted(spelling.sounds.items()) if letter in used}
    return Spelling(sounds, spelling.guessed & used)


def _distinct_capitals(words: Collection[str]) -> list[str]:
    """Return the capitals that are letters in their own right: those mostly after a small letter, as in `baTa`."""
    mixed = [word for word in words if word != word.lower() and not word.isupper()]
    anywhere = Counter(sign for word in mixed for sign in set(word) if sign.isupper())
    inside = Counter(sign for word in mixed for sign in {b for a, b in pairwise(word) if a.islower() and b.isupper()})
    known = set(words)
    contrasting = {sign for word in mixed if word.lower() in known for sign in word[1:]}
    return [
        sign for sign, count in inside.items() if 2 * count >= anywhere[sign] and (count > 2 or sign in contrasting)
    ]


def _is_ipa(words: Collection[tuple[str, ...]]) -> bool:
    """Return whether the words, given as letters, are written in IPA.

    Many alphabets borrow a few IPA letters, but they also have `y` for a glide, or letters such as `č`.
    """
    letters = Counter(letter for word in words for letter in word if unicodedata.category(letter[0]) in ("Ll", "Lo"))
    odd = sum(count for letter, count in letters.items() if not parse(letter) or letter[0] in "čšžǰñ")
    marks = _ONLY_IN_IPA.intersection("".join(letter for word in words for letter in word))
    is_plain = bool(marks - _SHARED_WITH_ALPHABETS) and len(marks) > 1
    return is_plain and odd <= letters.total() / 100 and not (letters["y"] and _is_glide("y", words))


def _as_ipa(letter: str, usual: Sounds | None) -> Sounds | None:
    return (value,) if not is_tone(letter) and (value := normalise(letter)) else usual


def _common(pairs: Iterable[str], words: Collection[str]) -> list[str]:
    text = " ".join(words)
    counts = Counter(text)
    return [pair for pair in pairs if text.count(pair) > _DIGRAPH_SHARE * min(counts[sign] for sign in pair)]


def _digraphs(words: Collection[str], cut: Iterable[tuple[str, ...]]) -> list[str]:
    """Return the well-known digraphs frequent in the text, and pairs in which one letter cannot stand alone."""
    bound = {
        first + second
        for word in cut
        for first, second in pairwise(word)
        if second[0].isalpha()
        and first[0].isalpha()
        and (first in LEADING_VOWELS or second[0] in SMALL_KANA or (second in JOINING_LETTERS and _is_consonant(first)))
    }
    return [*_common(DIGRAPHS, words), *bound]


def _is_consonant(letter: str) -> bool:
    return bool(usual_sounds(letter)) and not is_vowel_letter(letter)


def _is_glide(letter: str, words: Iterable[tuple[str, ...]]) -> bool:
    """Return whether the letter nearly always stands beside a vowel."""
    places = [(word, at) for word in words for at, other in enumerate(word) if other == letter]
    beside = sum(any(map(is_vowel_letter, word[max(at - 1, 0) : at + 2])) for word, at in places)
    return beside >= 0.7 * len(places)


def _y_j_c_sounds(words: Collection[tuple[str, ...]]) -> dict[str, Sounds]:
    """Return other sounds for `y`, `j` and `c` where `y` is a vowel or unused, as `j` is then mostly the glide."""
    letters = {letter for word in words for letter in word}
    if "y" in letters and _is_glide("y", words):
        return {}
    return {"y": ("i",), "j": ("j",), "c": ("ts",)}


def _hook_tone_sounds(words: Collection[tuple[str, ...]]) -> dict[str, Sounds]:
    """Return the vowels of a text with the hook above, as in Vietnamese.

    There the tilde and the dot below are tones too, and the circumflex is not.
    """
    letters = {unicodedata.normalize("NFD", letter): letter for word in words for letter in word}
    if sum(_HOOK in signs for signs in letters) < 2:
        return {}
    sounds: dict[str, Sounds] = {}
    for signs, letter in letters.items():
        base = unicodedata.normalize("NFC", "".join(sign for sign in signs if sign not in _HOOK_TONES))
        if base in _HOOK_VOWELS or is_vowel_letter(base):
            vowel = _HOOK_VOWELS.get(base) or "".join(usual_sounds(base) or ())
            sounds[letter] = (normalise(vowel + "".join(_HOOK_TONES.get(sign, "") for sign in signs)) or vowel,)
    return sounds | {"c": ("k",)}
