"""Importing HTK's models."""

import itertools

import numpy as np
import pytest
from random_models import states_in_context

from asrport.errors import InputError
from asrport.formats.htk.hmmdefs import read_hmmdefs
from asrport.formats.htk.hmmlist import parse_triphone, read_hmm_list
from asrport.model.folder import load_model
from asrport.model.htk.importing import import_model
from asrport.model.pauses import with_model_pauses
from asrport.phonetics.lexicon import Lexicon, Pronunciation, read_lexicon

CONFIG = "TARGETKIND = MFCC\nNUMCEPS = 2\n"
TREES = """QS 'L_b' { "b-*" }
QS "Either" { sil-*,*+c }
a[2]
{
  0 'L_b' -1 "s1"
 -1 'Either' "s2" "s3"
}
"""


@pytest.fixture
def imported(tmp_path):
    """Import one-state models, given as each name's state. The mean of a state is its number."""

    def imported(states, dictionary="w a b sp", trees=None, options="<MFCC>", config=CONFIG, **more):
        text = f'~o <VECSIZE> 2 {options} ~t "t" <TRANSP> 3 0 1 0 0 .5 .5 0 0 0\n'
        text += '~t "tee" <TRANSP> 3 0 .5 .5 0 .5 .5 0 0 0\n'
        text += "".join(f'~s "s{n}" <MEAN> 2 {n} 0 <VARIANCE> 2 1 1\n' for n in range(max(states.values()) + 1))
        for name, state in states.items():
            matrix = "tee" if name == "sp" else "t"
            text += f'~h "{name}" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 ~s "s{state}" ~t "{matrix}" <ENDHMM>\n'
        files = {"hmmdefs": text, "list": "\n".join(states), "config": config, "dict": dictionary, "trees": trees or ""}
        for name, content in files.items():
            (tmp_path / name).write_text(content)
        lexicon = read_lexicon([tmp_path / "dict"], "ipa")
        trees = tmp_path / "trees" if trees else None
        return import_model([tmp_path / "hmmdefs"], tmp_path / "list", tmp_path / "config", lexicon, trees, **more)

    return imported


MONOPHONES = {"sil": 0, "sp": 0, "a": 1, "b": 2}


def test_spelt_out_pauses_are_the_only_ones(imported):
    model = imported(MONOPHONES, "w a b sp\nw a b sil\nSENT-START [] sil")
    assert (model.settings.edge_probability, model.settings.pause_probability) == (1, 0)
    assert model.phones[1].transitions[0].tolist() == [0, 0.5, 0.5]
    assert (model.front_end.sample_rate, model.phones[2].ipa) == (None, "a")
    fitted = with_model_pauses(Lexicon({"new": (Pronunciation(("b",)),)}), model)
    assert [way.phones for way in fitted.entries["new"]] == [("b", "sil"), ("b", "sp")]
    assert with_model_pauses(model.lexicon, model) == model.lexicon


def test_a_plain_dictionary_gets_the_models_pause(imported):
    assert imported(MONOPHONES, "w a b").lexicon.entries["w"][0].phones == ("a", "b", "sp")
    assert imported({"pau": 0, "a": 1, "b": 2}, "w a b").settings.pause_probability > 0


def test_pauses_stand_for_no_context_inside_words(imported):
    model = imported({"sil": 0, "sp": 0, "a+b": 1, "b-a": 2, "b-a+b": 3, "a": 4, "a-b": 5, "b+a": 5})
    assert not any(phone.transparent for phone in model.phones)
    for pause in ("sp", "sil"):
        contexts = (pause, "b"), ("b", pause), ("b", "b"), (pause, "sp")
        assert [states_in_context(model, left, "a", right) for left, right in contexts] == [[1], [2], [3], [4]]


def test_any_tying_across_words_is_reproduced(imported):
    rng = np.random.default_rng(0)
    table = {key: int(rng.integers(1, 9)) for key in itertools.product(["sil", *"abcd"], "abcd", ["sil", *"abcd"])}
    model = imported({"sil": 0, "sp": 0, "a": 9} | {"{}-{}+{}".format(*key): state for key, state in table.items()})
    assert [phone.name for phone in model.phones if phone.transparent] == ["sp"]
    assert {key: states_in_context(model, *key)[0] for key in table} == table


def test_trees_give_the_triphones_that_the_list_lacks(imported, caplog):
    states = {"sil": 0, "sp": 0, "b": 4, "c": 4, "b-a+sil": 1, "sil-a+b": 3, "c-a+b": 2}
    model = imported(states, trees=TREES)
    assert [states_in_context(model, *key)[0] for key in ("bac", "cac", "aaa")] == [1, 3, 2]
    assert states_in_context(imported(states | {"b-a+sil": 2}, trees=TREES), "b", "a", "sil") == [2]
    assert "differ from it or ask too much: a[2]" in caplog.text


@pytest.mark.parametrize(
    ("trees", "message"),
    [
        (TREES[:-3], "truncated"),
        (TREES.replace('"s2"', "0"), "one parent"),
        (TREES.replace("0 'L_b'", "0 'L_x'"), "asks L_x"),
        ("RO 100 stats", "expected a QS line"),
    ],
)
def test_bad_trees_are_refused(imported, trees, message):
    with pytest.raises(InputError, match=message):
        imported(MONOPHONES, trees=trees)


@pytest.mark.parametrize(
    ("kind", "transform", "matrix"),
    [
        ("MFCC_D", "<MFCC_D><LINXFORM><VECSIZE> 4<BLOCKINFO> 1 2<BLOCK> 1<XFORM> 2 4 1 2 3 4 5 6 7 8", [1, 2, 3, 4]),
        ("MFCC_D", "<MFCC><PREQUAL><LINXFORM><VECSIZE> 2<BLOCKINFO> 1 1<BLOCK> 1<XFORM> 1 2 1 2", [1, 2, 0, 0]),
    ],
)
def test_an_input_transform_becomes_a_projection(imported, kind, transform, matrix):
    model = imported(MONOPHONES, options=f"<{kind}><INPUTXFORM><MMFIDMASK> * {transform}")
    assert (model.front_end.kind, model.projection.matrix[0].tolist()) == (kind, matrix)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"config": "TARGETKIND = PLP"}, "trained on MFCC"),
        ({"config": "TARGETKIND = MFCC"}, "gives 12 values a frame, but the states have 2"),
        ({"dictionary": "word a x sp"}, r"no model for x \(in word\)"),
        ({"silence": "hush"}, "no silence model called hush"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(imported, change, message):
    with pytest.raises(InputError, match=message):
        imported(MONOPHONES, **change)


@pytest.mark.parametrize("with_trees", [False, True])
def test_every_listed_triphone_of_a_real_model_keeps_its_states(shared, run, tmp_path, with_trees):
    formats = shared / "formats"
    folder = formats / "htk_mmf/voxforge"
    files = [folder / "hmm15/macros", folder / "hmm15/hmmdefs"]
    options = ["-C", formats / "htk_config/voxforge/config", "--lexicon", formats / "htk_dict/voxforge/dict"]
    trees = ["--trees", folder / "trees"] * with_trees
    run("import", *files, "--list", folder / "tiedlist", *options, *trees, "-o", tmp_path / "model")
    model, hmms = load_model(tmp_path / "model"), read_hmmdefs(files).hmms
    for logical, physical in read_hmm_list(folder / "tiedlist").items():
        left, phone, right = parse_triphone(logical)
        assert tuple(states_in_context(model, left or "sp", phone, right or "sil")) == hmms[physical].states
