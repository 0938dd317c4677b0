import itertools

import pytest

from asrport.phonetics.articulation import CELLS
from asrport.phonetics.chart import VOWELS
from asrport.phonetics.distance import UNRELATED, distance

PLAIN = "p b t d k ɡ ʔ ts tʃ dʒ f v s z ʃ ʒ x ʁ h m n ɲ ŋ l r j w i iː e ɛ a aː ɑ o u ə aɪ aʊ"


def pairs(text):
    return [tuple(pair.split()) for pair in text.split(",")]


@pytest.mark.parametrize(
    ("phone", "source"),
    pairs(
        "ɦ h, r̝ ʒ, r̝̊ ʃ, r̩ r, ħ h, χ x, q k, ɓ b, kʼ k, tsʼ ts, ǁ t, ʘ p, ɚ ə, ɪː iː, ɑː ɑ, ɾ r, ʀ ʁ, ʋ v, ʂ ʃ, dʑ dʒ,"
        "ʈʰ t, ae aɪ, ɐ̃ʊ̃ aʊ, ɥ j, ɳ n, ɫ l, ʊ u, ã a, ɱ m, a˥ a"
    ),
)
def test_nearest_plain_phone(phone, source):
    assert min(PLAIN.split(), key=lambda other: distance(phone, other)) == source


@pytest.mark.parametrize(
    ("examples", "least", "most"),
    [
        ("a aː, t tʰ, t tʲ, a ã, s s̪, aɪ ai", 0.1, 0.3),
        ("p b, e i, s ʃ, i j, t ts", 0.8, 1.3),
        ("p a, m s, i u, k l, i a, aɪ s", 3, UNRELATED + 1),
    ],
)
def test_scale(examples, least, most):
    for a, b in pairs(examples):
        assert least <= distance(a, b) <= most, (a, b)


def test_symmetric_and_zero_only_for_equals():
    phones = [*CELLS, *VOWELS, "r̝̊", "ˈa", "a˥", "aɪɚ", "əl", "n̩", "i̯", "tʲ", "not IPA"]
    for a, b in itertools.combinations(phones, 2):
        assert distance(a, b) == pytest.approx(distance(b, a))
        assert distance(a, b) > 0 == distance(a, a)
