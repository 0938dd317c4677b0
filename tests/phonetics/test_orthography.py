"""What is learnt about a language's writing: its letters, word dividers and remarks."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport.formats.text import plain_text
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.orthography import Orthography
from asrport.phonetics.orthography_guess import guess_orthography, log_orthography, with_orthography
from asrport.phonetics.spelled_lexicon import with_grapheme_words, with_spelled_words
from asrport.phonetics.spelling_table import read_spelling
from asrport.phonetics.transcripts import resolve


def lines(text):
    return [line.split() for line in plain_text(text).split("\n")]


def learnt(text, table=None):
    return with_spelled_words(with_orthography(Lexicon({}), lines(text), table), lines(text), table)


def read(text, lexicon):
    """Return the entries of the text's words, with `*` for a remark and `?` for an unknown word."""
    tokens = (token for line in lines(text) for token in resolve(line, lexicon))
    return " ".join("*" if token.noise else token.entry or "?" for token in tokens)


@pytest.mark.parametrize(
    ("text", "letters", "words"),
    [
        ("!nas ge |gôab ||ae!\nnas ge !gû, n!a |ui.", "!|", "!nas ge |gôab ||ae nas ge !gû n!a |ui"),
        ("ba?a ?imi ba a\nmaka? su?un", "?", "ba?a ?imi ba a maka? su?un"),
        ("Ba?a su?un maka? Imi", "?", "ba?a su?un maka imi"),
        ("sqwa7 t'ak7a\nni7ma lhkan", "7", "sqwa7 t'ak7a ni7ma lhkan"),
        ("3ala sa3a ma7al 7abibi 2021", "37", "3ala sa3a ma7al 7abibi 2021"),
        ("t@mat k@na w+k+ t+ka m+ta", "+@", "t@mat k@na w+k+ t+ka m+ta"),
        ("ni3hao3 ma1 xie4xie4 lao3shi1", "", "ni3hao3 ma1 xie4xie4 lao3shi1"),
        ("the 3rd and 3d of kanak2 budak2 in all of it too", "", "the 3rd and 3d of kanak2 budak2 in all of it too"),
        ("what?no no!what\nwhat?Yes yes!No", "", "what no no what what yes yes no"),
        ("?maybe so | ?perhaps not | /ba/ /da/ and/or", "", "maybe so perhaps not ba da and or"),
        ("사과 3개 배3개 감3개", "", "사과 3개 배3개 감3개"),
    ],
)
def test_signs_that_are_letters(text, letters, words):
    lexicon = learnt(text)
    assert lexicon.orthography.letters == letters
    assert read(text, lexicon).lower() == words


def test_a_sign_that_is_a_letter_is_a_phone():
    text = "ka7i 7ulu !ulu ||a |a !a |u"
    lexicon = learnt(text)
    assert [[lexicon.ipa[phone] for phone in lexicon.entries[word][0].phones] for word in ("ka7i", "!a", "||a")] == [
        ["k", "a", "ʔ", "i"], ["ǃ", "a"], ["ǁ", "a"],
    ]  # fmt: skip
    assert read("ulu !ka7i", lexicon) == "? ?"
    graphemes = with_grapheme_words(Lexicon({}, orthography=lexicon.orthography), lines(text))
    assert graphemes.entries["ka7i"][0].phones == ("k", "a", "7", "i") and "!" in graphemes.phones


def test_a_digit_alone_is_still_a_number():
    assert learnt("ka7i 7ulu a7a i7i u7u 7").entries["7"][0].phones == ("spn",)


def test_a_lexicon_without_the_sign_shows_that_it_is_no_letter():
    assert guess_orthography(lines("!ka !ki"), ["ka", "ki"]).letters == ""
    assert guess_orthography(lines("!ka !ki"), ["!ka", "ki"]).letters == "!"


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("ልጁ፡ወተት፡ጠጣ", 3), ("ልጁ ፡ ወተት ፡ ጠጣ", 3), ("ልጁ:ወተት:ጠጣ", 3), ("ខ្ញុំ\u200bទៅ\u200bផ្សារ", 3),
        ("arma·virum·cano", 3),
        ("moja\u200bmbili\u200btatu", 3), ("ང་བོད་པ་ཡིན", 4), ("我们今天很好", 6),
        ("ᎦᏬᏂᎯᏍᏗ ᎠᏍᎦᏯ", 2), ("SEN ÇOK İYİ KIZ", 4),
        ("나는 학교에 간다", 3), ("ᓀᐦᐃᔭᐍᐏᐣ ᒫᓇ", 2), ("मैं हूँ क्\u200dष", 3), ("می\u200cخواهم مَدَّ", 2), ("người việt", 2),
        ("ߒߞߏ ߞߵߊ߬", 2), ("ni·pa·wa", 1), ("นักเรียน ไป โรงเรียน", 3), ("นักเรียนไปโรงเรียน", 11),
    ],
)  # fmt: skip
def test_words_are_written_back_as_they_were(text, count):
    lexicon = learnt(text)
    words = ["".join(lexicon.spelling.letters(token.entry)) for token in resolve(lines(text)[0], lexicon)]
    assert len(words) == count and lexicon.orthography.join(words) == plain_text(text)


def test_stray_jamo_are_written_as_hangul():
    assert Orthography().join(["\u1161\u11ab\u1102", "\u1100\u1161"]) == "안ㄴ 가"


def test_a_stray_zero_width_space_divides_nothing():
    assert read("one t\u200bwo three\u200b", learnt("one two three")) == "one two three"


def test_a_lexicons_words_of_several_tibetan_syllables():
    lexicon = Lexicon(dict.fromkeys(["ང", "བོད", "བོད་པ"], (Pronunciation(("a",)),)))
    assert read("ང་བོད་པ། བོད་", lexicon) == "ང བོད་པ བོད"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("we xxx go XX, ??? (()) www.", "we * go * * * *"),
        ("we ((door slams)) go((coughs)) (Inaudible 0:12) so(laughs) (?)", "we * go * * so * *"),
        ("we (go) to go (to) (be)cause", "we go to go to because"),
        ("we (tertawa) go (batuk keras)", "we * go *"),
        ("<we go> [/] we goed [: went] [*] (.) &-um", "we go we goed um"),
        ("&=sneezes &+g 0to gato@s:spa (1.5) +...", "* * gato"),
        ("<we go> [=! sings] ↑so [+ bch] <door slams> [?!]", "we go * so * *"),
        ("so *laughs* @@ 好（笑）好【音乐】", "so * * 好 * 好 *"),
        ("xxl exxon", "xxl exxon"),
    ],
)  # fmt: skip
def test_conventions_are_not_words(text, words):
    lexicon = learnt(text)
    assert read(text, lexicon) == words
    assert set(lexicon.entries) == set(words.split()) - {"*"}


def test_the_lexicons_own_words_are_no_conventions():
    lexicon = Lexicon(dict.fromkeys(["xxx", "0is", "++"], (Pronunciation(("a",)),)))
    assert read("XXX 0is ++", lexicon) == "xxx 0is ++"


def test_a_legacy_orthography_knows_only_spaces_and_brackets():
    text = "xxx ((coughs)) [laughs] ልጁ፡ጠጣ ខ្ញុំ\u200bទៅ"
    lexicon = with_spelled_words(Lexicon({}, orthography=Orthography(legacy=True)), lines(text), None)
    assert read(text, lexicon) == "xxx coughs * ልጁ፡ጠጣ ខ្ញុំទៅ"


def test_the_table_overrules_the_text(tmp_path):
    (tmp_path / "table").write_text("! → ∅\n* → ʕ\n= → <space>\n( → <remark>\n7 → 7\n", encoding="utf-8")
    text = "!ka !ki *a ka=ki (ka) ka7i ki7a"
    lexicon = learnt(text, read_spelling(tmp_path / "table"))
    assert read(text, lexicon) == "ka ki *a ka ki * ka7i ki7a"
    assert lexicon.entries["ka7i"][0].phones == ("k", "a7", "i")


def test_each_unusual_sign_is_reported(caplog):
    text = "ka7i 7ulu, *ba ልጁ፡ጠጣ.\nba xxx"
    lexicon = learnt(text)
    caplog.set_level("INFO")
    caplog.clear()
    log_orthography(lines(text), lexicon)
    assert caplog.messages[:-1] == [
        "read as remarks, which match any sound: xxx",
        "read as having no sound: * (in *ba)",
        "read as letters: 7 (in ka7i)",
        "read as dividing words: ፡",
    ]


@given(st.text(st.sampled_from("aakkx 7 1!|?@+&()[]<>/:·፡\u200b་Ꭰ한ᆪ\n-.#^\\"), max_size=40))
def test_any_text_is_read_and_written(text):
    lexicon = learnt(text)
    log_orthography(lines(text), lexicon)
    assert len(lexicon.orthography.join(lexicon.entries)) >= len(lexicon)
