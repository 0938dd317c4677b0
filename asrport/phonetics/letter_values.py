"""Guessing the sounds of a letter of any script."""

import re
import unicodedata
from collections.abc import Mapping
from functools import cache

from asrport.phonetics.chart import DIACRITICS, STRESS, TIES, TONE_SIGNS, TONES, VOWELS
from asrport.phonetics.ipa import MAX_SEGMENTS, normalise, parse
from asrport.phonetics.letter_chart import DIGRAPHS, JOINING_LETTERS, LETTER_VALUES, SILENT
from asrport.phonetics.text_normalisation import APOSTROPHES, LENGTH_MARKS

Sounds = tuple[str, ...]

LEADING_VOWELS = "เแโใไເແໂໃໄ"
"""Thai and Lao write these before the consonant that they follow."""
SMALL_KANA = "ゃゅょぁぃぅぇぉャュョァィゥェォ"

_BY_SOUND = re.compile("SYLLAB|HIRAGANA|KATAKANA|CHEROKEE|CJK|THAI|LAO ")
_INDIC = range(0x900, 0xD80)
_BLOCK = 0x80
_ROMANISED = {"c": "tʃ", "q": "q", "x": "x", "kh": "x", "ae": "ɛ", "ue": "ɯ", "oe": "ɤ", "`": "ʕ", "shch": "ɕ"}
_ROMAN_LETTER = re.compile(
    f"({'|'.join(sorted([*_ROMANISED, *sorted(DIGRAPHS.keys() - {'qu'})], key=len, reverse=True))}|[a-z'])\\1?('?)"
)
_MARKS = {
    **dict.fromkeys(f"{LENGTH_MARKS}\u0304ー\u0651\U0001e944\U0001e945\U0001e946", "ː"),  # with shadda, and Adlam's
    **dict.fromkeys("\u0328\u0901\u0981\u07f2", "\u0303"),  # ogonek, candrabindu, and N'Ko's nasalisation
    **dict(
        zip("\u07eb\u07ec\u07ed\u07ee\u07ef\u07f0\u07f1", "\u0301\u0300\u030c\u0302\u0301\u0300\u030c", strict=True)
    ),
}
_VOICELESS = re.compile("[ptʈckqsʃɬxχ]")


def is_tone(letter: str) -> bool:
    """Return whether the letter consists only of tone digits or tone letters."""
    return not letter.strip(TONE_SIGNS)


def has_syllabic_script(letter: str) -> bool:
    """Return whether the letter's script writes syllables, so that phones are named after sounds, not letters."""
    return bool(_BY_SOUND.search(unicodedata.name(letter[0], "")))


@cache
def inherent_vowel(letter: str) -> str | None:
    """Return the letter for a Brahmic consonant's inherent vowel, or None for any other letter."""
    code, (script, is_letter, name) = ord(letter[0]), unicodedata.name(letter[0], "").partition(" LETTER ")
    sounds = parse("".join(usual_sounds(letter[0]) or ()))
    if not is_letter or not sounds or any(part.is_vowel for part in sounds) or "CHILLU" in name:
        return None
    if code in _INDIC or script == "SINHALA":
        return chr(code - code % _BLOCK + 5)
    try:
        return unicodedata.lookup(f"{script} SIGN VIRAMA") and unicodedata.lookup(f"{script} LETTER A")
    except KeyError:
        return None


@cache
def usual_sounds(letter: str) -> Sounds | None:
    """Return the letter's commonest sounds in IPA: empty if it is silent, and None if there is no guess."""
    return derived_sounds(letter, {})


def derived_sounds(letter: str, known: Mapping[str, Sounds | None]) -> Sounds | None:
    """Return the sounds of the longest known part of a letter, changed by its other marks."""
    if letter in known:
        return known[letter]
    if is_tone(letter):
        return (letter,)
    if len(letter) > 1 and letter[0] in LEADING_VOWELS:
        return (derived_sounds(letter[1:], known) or ()) + (usual_sounds(letter[0]) or ())
    if len(letter) > 1 and letter[1] in SMALL_KANA:
        return (derived_sounds(letter[0], known) or ())[:1] + (usual_sounds(letter[1:]) or ())
    signs = unicodedata.normalize("NFD", letter.lower())
    if any(tie in signs for tie in TIES) or (signs[0] in "ⁿᵐᵑᶮ" and signs[1:]):
        return (value,) if (value := normalise(letter)) else None
    for end in range(len(signs), 0, -1):
        stem = unicodedata.normalize("NFC", signs[:end])
        if (sounds := known.get(stem, _listed(stem))) is not None:
            return _marked(sounds, signs[end:])
        if has_syllabic_script(stem) and len(stem) == 1:  # the marks of voicing in kana are part of the letter
            break
    sounds = _unlisted(stem)
    return None if sounds is None else _marked(sounds, signs[end:])


def _listed(stem: str) -> Sounds | None:
    """Return the sounds that the letter chart gives, or None if it lacks the letter."""
    if len(stem) == 1 and ord(stem) in _INDIC:
        stem = chr(_INDIC.start + ord(stem) % _BLOCK)
    value = LETTER_VALUES.get(stem) or DIGRAPHS.get(stem)
    return None if value is None else () if value == SILENT else (value,)


def _unlisted(sign: str) -> Sounds | None:
    """Return the sounds of a sign that the letter chart lacks, by its IPA value or else its romanisation."""
    kind = unicodedata.category(sign)
    if kind[0] in "PC" or sign in STRESS + "=~^|<>" or unicodedata.combining(sign) == 9:
        return ()
    if value := normalise(sign):
        return (value,)
    from anyascii import anyascii

    roman = anyascii(sign).lower() if kind[0] in "LM" else ""
    sounds = tuple(sound for letter, mark in _ROMAN_LETTER.findall(roman) for sound in _romanised(letter, mark))
    if not sounds:
        return () if kind[0] == "M" else None
    return sounds if has_syllabic_script(sign) else ("".join(sounds[:MAX_SEGMENTS]),)


def _romanised(letter: str, apostrophe: str) -> Sounds:
    sounds = (_ROMANISED[letter],) if letter in _ROMANISED else usual_sounds(letter) or ()
    return _marked(sounds, apostrophe)


def _marked(sounds: Sounds, marks: str) -> Sounds:
    """Return the sounds with the marks applied to the last one. A mark that makes no sense there is ignored."""
    if not sounds:
        return sounds
    last = sounds[-1]
    for mark in marks:
        takes_tone = any(sign in VOWELS or sign in "mnŋ" for sign in unicodedata.normalize("NFD", last))
        if mark in APOSTROPHES:
            mark = "ʼ" if _VOICELESS.match(last) else "ˀ"
        mark = _MARKS.get(mark) or JOINING_LETTERS.get(mark, mark)
        if mark in DIACRITICS or (mark in TONES and takes_tone):
            last = normalise(last + mark) or last
    return (*sounds[:-1], last)
