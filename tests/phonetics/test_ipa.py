import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asrport.phonetics.alphabets import guess_alphabet, ipa_values
from asrport.phonetics.chart import CONSONANTS, DIACRITICS, TONES, VOWELS
from asrport.phonetics.ipa import base, normalise, phone_class, segments


@pytest.mark.parametrize(
    ("typed", "expected"),
    [
        ("g", "ɡ"), ("a:", "aː"), ("t͡ɬ'", "tɬʼ"), ("ʧ", "tʃ"), ("ss", "sː"), ("cʰcʰ", "cʰː"), ("nʲʲ", "nʲ"), ("ʲ", "j"),
        ("k'ʷ", "kʷʼ"), ("kʷʼ", "kʷʼ"), ("a\u0303", "ã"), ("c\u0327", "ç"), ("r̝̊", "r̝̥"), ("ɚ", "ɚ"), ("ˈa", "ˈa"),
        ("o˨˩ˀ", "oˀ˨˩"), ("a55", "a⁵⁵"), ("ⁿd", "ⁿd"), ("t̠ʃ", "tʃ̠"),
    ],
)  # fmt: skip
def test_one_spelling_for_each_sound(typed, expected):
    assert normalise(typed) == expected


@pytest.mark.parametrize("symbol", ["", "AH0", "a@", "ж", "3", "sil", "sp", "ː", "laughter", "a b"])
def test_no_value_unless_every_part_is_ipa(symbol):
    assert normalise(symbol) is None


@settings(max_examples=500)
@given(st.text([*CONSONANTS, *VOWELS] + [*DIACRITICS, *TONES, "ˈ", "t", "s"] * 2, min_size=1, max_size=4))
def test_a_value_is_stable_and_keeps_every_letter(symbol):
    if value := normalise(symbol):
        assert normalise(value) == value == unicodedata.normalize("NFC", value)
        assert {sign for sign in symbol if sign in CONSONANTS or sign in VOWELS} <= set(base(value))


def test_segments_and_bases():
    assert segments("aɪɚ") == ("a", "ɪ", "ɚ")
    assert segments("ɑːɹ") == ("ɑː", "ɹ")
    assert [segments(ipa) for ipa in ("tʃʰ", "ss", "kp")] == [("tʃʰ",), ("sː",), ("kp",)]
    assert [base(ipa) for ipa in ("aː", "ã", "tʲ", "tːʰ", "tʃʰ", "ɐ̃ʊ̃", "ˈe˥")] == ["a", "a", "t", "t", "tʃ", "ɐʊ", "e"]
    assert [phone_class(ipa) for ipa in ("ja", "əl", "r̩", "j")] == ["vowel", "vowel", "consonant", "consonant"]


@pytest.mark.parametrize(
    ("alphabet", "values"),
    [
        ("arpabet", {"AH0": "ə", "AH1": "ˈʌ", "ch": "tʃ", "Y": "j", "AA7": None, "SIL": None}),
        ("xsampa", {"tS_h": "tʃʰ", "r\\": "ɹ", "@`": "ɚ", "{:": "æː", "b_<": "ɓ", "E~": "ɛ̃", "t_S": "tʃ", "$": None}),
        ("graphemes", {"ř": "r̝", "g": "ɡ", "ж": "ʒ", "á": "á", "k'": "kʼ", "a35": "a³⁵", "7": None}),
        ("symbols", {"a": None}),
    ],
)
def test_values_in_other_alphabets(alphabet, values):
    assert ipa_values(values, alphabet) == {symbol: value for symbol, value in values.items() if value}


@pytest.mark.parametrize(
    ("inventory", "alphabet"),
    [
        ("a aː ʃ t k ɛ X1", "ipa"), ("a i u p t k", "ipa"), ("AA1 IY0 SH T K", "arpabet"), ("aa iy sh t sp", "arpabet"),
        ("a @ S t k i:", "xsampa"), ("p1 p2 x07", "symbols"), ("a1 a2 a3", "symbols"), ("1 2 3", "symbols"),
        ("AA AB AC AD", "symbols"), ("ba be bi bo", "symbols"), ("A B C D", "symbols"),
    ],
)  # fmt: skip
def test_alphabet_of_an_inventory(inventory, alphabet):
    assert guess_alphabet(inventory.split(), spelled=False) == alphabet
