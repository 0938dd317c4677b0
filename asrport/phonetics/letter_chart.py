"""What letters most often stand for, across the languages that write them. Model-labelled, and only a first guess."""

from asrport.phonetics.chart import parse_pairs

SILENT = "∅"

_LATIN = """
c k  g ɡ  j dʒ  q k  x ks  y j  ä ɛ  å ɔ  æ æ  ç tʃ  ë ə  ï ɨ  ñ ɲ  ö ø  ü y  ß s  þ θ  ă ə  ć tɕ  č tʃ  ď ɟ  đ d  ě jɛ
ğ ɣ  ı ɯ  ł w  ľ ʎ  ļ ʎ  ķ c  ģ ɟ  ņ ɲ  ň ɲ  ő øː  ř r̝  ś ɕ  ş ʃ  ș ʃ  š ʃ  ţ ts  ț ts  ť c  ŧ θ  ů uː  ű yː  ź ʑ  ż ʒ
ž ʒ  ǧ dʒ  ǰ dʒ  ơ ɤ  ư ɯ  ẹ ɛ  ọ ɔ  ị ɪ  ụ ʊ  ṣ ʃ  ṭ ʈ  ḍ ɖ  ṇ ɳ  ḷ ɭ  ṛ ɽ  ṅ ŋ  ḥ ħ  ḫ x  ġ ɣ  ƙ kʼ  ƴ ʄ  ƒ ɸ  ƛ tɬ
ꞌ ʔ  ʻ ʔ  ʼ ʔ  ʾ ʔ  ʿ ʕ  ' ʔ  ’ ʔ  ‘ ʔ  ` ʔ  ´ ʔ  ′ ʔ
"""
_GREEK = """
α a  β v  γ ɣ  δ ð  ε ɛ  ζ z  η i  θ θ  ι i  κ k  λ l  μ m  ν n  ξ ks  ο o  π p  ρ r  σ s  ς s  τ t  υ i  φ f  χ x
ψ ps  ω ɔ
"""
_CYRILLIC = """
а a  б b  в v  г ɡ  д d  е e  ё jo  ж ʒ  з z  и i  й j  к k  л l  м m  н n  о o  п p  р r  с s  т t  у u  ф f  х x  ц ts
ч tʃ  ш ʃ  щ ɕ  ъ ə  ы ɨ  ь ∅  э ɛ  ю ju  я ja  і i  ї ji  є jɛ  ў w  ђ dʑ  ј j  љ ʎ  њ ɲ  ћ tɕ  џ dʒ  ѕ dz  ѓ ɟ  ќ c
ң ŋ  ҥ ŋ  ӈ ŋ  ү y  ұ ʊ  ә æ  ө ø  ӧ ø  ӱ y  ӓ æ  ӑ ə  ӗ ɘ  ӏ ʔ
"""
_ARABIC = """
ا aː  آ ʔaː  أ ʔa  إ ʔi  ء ʔ  ؤ ʔ  ئ ʔ  ة a  ى aː  ث θ  ج dʒ  ح ħ  خ x  ذ ð  ص sˤ  ض dˤ  ط tˤ  ظ ðˤ  ع ʕ  غ ɣ  ق q
و u  ي i  ی i  ے e  ې e  ێ e  ۆ o  ۇ u  ۈ y  ە ɛ  ٹ ʈ  ڈ ɖ  ڑ ɽ  ڭ ŋ  ڠ ŋ  ـ ∅  \u064e a  \u064f u  \u0650 i
\u064b an  \u064c un  \u064d in
"""
_HEBREW = "א a  ב b  ה a  ו o  ח χ  י i  כ k  ך χ  ע a  פ p  ש ʃ"
_GEORGIAN = "თ tʰ  ფ pʰ  ქ kʰ  ღ ɣ  ხ x"
_ARMENIAN = "ը ə  թ tʰ  փ pʰ  ք kʰ  ց tsʰ  չ tʃʰ  խ x  ղ ʁ  ր ɾ  ւ v"
# The other Indic scripts have the same offsets in their Unicode blocks, so this table serves them too.
_DEVANAGARI = """
अ ə  आ aː  इ i  ई iː  उ u  ऊ uː  ऋ ri  ऎ e  ए eː  ऐ ɛː  ऒ o  ओ oː  औ ɔː  ा aː  ि i  ी iː  ु u  ू uː  ृ ri  ॆ e  े eː
ै ɛː  ॊ o  ो oː  ौ ɔː  ं n  ः h  क k  ख kʰ  ग ɡ  घ ɡʱ  ङ ŋ  च tʃ  छ tʃʰ  ज dʒ  झ dʒʱ  ञ ɲ  ट ʈ  ठ ʈʰ  ड ɖ  ढ ɖʱ  ण ɳ  त t
थ tʰ  द d  ध dʱ  न n  प p  फ pʰ  ब b  भ bʱ  म m  य j  र r  ल l  ळ ɭ  ऴ ɻ  व ʋ  श ʃ  ष ʂ  स s  ह h  ऽ ∅
क़ q  ख़ x  ग़ ɣ  ज़ z  ड़ ɽ  फ़ f
"""
_HANGUL = """
ᄀ k  ᄃ t  ᄇ p  ᄌ tɕ  ᄍ tɕ  ᄎ tɕʰ  ᄏ kʰ  ᄐ tʰ  ᄑ pʰ  ᄅ ɾ  ᄋ ∅  ᅢ ɛ  ᅤ jɛ  ᅥ ʌ  ᅧ jʌ  ᅫ wɛ  ᅬ we  ᅳ ɯ  ᆨ k
ᆮ t  ᆸ p  ᆺ t  ᆻ t  ᆽ t  ᆾ t  ᆯ l  ᆪ k  ᆬ n  ᆭ n  ᆰ k  ᆱ m  ᆲ l  ᆶ l  ᆹ p  ᅴ ɰi
"""
_OTHERS = "っ ʔ  ッ ʔ  ᐩ j  ߐ ɔ  ߍ ɛ  ߑ ə  ߴ ∅  ߵ ∅  ߺ ∅  ꞊ ∅"

LETTER_VALUES = parse_pairs(
    " ".join([_LATIN, _GREEK, _CYRILLIC, _ARABIC, _HEBREW, _GEORGIAN, _ARMENIAN, _DEVANAGARI, _HANGUL, _OTHERS])
)
"""A Latin letter that is not here has its IPA value. Any other is read by way of its romanisation."""

DIGRAPHS = parse_pairs("""
ch tʃ  sh ʃ  zh ʒ  th tʰ  ph pʰ  kh kʰ  gh ɣ  bh β  dh ð  ng ŋ  ny ɲ  nh ɲ  lh ʎ  ll ʎ  rr r  ts ts  dz dz  tz ts  tx tʃ
dj dʒ  dž dʒ  tš tʃ  kp kp  gb ɡb  pf pf  sz s  cz tʃ  rz ʒ  ck k  qu k  tch tʃ  tsh tʃ  sch ʃ  chh tʃʰ  tsch tʃ
ου u  αι ɛ  ει i  οι i  μπ b  ντ d  γκ ɡ  τσ ts  τζ dz  дж dʒ  дз dz  гъ ʁ  къ q  хъ χ  нъ ŋ  ու u
""")

SIGN_VALUES = parse_pairs("! ǃ  | ǀ  || ǁ  / ǀ  // ǁ  # ǂ  ≠ ǂ  ? ʔ  7 ʔ  2 ʔ  3 ʕ  5 x  8 w  @ ə  + ɨ")
"""For the digits and punctuation marks that an orthography has as letters."""

JOINING_LETTERS = {"ь": "ʲ", "ӏ": "ʼ", "ھ": "ʰ"}
"""Letters that only change the consonant before them."""
