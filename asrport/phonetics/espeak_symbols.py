"""eSpeak NG's phonemes as IPA. Where a voice has no IPA for one, it prints its ASCII name, marks and all."""

import re
import unicodedata
from itertools import zip_longest

from asrport.phonetics.alphabets import xsampa_to_ipa
from asrport.phonetics.chart import parse_pairs
from asrport.phonetics.espeak import SEPARATOR
from asrport.phonetics.ipa import parse

SWITCH = re.compile(r"\([a-z][\w-]*\)")
"""Marks a change to another language."""

_STRESS = re.compile("[ˈˌ]")
_TONE_IN_IPA = re.compile(r"(?<=.)[\dɜ]$")  # the digit 3 is printed as the vowel that it names
_TONE_IN_ASCII = re.compile(r"(?<=[^',])\d+$")
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_WHOLE_SOUNDS = parse_pairs("ts. ʈʂ  dz. ɖʐ  s. ʂ  z. ʐ  t. ʈ  d. ɖ  n. ɳ  l. ɭ  r. ɽ  n^ ɲ  l^ ʎ  tl# tɬ  nɡ ŋ  Φ ɸ")
_WHOLE_SOUND = re.compile("|".join(map(re.escape, _WHOLE_SOUNDS)))
_MARKS = str.maketrans({"^": "ʲ", "#": "\u0325", '"': "\u0308", "[": "\u032a", "+": "\u031f", ".": "\u0320", ":": "ː"})
_EJECTIVE = re.compile("(?<=[ptkqsʃ])`")
_ASPIRATED = re.compile("(?<=[ptkqsʃɕʂ])_?h")
_PRENASALS = {"ᵐ": "m", "ⁿ": "n", "ᵑ": "ŋ", "ᶮ": "ɲ"}
# In the other voices a hyphen only says that a sound is weak, or no syllable.
_HYPHENS = {"ko": "\u0348", "ky": "ˠ", **dict.fromkeys(("cmn", "hak", "vi", "lv", "ltg", "tn"), "\u0320")}


def may_have_tones(phonemes: str) -> bool:
    """Return whether any phoneme in eSpeak NG's IPA output seems to end in a tone number."""
    return any(_TONE_IN_IPA.search(_STRESS.sub("", phoneme)) for phoneme in _split(phonemes))


def phones_of_phonemes(phonemes: str, names: str, language: str) -> tuple[str, ...]:
    """Return the IPA phones of eSpeak NG's output, with tones and without stress.

    `names` is the same output in ASCII, which keeps every digit of a tone number. It may be empty.
    """
    phones: list[str] = []
    listed, tones = _split(phonemes), [_TONE_IN_ASCII.search(name) for name in _split(names)]
    for phoneme, named in zip_longest(listed, tones if len(tones) == len(listed) else ()):
        phoneme, tone = _STRESS.sub("", phoneme), ""
        if (digit := _TONE_IN_IPA.search(phoneme)) and (named or digit[0] != "ɜ" or len(tones) != len(listed)):
            phoneme, tone = phoneme[:-1], named[0] if named else digit[0].replace("ɜ", "3")
        phone = "" if phoneme.isdigit() else _in_ipa(phoneme, language) + tone.translate(_SUPERSCRIPTS)
        is_modifier = all(unicodedata.category(sign) in ("Lm", "Mn", "No") for sign in phone)
        if is_modifier and phones and parse(phones[-1] + phone) and phone not in _PRENASALS:
            phones[-1] += phone
        elif phone:
            phones.append(_PRENASALS.get(phone, phone))
    return tuple(unicodedata.normalize("NFC", phone) for phone in phones)


def _split(phonemes: str) -> list[str]:
    return [item for item in SWITCH.sub(" ", phonemes).replace(SEPARATOR, " ").split() if item.strip("_:!|")]


def _in_ipa(phoneme: str, language: str) -> str:
    phone = _WHOLE_SOUND.sub(lambda sound: _WHOLE_SOUNDS[sound[0]], phoneme)
    phone = phone.replace("-", _HYPHENS.get(language.lower().partition("-")[0], "")).translate(_MARKS)
    phone = re.sub(r"[A-Z@?\d]", lambda name: xsampa_to_ipa(name[0]), phone)  # ASCII names are near X-SAMPA
    return _ASPIRATED.sub("ʰ", _EJECTIVE.sub("ʼ", phone).replace("`", "ˀ"))
