"""The alphabets that lexicons are written in: the IPA value of a symbol, and which alphabet an inventory is in."""

import re
import unicodedata
from collections.abc import Callable, Collection

from asrport.phonetics.chart import CONSONANTS, TONE_SIGNS, VOWELS, parse_pairs
from asrport.phonetics.ipa import NON_SPEECH, base, normalise, parse
from asrport.phonetics.letter_chart import DIGRAPHS
from asrport.phonetics.letter_values import usual_sounds
from asrport.phonetics.letters import single_letters

PHONETIC_ALPHABETS = {"ipa": "IPA", "arpabet": "ARPAbet", "xsampa": "X-SAMPA"}
"""The display name of each alphabet whose symbols stand for known sounds."""

MIN_FITTING_SHARE = 0.8
"""The share of an inventory that must fit an alphabet for it to be taken as that alphabet."""


_ARPABET = parse_pairs(
    "AA ɑ  AE æ  AH ʌ  AO ɔ  AW aʊ  AX ə  AXR ɚ  AY aɪ  EH ɛ  ER ɝ  EY eɪ  IH ɪ  IX ᵻ  IY i  OW oʊ  OY ɔɪ  UH ʊ  UW u "
    "UX ʉ  B b  CH tʃ  D d  DH ð  DX ɾ  EL l̩  EM m̩  EN n̩  ENG ŋ̩  F f  G ɡ  H h  HH h  HV ɦ  JH dʒ  K k  L l  M m  N n "
    "NG ŋ  NX ɾ̃  P p  Q ʔ  R ɹ  S s  SH ʃ  T t  TH θ  V v  W w  WH ʍ  Y j  Z z  ZH ʒ"
)
_ARPABET_UNSTRESSED = {"AH0": "ə", "ER0": "ɚ"}
_ARPABET_STRESS = {"": "", "0": "", "1": "ˈ", "2": "ˌ"}

# J. C. Wells, "Computer-coding the IPA: a proposed extension of SAMPA". Small letters stand for themselves.
_XSAMPA = parse_pairs(
    r"""A ɑ  B β  C ç  D ð  E ɛ  F ɱ  G ɣ  H ɥ  I ɪ  J ɲ  K ɬ  L ʎ  M ɯ  N ŋ  O ɔ  P ʋ  Q ɒ  R ʁ  S ʃ  T θ  U ʊ  V ʌ
    W ʍ  X χ  Y ʏ  Z ʒ  @ ə  { æ  } ʉ  1 ɨ  2 ø  3 ɜ  4 ɾ  5 ɫ  6 ɐ  7 ɤ  8 ɵ  9 œ  & ɶ  ? ʔ
    b_< ɓ  d_< ɗ  g_< ɠ  J\_< ʄ  G\_< ʛ  d` ɖ  l` ɭ  n` ɳ  r` ɽ  r\` ɻ  s` ʂ  t` ʈ  z` ʐ  @` ɚ  3` ɝ  ts` ʈʂ  dz` ɖʐ
    h\ ɦ  j\ ʝ  l\ ɺ  p\ ɸ  r\ ɹ  s\ ɕ  v\ ʋ  x\ ɧ  z\ ʑ  B\ ʙ  G\ ɢ  H\ ʜ  I\ ᵻ  J\ ɟ  K\ ɮ  L\ ʟ  M\ ɰ  N\ ɴ  O\ ʘ
    R\ ʀ  U\ ᵿ  X\ ħ  @\ ɘ  3\ ɞ  ?\ ʕ  <\ ʢ  >\ ʡ  !\ ǃ  |\ ǀ  |\|\ ǁ  =\ ǂ
    " ˈ  % ˌ  ' ʲ  : ː  :\ ˑ  ` ˞  _h ʰ  _j ʲ  _w ʷ  _G ˠ  _?\ ˤ  _> ʼ  _n ⁿ  _l ˡ  _T ˥  _H ˦  _M ˧  _L ˨  _B ˩
    _R ˩˥  _F ˥˩"""
) | {
    "~": "\u0303", "_~": "\u0303", "=": "\u0329", "_=": "\u0329", "_0": "\u0325", "_v": "\u032c", "_t": "\u0324",
    "_k": "\u0330", "_d": "\u032a", "_a": "\u033a", "_m": "\u033b", "_N": "\u033c", "_r": "\u031d", "_o": "\u031e",
    "_+": "\u031f", "_-": "\u0320", '_"': "\u0308", "_x": "\u033d", "_^": "\u032f", "_}": "\u031a", "_X": "\u0306",
    "_A": "\u0318", "_q": "\u0319", "_O": "\u0339", "_c": "\u031c", "_e": "\u0334", "_": "\u0361",
}  # fmt: skip
_XSAMPA_CODE = re.compile("|".join(map(re.escape, sorted(_XSAMPA, key=len, reverse=True))))


def _from_arpabet(symbol: str) -> str | None:
    symbol = symbol.upper()
    name = symbol.rstrip("012")
    stress = _ARPABET_STRESS.get(symbol[len(name) :])
    if name not in _ARPABET or stress is None:
        return None
    return normalise(stress + _ARPABET_UNSTRESSED.get(symbol, _ARPABET[name]))


def xsampa_to_ipa(text: str) -> str:
    """Return the text with each X-SAMPA code replaced by its IPA."""
    return _XSAMPA_CODE.sub(lambda code: _XSAMPA[code[0]], text)


def _from_xsampa(symbol: str) -> str | None:
    return normalise(xsampa_to_ipa(symbol)) if symbol.isascii() else None


def _from_grapheme(symbol: str) -> str | None:
    letter = symbol.rstrip(TONE_SIGNS)
    sounds = usual_sounds(letter) if len(single_letters(letter)) == 1 or letter in DIGRAPHS else None
    return normalise("".join(sounds) + symbol[len(letter) :]) if sounds else None


ALPHABETS: dict[str, Callable[[str], str | None]] = {
    "ipa": normalise,
    "arpabet": _from_arpabet,
    "xsampa": _from_xsampa,
    "symbols": lambda symbol: None,
    "graphemes": _from_grapheme,
}


def ipa_values(symbols: Collection[str], alphabet: str) -> dict[str, str]:
    """Return the IPA value of each symbol that has one."""
    convert = ALPHABETS[alphabet]
    return {s: value for s in sorted(symbols) if s.lower() not in NON_SPEECH and (value := convert(s))}


def has_ipa_letters(symbols: Collection[str]) -> bool:
    """Return whether the symbols hold IPA letters or modifiers that few orthographies use."""
    signs = {*CONSONANTS, *VOWELS, "ː", "ʰ", "ʲ"} - set("æøœçðŋħəθβχ")
    return any(sign in signs and not sign.isascii() for sign in set("".join(symbols)))


def guess_alphabet(symbols: Collection[str], spelled: bool) -> str:
    """Return the likeliest alphabet of a phone inventory, as a key of `ALPHABETS`.

    `spelled` says that the pronunciations repeat the words' letters.
    """
    symbols = [symbol for symbol in symbols if symbol.lower() not in NON_SPEECH]

    def mostly(fits: Callable[[str], object]) -> bool:
        return sum(1 for symbol in symbols if fits(symbol)) >= MIN_FITTING_SHARE * len(symbols)

    if has_ipa_letters(symbols) and mostly(parse) and not all(len(s) > 1 and s[-1].isdigit() for s in symbols):
        return "ipa"
    if spelled and mostly(lambda symbol: sum(unicodedata.category(c)[0] == "L" for c in symbol) <= 1):
        return "graphemes"
    if mostly(_from_arpabet) and any(len(s) > 1 and s[0] in "AEIOUaeiou" and _from_arpabet(s) for s in symbols):
        return "arpabet"
    small_letters = sum(len(symbol) == 1 and symbol.islower() for symbol in symbols)
    coded = any(re.fullmatch(r"[td]?[A-Z@{}?]:?|.\\|.`|._.", symbol) for symbol in symbols)
    if coded and small_letters >= len(symbols) / 8 and mostly(_from_xsampa):
        return "xsampa"
    if mostly(_is_short_ipa):
        return "ipa"
    return "symbols"


def _is_short_ipa(symbol: str) -> bool:
    """Return whether the symbol is one IPA segment, or a run of up to three vowels.

    Any lower-case name can be read as IPA, but phones are short and seldom mix vowels and consonants.
    """
    parts = parse(symbol)
    if not parts or any(sign.isdigit() for sign in symbol):
        return False
    return len(parts) == 1 or (len(base(symbol)) <= 3 and all(part.is_vowel for part in parts))
