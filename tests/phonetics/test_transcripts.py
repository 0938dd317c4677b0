import pytest

from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.transcripts import Token, resolve

WORDS = "'em em dr. don't US us l' homme john 's well known c'est à dire ılık iyi laughs [cough] ice_cream ЖУК"
LEXICON = Lexicon(dict.fromkeys(WORDS.split(), (Pronunciation(("a",)),)))


@pytest.mark.parametrize(
    ("token", "entry"),
    [
        ("US", "US"), ("Us", "us"), ("“Don’t!”", "don't"), ("‘em,", "'em"), ("(em)", "em"), ("Dr.,", "dr."),
        ("жук…", "ЖУК"), ("ILIK", "ılık"), ("İyi", "iyi"), ("dont", None), ("...", None), ("", None), ("us%", None),
    ],
)  # fmt: skip
def test_lookup(token, entry):
    assert LEXICON.lookup(token) == entry


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Well, – «John»!", [("Well", "well"), ("John", "john")]),
        ("L’homme", [("L’", "l'"), ("homme", "homme")]),
        ("John's well-known.", [("John", "john"), ("'s", "'s"), ("well", "well"), ("known", "known")]),
        ("c'est-à-dire", [("c'est", "c'est"), ("à", "à"), ("dire", "dire")]),
        ("Well-made, 5 %", [("Well-made", None), ("5", None), ("%", None)]),
        ("Ice cream!", [("Ice cream", "ice_cream")]),
        ("[laughs], laughs", [("[laughs]", None, True), ("laughs", "laughs")]),
        ("<door slams shut> {x}well", [("<door slams shut>", None, True), ("{x}", None, True), ("well", "well")]),
        ("well,[a laugh]us<x>", [("well", "well"), ("[a laugh]", None, True), ("us", "us"), ("<x>", None, True)]),
        ("well(maybe) (maybe)us", [("well", "well"), ("maybe", None), ("maybe", None), ("us", "us")]),
        ("kn(ow)n o(dd)", [("kn(ow)n", "known"), ("odd", None)]),
        ("[COUGH].", [("[COUGH]", "[cough]")]),
        ("[well known", [("well", "well"), ("known", "known")]),
    ],
)
def test_resolve(text, expected):
    assert resolve(text.split(), LEXICON) == [Token(*token) for token in expected]
