"""Spelling to sound, in any script."""

import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport.errors import InputError
from asrport.phonetics.classes import classes
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.open_lexicon import OpenLexicon
from asrport.phonetics.spelled_lexicon import with_grapheme_words, with_spelled_words
from asrport.phonetics.spelling_table import format_spelling, read_saved_spelling, read_spelling
from asrport.phonetics.tones import family_of
from asrport.phonetics.transcripts import resolve


def lines(text):
    return [line.split() for line in text.split("\n")]


def spelled(text, spelling=None):
    return with_spelled_words(Lexicon({}), lines(text), spelling)


def phones(lexicon):
    return {word: " ".join(ways[0].phones) for word, ways in lexicon.entries.items()}


@pytest.mark.parametrize(
    ("word", "letters", "sounds"),
    [
        ("Ngámbε", "ng á m b ε", "ŋ á m b ɛ"),
        ("ch'a:ki", "ch' a: k i", "tʃʼ aː k i"),
        ("ya'ab", "y a ' a b", "j a ʔ a b"),
        ("byly", "b y l y", "b i l i"),
        ("Ọ̀yọ́", "ọ̀ y ọ́", "ɔ̀ j ɔ́"),
        ("Işık", "ı ş ı k", "ɯ ʃ ɯ k"),
        ("man35-ta2", "m a35 n t a2", "m a³⁵ n t a²"),
        ("ˈkʷʰyː.t͡sa", "kʷʰ yː t͡s a", "kʷʰ yː ts a"),
        ("жизнь", "ж и з нь", "ʒ i z nʲ"),
        ("ουρανός", "ου ρ α ν ό ς", "u r a n ó s"),
        ("كِتَاب", "ك ِ ت َ ا ب", "k i t a aː b"),
        ("שלום", "ש ל ו ם", "ʃ l o m"),
        ("क्षमा", "क ष अ म ा", "k ʂ ə m aː"),
        ("தமிழ்", "த அ ம ி ழ", "t ə m i ɻ"),
        ("წყალი", "წ ყ ა ლ ი", "tsʼ qʼ a l i"),
        ("թութ", "թ ու թ", "tʰ u tʰ"),
        ("안", "\u1161 \u11ab", "a n"),
        ("ቀን", "kʼ e n", "kʼ e n"),
        ("きゃく", "k j a k u", "k j a k u"),
        ("ᓄᓇ", "n o n a", "n o n a"),
        ("ߞߊ߲߬", "ߞ ߊ߲߬", "k ã̀"),
        ("ज़रा", "ज़ अ र ा", "z ə r aː"),
        ("닭", "\u1103 \u1161 \u11b0", "t a k"),
        ("ރަށި", "ރ \u07a6 ށ \u07a8", "r a ʃ i"),
        ("ไป", "p a i", "p a i"),
    ],
)
def test_letters_and_their_first_sounds(word, letters, sounds):
    lexicon = spelled(unicodedata.normalize("NFC", word))
    assert list(phones(lexicon).values()) == [letters]
    assert [lexicon.ipa[letter] for letter in letters.split()] == unicodedata.normalize("NFC", sounds).split()


def test_ipa_is_trusted_and_letters_are_guessed():
    assert spelled("tʃaːj cɪ").guessed == set() and spelled("tʃaːj cɪ").ipa["c"] == "c"
    assert spelled("ɛyɔ ŋa").guessed == {"ɛ", "y", "ɔ", "ŋ", "a"}


def test_apostrophes_are_letters_unless_they_quote():
    assert phones(spelled("'ama\nama\nama’,")) == {"'ama": "' a m a", "ama": "a m a", "ama’": "a m a '"}
    assert set(spelled("he said: 'go,now'\n‘no’ [a laugh]").entries) == {"he", "said", "go", "now", "no"}


def test_capitals_count_only_inside_words(caplog):
    caplog.set_level("INFO")
    assert phones(spelled("baTa bata Bata BATA")) == {"baTa": "b a T a", "bata": "b a t a", "BATA": "b a T a"}
    assert "Bata = bata" in caplog.text


def test_a_capital_that_only_starts_a_word_is_not_called_another_spelling(caplog):
    caplog.set_level("INFO")
    assert set(spelled("Ari mana ari").entries) == {"ari", "mana"}
    assert "one pronunciation" not in caplog.text


def test_numbers_match_any_sound(caplog):
    assert phones(spelled("one two three four 42 5%"))["42"] == "spn"
    assert "42, 5%" in caplog.text


def test_each_letter_is_a_grapheme():
    lexicon = with_grapheme_words(Lexicon({}), lines("Že-li ɔ̃ chata k'a: ka:n kʷʰaː t͡sa किला क् 한 ?"))
    assert sorted(phones(lexicon).values()) == sorted(
        ["ž e l i", "ɔ̃", "c h a t a", "k' a:", "k a: n", "kʷʰ aː", "t͡s a", "क ि ल ा", "क्", "\u1112 \u1161 \u11ab"]
    )
    assert phones(with_grapheme_words(Lexicon({}), lines("ma1 hao3"))) == {"ma1": "m a1", "hao3": "h a o3"}


def test_text_without_spaces():
    lexicon = Lexicon({word: (Pronunciation(("a",)),) for word in ("我", "我们", "今天", "天气", "好")})
    tokens = resolve(["我们今天，好猫狗。"], lexicon)
    assert [(token.text, token.entry) for token in tokens] == [
        ("我们", "我们"), ("今天", "今天"), ("好", "好"), ("猫狗", None),
    ]  # fmt: skip
    assert set(spelled("我们今天很好。").entries) == set("我们今天很好")
    assert set(spelled("我们 今天 很 好").entries) == {"我们", "今天", "很", "好"}


def test_a_users_table(tmp_path, caplog):
    path = tmp_path / "spelling.csv"
    path.write_text("Letter → sound\nNg → ŋ\nx,k s\nh\t∅\na = ɑ\n7 -> ʔ\nq ?\n", encoding="utf-16")
    lexicon = spelled("ngáxah 7asha qa", read_spelling(path))
    assert phones(lexicon) == {"ngáxah": "ng á k s a", "7asha": "7 a s a", "qa": "q a"}
    assert lexicon.ipa == {"ng": "ŋ", "á": "ɑ́", "k": "k", "s": "s", "a": "ɑ", "7": "ʔ"}
    assert "guessed: s, á" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [("a a\nb\n", ":2: b has no sound"), ("a a\na ?\n", ":2: gives a a second"), ("a A$\n", "not a letter's sounds"),
     ("# nothing\n", "holds no letters"), ("banana b a n a n a\n", "belong in a --lexicon")],
)  # fmt: skip
def test_a_bad_table(text, message, tmp_path):
    (tmp_path / "table").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_spelling(tmp_path / "table")


@given(
    st.text(
        st.sampled_from("aAn'’gh-=.:1ˈʰ\u0301\u0361\u200c%\"क्िゃーเь한 ")
        | st.characters(min_codepoint=1, max_codepoint=0x3100),
        max_size=30,
    )
)
def test_any_text_gets_a_table_that_reads_back(tmp_path_factory, text):
    """NUL is left out, as no reader of text lets it in."""
    lexicon, path = spelled(unicodedata.normalize("NFC", text)), tmp_path_factory.getbasetemp() / "spelling.txt"
    if lexicon.spelling.sounds:
        path.write_text(format_spelling(lexicon.spelling), encoding="utf-8")
        again = read_saved_spelling(path)
        assert again.sounds == lexicon.spelling.sounds
        assert all(again.pronunciations(word)[0] == ways[0].phones for word, ways in lexicon.entries.items())


@pytest.mark.parametrize(
    "rows",
    ["c → k, s", "c\t/k/, /s/", "c = k / s", "c k\nc s", "Letter;IPA\nc;k, s", 'c,"k, s"', "c → k or s # before i"],
)
def test_a_letter_with_two_readings(rows, tmp_path):
    (tmp_path / "table").write_text(rows, encoding="utf-8")
    lexicon = spelled("ci", read_spelling(tmp_path / "table"))
    assert [[lexicon.ipa[phone] for phone in way.phones] for way in lexicon.entries["ci"]] == [["k", "i"], ["s", "i"]]
    assert "c → k, s\n" in format_spelling(lexicon.spelling)


def test_nothing_in_a_table_is_dropped_in_silence(tmp_path, caplog):
    caplog.set_level("INFO")
    (tmp_path / "table").write_text("# mine\n# → ǂ\nh → ∅, h\nc → k, as in cat\nNg → ŋ\nNG → n\n-a → ə\n", "utf-8")
    spelling = read_spelling(tmp_path / "table")
    assert spelling.sounds == {"#": ("ǂ",), "h": ("h",), "c": ("k",), "ng": ("ŋ",), "-a": ("ə",)}
    assert spelling.alternatives == {"h": ((),), "ng": (("n",),)}
    assert [way.phones for way in spelled("ha ca nga #a", spelling).entries["ha"]] == [("h", "a"), ("a",)]
    assert "as in cat (line 4)" in caplog.text and "no word has: -a" in caplog.text


@pytest.mark.parametrize("word", ["ta" * 501, "x" * 5 + "ᓄ" * 600])
def test_a_word_of_too_many_letters_or_phones_gets_no_entry(word):
    assert set(spelled(f"ata {word}").entries) == {"ata"}


def test_the_hook_above_makes_accents_tones():
    lexicon = spelled("phở khỏe việt những các")
    assert [lexicon.ipa[letter] for letter in "ởỏệữc"] == ["ɤ˧˩˧", "ɔ˧˩˧", "e˨˩˨", "ɯ˧˨˥", "k"]


def test_a_spreadsheets_table(tmp_path):
    (tmp_path / "table.csv").write_text('My alphabet\n;IPA;Letter;Example\n;ŋ;ng;sing\n;;h;\n;"k s";x\n;;;\n', "utf-8")
    assert read_spelling(tmp_path / "table.csv").sounds == {"ng": ("ŋ",), "h": (), "x": ("k", "s")}


def test_a_new_letter_takes_the_nearest_phone():
    assert OpenLexicon.of(spelled("pata"))["Bádo"] == (Pronunciation(("p", "a", "t", "a")),)


def test_tone_families_and_classes():
    values = {"á": "á", "a55": "a⁵⁵", "AA1": "ˈɑ", "č": "tʃ"}
    assert [family_of(phone, values) for phone in values] == ["a", "a", "AA1", "č"]
    assert {"high-tone", "toned"} <= classes("á", 0) & classes("a˥", -1) and "toned" not in classes("a", 0)
    assert {"falling-tone"} <= classes("â", 0) & classes("a⁵¹", 0) and "rising-tone" in classes("a˩˥", 1)
