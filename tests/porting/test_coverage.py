"""Coverage, against counts made by hand."""

import json
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport.porting.coverage import EDGE, cover, polyphones


def language(folder, text, lexicon):
    """A Kaldi folder with no audio."""
    folder.mkdir()
    (folder / "text").write_text("".join(f"u{n} {line}\n" for n, line in enumerate(text)), "utf-8")
    (folder / "lexicon.txt").write_text("".join(f"{word}\t{phones}\n" for word, phones in lexicon.items()), "utf-8")
    return folder


@pytest.fixture
def languages(tmp_path):
    return (
        language(tmp_path / "target", ["Cha, ma!", "ma"], {"cha": "t͡ʃ a:", "ma": "m ə"}),
        language(tmp_path / "one", ["chamo"], {"chamo": "tʃ aː m ɔ"}),
        language(tmp_path / "two", ["em"], {"em": "ɛ m"}),
    )


def figures(unit):
    return [unit[key] for key in ("covered_types", "types", "covered_occurrences", "occurrences")]


def test_contexts_cross_words_and_phones_are_compared_by_value(run, languages):
    found = json.loads(run("coverage", *languages, "--json").stdout)
    assert figures(found["monophones"]) == [3, 4, 4, 6]
    assert figures(found["triphones"]) == [2, 5, 2, 6]
    assert figures(found["quinphones"]) == [1, 6, 1, 6]
    assert found["monophones"]["order"] == [{"language": "one", "alone": 66.67, "together": 66.67}]
    assert found["missing_phones"] == ["ə"]


def test_the_table(run, languages):
    rows = [line.split() for line in run("coverage", *languages).stdout.splitlines()]
    assert ["triphones", "5", "40.0", "6", "33.3"] in rows
    assert ["1", "one", "66.7", "one", "33.3", "one", "16.7"] in rows


def test_a_text_file_as_people_save_it(run, languages, tmp_path):
    target, *pool = languages
    (tmp_path / "story.txt").write_text("CHA [cough] má\r\n\r\nmá\r\n", "utf-16")
    (tmp_path / "words.txt").write_text(unicodedata.normalize("NFD", "cha tS a:\nmá m @\n"), "utf-8")
    found = run("coverage", tmp_path / "story.txt", *pool, "--lexicon", tmp_path / "words.txt", "--alphabet", "xsampa")
    assert found.stdout == run("coverage", target, *pool).stdout


def test_an_unknown_word_is_named_and_is_no_context(run, languages, tmp_path):
    target = language(tmp_path / "gap", ["ma zork ma"], {"ma": "m ə"})
    result = run("coverage", target, target, "--json")
    assert "zork" in result.stderr
    assert [figures(json.loads(result.stdout)[unit])[3] for unit in ("monophones", "triphones", "quinphones")] == [
        4,
        2,
        0,
    ]


def test_bad_input(run, languages, tmp_path):
    target, one, two = languages
    assert "does not exist" in run("coverage", target, tmp_path / "absent", code=1).stderr
    (one / "lexicon.txt").unlink()
    assert "has no lexicon.txt" in run("coverage", target, one, code=1).stderr
    assert "in IPA" in run("coverage", target, two, "--alphabet", "symbols", code=1).stderr


def test_the_greedy_order_prefers_a_complement_to_a_twin():
    pool = {"large": [tuple("abc")], "twin": [tuple("ab")], "other": [tuple("d")]}
    result = cover([tuple("aaaabbbcde")], pool, 0)
    assert result.order == [("large", 80, 80), ("other", 10, 90)]
    assert (result.by_types, result.by_occurrences, result.missing) == (80, 90, [("e",)])


def test_a_sentence_has_edges():
    assert polyphones([("a",), ("a",)], 2) == {(EDGE, EDGE, "a", EDGE, EDGE): 2}


SENTENCES = st.lists(st.text("abc", min_size=1, max_size=6).map(tuple), min_size=1, max_size=5)


@given(SENTENCES, st.dictionaries(st.sampled_from("xyz"), SENTENCES))
def test_wider_contexts_are_never_better_covered(target, pool):
    mono, tri, quin = (cover(target, pool, width).covered_occurrences for width in range(3))
    assert mono >= tri >= quin
    assert cover(target, pool | {"itself": target}, 2).by_occurrences == 100
