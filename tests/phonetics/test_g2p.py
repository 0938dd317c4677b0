import sys

import numpy as np
import pytest

from asrport.errors import InputError
from asrport.phonetics.espeak import Espeak
from asrport.phonetics.g2p import pronounce, synthesise
from asrport.phonetics.lexicon import read_lexicon


@pytest.mark.parametrize(
    ("language", "word", "phones"),
    [
        ("cs", "Tři", "t r̝̊ i"),
        ("cs", "v", "v"),
        ("fr", "y", "i"),
        ("ru", "hello", "h ə l əʊ"),
        ("vi", "má", "m aː"),
        ("uz", "choy", "tʃ ɑ j"),
    ],
)
def test_pronunciations(language, word, phones):
    lexicon = pronounce([word, "…"], language)
    assert {word: ways[0].phones for word, ways in lexicon.entries.items()} == {word: tuple(phones.split())}
    assert set(lexicon.ipa) == set(phones.split())


def test_the_czech_lexicon_is_reproduced(shared):
    expected = read_lexicon([shared / "speech/targets/cs/lexicon.txt"])
    assert pronounce(expected.entries, "cs") == expected


def test_messages(monkeypatch):
    with pytest.raises(InputError, match=r"no language czech; try cs \(Czech\)"):
        pronounce(["a"], "czech")
    monkeypatch.setitem(sys.modules, "espeakng_loader", None)
    with pytest.raises(InputError, match=r"asrport\[g2p\]"):
        Espeak()


def test_synthetic_speech_follows_the_rate():
    slow, rate = synthesise("dobrý den, jak se máte", "cs", "f2", 120, 50)
    fast, _ = synthesise("dobrý den, jak se máte", "cs", "f2", 240, 50)
    assert 0.5 * rate < len(fast) < 0.7 * len(slow)
    assert slow.dtype == np.float32 and 0.1 < np.abs(slow).max() <= 1
