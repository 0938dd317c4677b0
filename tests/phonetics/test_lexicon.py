import contextlib
import logging
import pickle
import random
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asrport.errors import InputError, log
from asrport.phonetics.lexicon import Lexicon, Pronunciation, format_lexicon, read_htk_dictionary, read_lexicon

CLEAN = "čaj tʃ a j\nkůň k uː ɲ\nmáma m aː m a\n"
SAME = {
    "tabs": "čaj\ttʃ a j\nkůň\tk uː ɲ\nmáma\tm aː m a\n",
    "a phone a cell": "čaj,tʃ,a,j,\nkůň,k,uː,ɲ,\nmáma,m,aː,m,a\n",
    "excel": 'sep=;\nWord;IPA\n"čaj";"tʃ a j"\n;\nkůň;k uː ɲ\nmáma;m aː m a\n',
    "named columns": "My words\ngloss,IPA,word\ntea,tʃ a j,čaj\nhorse,k uː ɲ,kůň\nmum,m aː m a,máma\n",
    "czech header": "slovo;výslovnost\nčaj;tʃ a j\nkůň;k uː ɲ\nmáma;m aː m a\n",
    "glosses": "čaj\ttʃ a j\ttea\nkůň\tk uː ɲ\ta horse\nmáma\tm aː m a\n",
    "unspaced": "čaj ˈtʃaj\nkůň ˈkuːɲ\nmáma ˈmaː.ma\n",
    "slashes": "čaj\t/tʃaj/\nkůň\t/kuːɲ/\nmáma\t/'maːma/\n",
    "brackets": "čaj [tʃ a j]\nkůň [kuːɲ]\nmáma [m aː m a]\n",
    "lone marks": "čaj ˈ tʃ a j\nkůň k u ː ɲ\nmáma ˈ m aː. m a\n",
    "comments": ";;; note\n# note\nčaj tʃ a j # tea\nkůň k uː ɲ\nkůň(2) k uː ɲ\nmáma m aː m a\n",
    "kaldi": "čaj 1 tʃ a j\nkůň 1.0 k uː ɲ\nmáma 1 m aː m a\n",
    "octal": "\\304\\215aj tʃ a j\nkůň k uː ɲ\nmáma m aː m a\n",
    "nfd": unicodedata.normalize("NFD", CLEAN).replace(" ", "\u00a0").replace("\n", "\r\n\r\n"),
}


@pytest.fixture
def read(tmp_path):
    def read(text, alphabet=None, encoding="utf-8"):
        (tmp_path / "lexicon").write_bytes(text.encode(encoding))
        return read_lexicon([tmp_path / "lexicon"], alphabet)

    return read


@pytest.fixture
def messages(caplog, monkeypatch):
    monkeypatch.setattr(log, "handlers", [])
    caplog.set_level(logging.INFO, "asrport")
    return caplog


def spoken(lexicon):
    return {word: " | ".join(" ".join(way.phones) for way in ways) for word, ways in lexicon.entries.items()}


def test_plain_ipa_is_read_without_a_word(read, messages):
    lexicon = read(CLEAN)
    assert spoken(lexicon) == {"čaj": "tʃ a j", "kůň": "k uː ɲ", "máma": "m aː m a"}
    assert lexicon.phones == ("a", "aː", "j", "k", "m", "tʃ", "uː", "ɲ") == tuple(lexicon.ipa.values())
    assert pickle.loads(pickle.dumps(lexicon)) == lexicon
    assert not messages.text


@pytest.mark.parametrize("form", SAME)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_forms_that_people_save(read, form, encoding):
    assert read(SAME[form], encoding=encoding) == read(CLEAN)


def test_numbers_and_outputs(read):
    lexicon = read("a\t0.5\t0.1\t1.2\t1\tə\nb [B] 0,25 b i\n<s> [] sil\nc 1 s i\n")
    assert [ways[0] for ways in lexicon.entries.values()] == [
        (("ə",), 0.5, None), (("b", "i"), 0.25, "B"), (("sil",), 1, ""), (("s", "i"), 1, None),
    ]  # fmt: skip


def test_phones_that_are_digits(read):
    assert spoken(read("a 1 2\nb 3\nc 1 1 1 1 2\n")) == {"a": "1 2", "b": "3", "c": "1 1 1 1 2"}
    assert spoken(read("a 0.5 1 2\nb 1 9 r\n")) == {"a": "1 2", "b": "9 r"}


def test_unspaced_ipa_keeps_ties_tones_and_offglides(read):
    lexicon = read("a\t/t͡sʰaŋ˧˥/, /ⁿdaɪ̯ts/\nb\t/k'ãː ma55/\n")
    assert spoken(lexicon) == {"a": "t͡sʰ a˧˥ ŋ | ⁿd aɪ̯ t s", "b": "k' ãː m a55"}
    assert spoken(read('a "tSa:j\nb kuJ\n', "xsampa")) == {"a": "tʃ aː j", "b": "k u ɲ"}


@pytest.mark.parametrize(
    ("text", "named", "values"),
    [
        ("'em AH0 M\n", "ARPAbet", {"AH0": "ə", "M": "m"}),
        ("she S i:\nup V p\n", "X-SAMPA", {"S": "ʃ", "i:": "iː", "V": "ʌ", "p": "p"}),
        ("ab p1 x07\n", "no known sound", {}),
        ("yes yes\nno no\n", "no known sound", {}),
        ("ANO ano sp\nDVĚ dvě sp\n!SIL sil\n", "no known sound", {}),
        ("Řád ř á d\n", "letters", {"ř": "r̝", "á": "á", "d": "d"}),
        ("cat k a t\n", "IPA", {"k": "k", "a": "a", "t": "t"}),
    ],
)
def test_a_guessed_alphabet_is_announced(read, messages, text, named, values):
    assert read(text).ipa == values
    (message,) = messages.messages
    assert named in message and "--alphabet" in message


def test_an_odd_symbol_is_kept_and_named(read, messages):
    lexicon = read(CLEAN + "x Q! g\n")
    assert "Q!" in lexicon.phones and "Q!" not in lexicon.ipa and "Q!" in messages.text
    assert lexicon.ipa["g"] == "ɡ"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no pronunciations"),
        (CLEAN + "pes\n", ":4: pes has no pronunciation"),
        ("a 1.5 a\n", ":1: 1.5 is not a probability"),
        ("word,probability,ipa\na,NaN,a\n", ":2: NaN is not a probability"),
        ("a 0.5\n", ":1: a has 0 phones"),
        ("a" + " a" * 1001, "has 1001 phones"),
        ("tʃ a j\tčaj\nk uː ɲ\tkůň\n", "header row"),
        ("čaj\ttea\ttʃ a j\nkůň\thorse\tk uː ɲ\n", "header row"),
    ],
    ids=range(8),
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_merging_and_pauses(read):
    merged = read("a 0.5 a sp\nb b sp\n").merged(read("a a sp\na ə sil\nc k\n"))
    assert spoken(merged) == {"a": "a sp | ə sil", "b": "b sp", "c": "k"}
    assert merged.entries["a"][0].probability == 0.5 and "ə" in merged.ipa
    assert spoken(merged.without_final_pauses()) == {"a": "a | ə", "b": "b", "c": "k"}


NAMES = st.text(st.sampled_from("a3.e-[]'\"\\ #\u200b\t\nž"), min_size=1, max_size=4)
WAYS = st.builds(Pronunciation, st.lists(NAMES, min_size=1).map(tuple), st.floats(1e-9, 1), st.none() | NAMES)


@settings(max_examples=150)
@given(st.dictionaries(NAMES, st.tuples(WAYS), max_size=3))
def test_the_model_dictionary_keeps_any_name(tmp_path_factory, entries):
    path = tmp_path_factory.getbasetemp() / "dict"
    path.write_text(format_lexicon(Lexicon(entries)), encoding="utf-8")
    assert read_htk_dictionary(path) == entries


def test_damaged_files_give_only_input_errors(read, tmp_path):
    chance = random.Random(1)
    for _ in range(400):
        signs = list(chance.choice(list(SAME.values())))
        for _ in range(chance.randint(1, 8)):
            signs[chance.randrange(len(signs))] = chance.choice(["", *"\t\n ,;\"'\\/[]#().01-ˈː˥\u0361", "\\040"])
        with contextlib.suppress(InputError):
            lexicon = read("".join(signs), chance.choice([None, None, "ipa", "xsampa"]))
            assert all(
                word and way.phones and all(way.phones) for word, ways in lexicon.entries.items() for way in ways
            )
        with contextlib.suppress(InputError):
            read_htk_dictionary(tmp_path / "lexicon")


def test_every_real_phone_has_a_value(shared):
    for path in [*shared.glob("speech/*/*/lexicon.txt"), shared / "speech/alignment/lexicon.txt"]:
        rows = [line.split() for line in unicodedata.normalize("NFC", path.read_text("utf-8")).splitlines()]
        lexicon = read_lexicon([path])
        assert set(lexicon.entries) == {row[0] for row in rows}
        assert set(lexicon.ipa) == {phone for row in rows for phone in row[1:]}


@pytest.mark.parametrize(
    ("name", "word", "phones"),
    [
        ("cmu_mfa_dict/cmudict/cmudict.vp", '"close-quote', "K L OW1 Z K W OW1 T"),
        ("cmu_mfa_dict/pocketsphinx/turtle.dic", "a", "AH | EY"),
        ("cmu_mfa_dict/mfa/test_tabbed_dictionary.txt", "this", "dh ih s"),
        ("cmu_mfa_dict/mfa/test_xsampa.txt", "b{T", "b { T"),
        ("cmu_mfa_dict/mfamodels/hausa/mfa/hausa_mfa.dict", "'ya", "j̰ aː˥"),
        ("htk_dict/voxforge/dict", "ZERO", "z iy r ow sp"),
    ],
)
def test_other_tools_files(shared, name, word, phones):
    assert spoken(read_lexicon([shared / "formats" / name]))[word] == phones


def test_tone_numbers_go_to_their_vowels(tmp_path):
    (tmp_path / "lexicon").write_text("ma m a 55\nkanna k a n 51 n a 1\n", encoding="utf-8")
    assert read_lexicon([tmp_path / "lexicon"]).entries["kanna"][0].phones == ("k", "a51", "n", "n", "a1")


def test_a_models_own_phones_are_not_cut(tmp_path):
    (tmp_path / "lexicon").write_text("1 uno\n2 dos\n", encoding="utf-8")
    assert read_lexicon([tmp_path / "lexicon"], known=["uno", "dos"]).phones == ("dos", "uno")
