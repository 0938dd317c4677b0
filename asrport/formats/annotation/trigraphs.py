r"""Praat's backslash trigraphs, such as `\sw` for ə, in which older TextGrids hold every letter outside ASCII."""

import re
import unicodedata

_ACCENTS = {'"': "\u0308", "'": "\u0301", "`": "\u0300", "^": "\u0302", "~": "\u0303", "<": "\u030c", ";": "\u0328"}
_ACCENTED = {'"': "aeiouy", "'": "aeiouycnsz", "`": "aeiou", "^": "aeiou", "~": "ano", "<": "cdegnrstz", ";": "ae"}
# In each table, an item is the two signs after the backslash and then what they stand for.
_WITH_CAPITALS = (
    "aeæ aoå uoů c,ç d-đ l/ł o/ø o:ő u:ű z!ż thþ alα beβ gaγ deδ epε zeζ etη teθ ioι kaκ laλ muμ nuν xiξ onο piπ roρ "
    "siσ taτ upυ fiφ ciχ psψ omω"
)
_VOWELS = "i-ɨ u-ʉ mtɯ icɪ ycʏ hsʊ e-ɘ o-ɵ rhɤ swə srɚ efɛ oeœ erɜ kbɞ vtʌ ctɔ atɐ Oeɶ asɑ abɒ ayɒ idɿ irʅ"
_CONSONANTS = (
    "t.ʈ d.ɖ j-ɟ gsɡ gcɢ ?-ʡ ?gʔ mjɱ n.ɳ njɲ ngŋ ncɴ bcʙ rcʀ fhɾ f.ɽ rlɺ ffɸ bfβ tfθ dhð shʃ zhʒ s.ʂ z.ʐ ccɕ zcʑ "
    "jcʝ gfɣ cfχ riʁ h-ħ 9eʕ hcʜ 9-ʢ h^ɦ hjɧ l-ɬ lzɮ wtʍ vsʋ rtɹ r.ɻ htɥ mlɰ l.ɭ ytʎ lcʟ l~ɫ b^ɓ d^ɗ j^ʄ g^ɠ G^ʛ "
    "O.ʘ |1ǀ |2ǁ |-ǂ tsʦ tSʧ ssß s2ς f2ϕ t2ϑ o2ϖ"
)
_MODIFIERS = "'1ˈ '2ˌ :fː .fˑ apʼ hr˞ ^hʰ ^Hʱ ^jʲ ^wʷ ^Yᶣ ^gˠ ^Mᵚ ^9ˁ ^?ˀ ^Gᶭ ^mᵐ ^nⁿ ^Nᵑ ^lˡ ^sˢ ^xˣ ^fᶠ ^yʸ"
_MARKS = (
    "'^\u0301 `^\u0300 ^^\u0302 ~^\u0303 -^\u0304 N^\u0306 :^\u0308 0^\u030a v^\u030c T(\u0318 T)\u0319 cn\u031a "
    "cv\u031c T^\u031d Tv\u031e +v\u031f -v\u0320 :v\u0324 0v\u0325 |v\u0329 Nv\u032a nv\u032f ~v\u0330 ~<\u0334 "
    "3v\u0339 Uv\u033a Dv\u033b li\u0361"
)
_HEBREW = "?+א B+ב G+ג D+ד H+ה V+ו Z+ז X+ח Y+ט J+י K%ך K+כ L+ל M%ם M+מ N%ן N+נ S+ס 9+ע P%ף P+פ C%ץ C+צ Q+ק R+ר W+ש T+ת"
_PUNCTUATION = "!d¡ ?d¿ \"l“ \"r” <<« >>» --– .c· _u‿ un_ bs\\ [f[ ]f] |f| 'a' -h\u00ad"
_HEBREW_POINTS = "cE\u05b5 dq\u05bc hI\u05b4 hO\u05b9 pA\u05b7 qA\u05b8 qU\u05bb sE\u05b6 sU\u05d5\u05bc vO\u05d5\u05b9"
_SYMBOLS = (
    "\"p″ 'p′ +-± ->→ -m− ..⋯ .3∴ /d∕ :-÷ <-← <=⇐ <>↔ <_≤ =/≠ =3≡ =>⇒ =~≅ >_≥ At∀ Er∃ FIﬁ FLﬂ Lp£ O|∅ SS§ TM™ Tt⊥ Vr√ "
    "Y=¥ ^#⇑ ^|↑ _#⇓ _|↓ a_ª an∧ bu• c/¢ c=⊂ cl♣ co© cu¤ dd∂ dg° di♦ e=∈ eq⇔ eu€ f5❀ fdƒ he♥ in∫ ni∩ no¬ o+⊕ o_º oc∝ "
    "oo∞ or∨ ox⊗ pf☞ re® sp♠ su∑ tm™ uu∪ xx× ||¶ ~~≈"
)
_TABLES = _WITH_CAPITALS, _VOWELS, _CONSONANTS, _MODIFIERS, _MARKS, _HEBREW, _HEBREW_POINTS, _PUNCTUATION, _SYMBOLS

_SIGNS = {
    **{f"{sign} ": sign for sign in "%#^_&@$"},
    **{
        base + accent: unicodedata.normalize("NFC", base + _ACCENTS[accent])
        for accent, bases in _ACCENTED.items()
        for base in bases + bases.upper()
    },
    **{item[0].upper() + item[1]: item[2].upper() for item in _WITH_CAPITALS.split()},
    **{item[:2]: item[2:] for table in _TABLES for item in table.split()},
}
_TRIGRAPH = re.compile(r"\\(?:" + "|".join(map(re.escape, _SIGNS)) + ")")
_OPENS_TRIGRAPH = re.compile(rf"(?={_TRIGRAPH.pattern}|\\[ -~] )\\")  # to Praat, `\a ` is an `a`


def without_trigraphs(text: str) -> str:
    r"""Return the text with trigraphs decoded. Any other backslash stays, such as that of X-SAMPA's `r\`."""
    if "\\" not in text:
        return text
    return unicodedata.normalize("NFC", _TRIGRAPH.sub(lambda match: _SIGNS[match[0][1:]], text))


def escape_backslashes(text: str) -> str:
    r"""Return the text with `\bs` for each backslash that Praat would take for the start of a trigraph."""
    return _OPENS_TRIGRAPH.sub(r"\\bs", text) if "\\" in text else text
