import re
import subprocess
import sys

import numpy as np
import pytest

from asrport.errors import InputError
from asrport.phonetics.compose import with_espeak_words
from asrport.phonetics.espeak import Espeak, speaking
from asrport.phonetics.g2p import pronounce, synthesise
from asrport.phonetics.ipa import parse
from asrport.phonetics.lexicon import Lexicon, read_lexicon


@pytest.mark.parametrize(
    ("language", "word", "phones"),
    [
        ("cs", "Tři", "t r̝̊ i"),
        ("cs", "v", "v"),
        ("fr", "y", "i"),
        ("ru", "hello", "h ə l əʊ"),
        ("vi", "má", "m aː³"),
        ("cmn", "吃", "ʈʂʰ i̠⁵⁵"),
        ("am", "ቀን", "kʼ ə n"),
        ("ko", "싸", "s͈ ɐ"),
        ("tr", "Işık", "ɯ ʃ ɯ k"),
        ("en-us", "UN", "j uː ɛ n"),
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


def test_capitals_and_homophones(caplog):
    caplog.set_level("INFO")
    lexicon = with_espeak_words(Lexicon({}), [["The", "US", "told", "us", "the", "two", "too"]], "en-us")
    assert set(lexicon.entries) == {"the", "US", "us", "told", "two", "too"}
    assert "too = two, The = the" in caplog.text
    assert pronounce(["IT", "IS", "US", "ONE", "TWO"], "en-us").entries["IT"][0].phones == ("ɪ", "t")


def test_every_voice_gives_ipa():
    words = ["35", "1978", "tsk'aŋ", "challa", "ngüiño", "жылкы", "ሠላም", "ਘਰ", "ढोड़", "ذصار", "까", "日中"]
    with speaking("en") as espeak:
        languages = list(espeak._names)
    for language in languages:
        lexicon = pronounce(words, language)
        assert not [phone for phone in lexicon.phones if not parse(phone) or re.search("[^a-z\\x80-\\uffff]", phone)]


def test_a_long_path_to_the_data(tmp_path):
    import espeakng_loader

    link = tmp_path / ("x" * 170) / "espeak-ng-data"
    link.parent.mkdir()
    link.symlink_to(espeakng_loader.get_data_path())
    script = "import sys, espeakng_loader; espeakng_loader.get_data_path = lambda: sys.argv[1]\n"
    script += "from asrport.phonetics.g2p import pronounce; print(*pronounce(['ano'], 'cs').phones)"
    assert subprocess.check_output([sys.executable, "-c", script, link], text=True) == "a n o\n"


def test_messages(monkeypatch):
    with pytest.raises(InputError, match=r"no language czech; try cs \(Czech\)"):
        pronounce(["a"], "czech")
    monkeypatch.setitem(sys.modules, "espeakng_loader", None)
    with pytest.raises(InputError, match=r"extra g2p with .*espeakng-loader"):
        Espeak()


def test_synthetic_speech_follows_the_rate():
    slow, rate = synthesise("dobrý den, jak se máte", "cs", "f2", 120, 50)
    fast, _ = synthesise("dobrý den, jak se máte", "cs", "f2", 240, 50)
    assert 0.5 * rate < len(fast) < 0.7 * len(slow)
    assert slow.dtype == np.float32 and 0.1 < np.abs(slow).max() <= 1
