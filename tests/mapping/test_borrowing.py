"""Mapping by features, tables, and the models that are borrowed through them."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_models import random_model, states_in_context

from asrport.errors import InputError
from asrport.mapping.borrowing import borrow, reconcile
from asrport.mapping.choices import PhoneChoice, SourceState, by_features, whole_phones
from asrport.mapping.sources import join_sources
from asrport.mapping.table import format_mapping, read_mapping
from asrport.model.garbage import GARBAGE
from asrport.model.validation import check_model
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.porting.seed import load_seed


@pytest.fixture(scope="module")
def seed(toy_model):
    return load_seed(toy_model)


def lexicon_of(*phones, ipa=True):
    return Lexicon({phone: (Pronunciation((phone,)),) for phone in phones}, {p: p for p in phones} if ipa else {})


def state(model, before, name, after, position):
    return model.mixtures.take([states_in_context(model, before, name, after)[position]])


def assert_same_triphones(model, seed, origin, centres):
    assert seed.trees.width == 1
    for before, name, after, position in product(origin, centres, origin, range(3)):
        expected = state(seed, origin[before], origin[name], origin[after], position)
        np.testing.assert_array_equal(state(model, before, name, after, position).means, expected.means)


def test_features_find_sensible_sources(seed):
    expected = {"aː": ("a",), "ɪ": ("i",), "n": ("m",), "ʒ": ("ʃ",), "lʲ": ("l",), "au": ("a", "u")}
    assert {name: one.sequence for name, one in by_features(seed, lexicon_of(*expected)).items()} == expected


def test_a_symbol_is_not_mapped_by_its_looks():
    assert by_features(load_seed(None), lexicon_of("a", "s", ipa=False)) == {}


def test_every_triphone_of_the_target_gets_its_sources_state(seed):
    origin = {f"p{number}": phone.name for number, phone in enumerate(seed.phones[:0:-1])}
    mapping = {name: whole_phones(seed, [source]) for name, source in origin.items()}
    assert_same_triphones(borrow(seed, mapping, lexicon_of(*origin, ipa=False)), seed, origin | {"sil": "sil"}, origin)


def test_a_mixed_state_is_the_weighted_sum_of_its_sources(seed):
    flat = replace(seed, phones=tuple(replace(p, roots=(~seed.states_of(p)[0],) * 3) for p in seed.phones))
    choice = PhoneChoice(((SourceState("a", 0, 0.75), SourceState("s", 0, 0.25)),))
    mixed = state(borrow(flat, {"x": choice}, lexicon_of("x", ipa=False)), "sil", "x", "sil", 0)
    a, s = (state(flat, "sil", name, "sil", 0) for name in "as")
    frames = np.concatenate([a.means, s.means])
    expected = np.logaddexp(np.log(0.75) + a.scores(frames), np.log(0.25) + s.scores(frames))
    np.testing.assert_allclose(mixed.scores(frames), expected, atol=1e-2)


def test_an_unmapped_phone_is_any_speech(seed):
    assert borrow(seed, {}, lexicon_of("x", ipa=False)).phones[1].source == GARBAGE


def test_fitting_borrows_ipa_phones_and_drops_words_with_others(seed):
    model, lexicon = reconcile(seed, lexicon_of("a", "n").merged(lexicon_of("?1", ipa=False)))
    assert model.phones[model.phone_index["n"]].source == "m"
    assert set(lexicon.entries) == {"a", "n"}


def test_joined_sources_keep_their_states_and_take_each_others_phones_as_context(seed, tmp_path):
    other = replace(seed, mixtures=replace(seed.mixtures, means=seed.mixtures.means + 1))
    both = join_sources({"x": seed, "y": other})
    check_model(both, tmp_path)
    origin = {f"{phone}@{tag}": phone for phone in "aims" for tag in "xy"} | {"sil": "sil"}
    for tag, source in (("x", seed), ("y", other)):
        assert_same_triphones(both, source, origin, [name for name in origin if name.endswith(tag)])


def test_sources_in_different_spaces_are_refused_by_name(seed):
    other = replace(seed, projection=replace(seed.projection, matrix=2 * seed.projection.matrix))
    with pytest.raises(InputError, match=r"y and x cannot be joined.*--lda 0"):
        join_sources({"x": seed, "y": other})


def test_a_table_reads_back(seed, tmp_path):
    mapping = {
        "#": whole_phones(seed, ["a", "u"], "a note, with; signs"),
        '"a': whole_phones(seed, ["a"]),
        ",": PhoneChoice(((SourceState("s", 2, 0.7), SourceState("ʃ", 0, 0.3)), (SourceState("m", 1),))),
    }
    (tmp_path / "table").write_text(format_mapping(mapping, ["open"]), encoding="utf-8")
    found = read_mapping(tmp_path / "table", seed, (*mapping, "open"))
    assert {name: one.states for name, one in found.items()} == {name: one.states for name, one in mapping.items()}


@pytest.mark.parametrize(
    "row",
    ["x\ta u", "x a u", "x   a u   a note", "x;a u;note, note", 'x,a u,"note, note"', '"x", "a u"', "x\t a  u \t\t"],
)
def test_a_row_as_people_save_it(seed, tmp_path, row):
    (tmp_path / "table").write_text(f"Phone,Source\r\n\r\n;;\r\n{row}\r\n", encoding="utf-16")
    assert read_mapping(tmp_path / "table", seed, ("x",))["x"].sequence == ("a", "u")


def test_a_header_says_which_column_is_which(seed, tmp_path):
    (tmp_path / "table").write_text("note\tsource\tphone\n\ta\tu\n")
    assert read_mapping(tmp_path / "table", seed, ("a", "u")) == {"u": whole_phones(seed, ["a"], "from the table")}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("x\tq", ":1: the source model has no phone q"),
        ("x\ta#4", "a#4 is not a state"),
        ("x\ta a#1", "either whole phones or states"),
        ("x\ta#1*0+u#1", "must be above 0"),
        ("x\ta\nx\tu", ":2: maps x a second time"),
        ("x\t" + "a#1 " * 17, "at most 16 states"),
        ("y\ta", "maps none"),
    ],
)
def test_a_bad_row_is_named(seed, tmp_path, rows, message):
    (tmp_path / "table").write_text(rows)
    with pytest.raises(InputError, match=message):
        read_mapping(tmp_path / "table", seed, ("x",))


@given(
    st.lists(st.sampled_from(["a", "u#1", "sil", "#2", "*", "1e9", "9" * 50, ".5", "+", " ", "\t", ",", '"', "\nx\t"]))
)
def test_any_table_gives_a_sound_model_or_an_input_error(seed, tmp_path_factory, parts):
    path = tmp_path_factory.getbasetemp() / "mutated-table"
    path.write_text("x\t" + "".join(parts))
    try:
        mapping = read_mapping(path, seed, ("x",))
    except InputError:
        return
    check_model(borrow(seed, mapping, lexicon_of("x", ipa=False)), path)


def test_toned_vowels_share_their_states():
    source = random_model(1, ("sil", "a", "i"))
    names = ("a", "á", "a˩", "aː")
    lexicon = Lexicon({name: (Pronunciation((name,)),) for name in names}, {name: name for name in names})
    model = borrow(source, dict.fromkeys(names, whole_phones(source, ["a"])), lexicon)
    roots = {phone.name: phone.roots for phone in model.phones}
    assert roots["a"] == roots["á"] == roots["a˩"] != roots["aː"]
    apart = borrow(source, dict.fromkeys(names, whole_phones(source, ["a"])), lexicon, apart={"á"})
    assert len({phone.roots for phone in apart.phones}) == len(set(roots.values())) + 1
