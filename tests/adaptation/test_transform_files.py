"""Transforms and classes as files: ours, and HTK's."""

import shutil
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_models import random_model, states_in_context

from asrport.adaptation.regression import RegressionTree, choose_classes
from asrport.adaptation.speaker_models import fold_transform
from asrport.adaptation.transform import Transform
from asrport.adaptation.transform_files import TransformReader, find_transforms, save_transforms
from asrport.errors import InputError
from asrport.formats.htk.classes import read_classes
from asrport.formats.htk.transforms import read_transform
from asrport.model.folder import load_model

SAMPLES = Path(__file__).parents[1] / "samples"
MODEL = random_model(symbols=("sil", "a", "b", "tʃ"))
ALL = "<MMFIDMASK> * <PARAMETERS> MIXBASE <NUMCLASSES> 1 <CLASS> 1 {*.state[2-4].mix[1-8]}"


def random_transform(model, seed=0):
    rng, size = np.random.default_rng(seed), model.mixtures.dimension
    classes = RegressionTree((-1, 0, 0, 0), rng.integers(1, 4, len(model.mixtures.weights)))
    matrices = np.eye(size, size + 1) + rng.normal(0, 0.2, (6, size, size + 1))
    return Transform(classes, matrices[4], matrices[:4], rng.uniform(0.5, 2, (4, size)), matrices[5, :, :-1])


def shift(kind="MLLRMEAN", parent="", classes=ALL, bias="1 2 3", assigned="<CLASSXFORM> 1 1"):
    blocks = "<BLOCKINFO> 2 1 2 <BLOCK> 1 <XFORM> 1 1 2 <BLOCK> 2 <XFORM> 2 2 1 0 0 1"
    return (
        f'~a "x" <ADAPTKIND>BASE <BASECLASS>{classes} {parent} <XFORMSET> <XFORMKIND>{kind} <NUMXFORMS> 1\n'
        f"<LINXFORM> 1 <VECSIZE> 3 <OFFSET> <BIAS> 3 {bias} {blocks} <XFORMWGTSET> {assigned}\n"
    )


def two_classes(first, second):
    return f"<MMFIDMASK> * <PARAMETERS> MIXBASE <NUMCLASSES> 2 <CLASS> 1 {{{first}}} <CLASS> 2 {{{second}}}"


def assert_same(found, expected):
    np.testing.assert_allclose(found.projection.matrix, expected.projection.matrix, atol=1e-5)
    np.testing.assert_allclose(found.mixtures.means, expected.mixtures.means, atol=1e-5)
    np.testing.assert_allclose(found.mixtures.variances, expected.mixtures.variances, atol=1e-5)


def test_round_trip_with_any_speaker_names(tmp_path):
    names = ["anna", "Anna", "../a/b", 'ü "x"', "ö 'x'"]
    transforms = {
        name: replace(random_transform(MODEL), constrained=random_transform(MODEL, n).constrained)
        for n, name in enumerate(names)
    }
    save_transforms(tmp_path / "t", MODEL, "m", transforms["anna"].classes, transforms.items())
    files = find_transforms(tmp_path / "t", MODEL)
    assert list(files) == names
    assert len({path.name.lower() for path in files.values()}) == len(names)
    for name, path in files.items():
        assert_same(TransformReader(MODEL).read(path).folded_into(MODEL), transforms[name].folded_into(MODEL))


def test_the_first_format_still_opens():
    model = load_model(SAMPLES / "model-1")
    found = fold_transform(model, SAMPLES / "transform-1").mixtures
    np.testing.assert_allclose(found.means, 2 * model.mixtures.means + 1 - 0.5, atol=1e-5)
    np.testing.assert_allclose(found.variances, 1.5 * model.mixtures.variances, rtol=1e-5)


def test_another_model_and_a_later_version_are_refused(tmp_path):
    for path in (SAMPLES / "transform-1", SAMPLES / "transform-1" / "anna.mllr"):
        with pytest.raises(InputError, match="made for another model: model-1"):
            find_transforms(path, MODEL)
    (tmp_path / "transforms.toml").write_text("version = 2")
    with pytest.raises(InputError, match="upgrade asrport"):
        find_transforms(tmp_path, MODEL)


def test_only_earlier_transforms_are_replaced(tmp_path):
    transform = random_transform(MODEL)
    for speaker in "ab":
        save_transforms(tmp_path, MODEL, "m", transform.classes, [(speaker, transform)])
    assert [path.name for path in tmp_path.glob("*.mllr")] == ["b.mllr"]
    (tmp_path / "notes.mllr").write_text("mine")
    with pytest.raises(InputError, match="left alone"):
        save_transforms(tmp_path, MODEL, "m", transform.classes, [("a", transform)])


def test_a_parent_acts_first_and_an_extension_chooses_the_set(tmp_path):
    (tmp_path / "x.mllr1").write_text(shift())
    (tmp_path / "x.mllr2").write_text(shift(parent='<PARENTXFORM> ~a "x.mllr1"', bias="0 0 1"), "utf-16")
    with pytest.raises(InputError, match=r"several sets of transforms \(.mllr1, .mllr2\)"):
        find_transforms(tmp_path, MODEL)
    means = fold_transform(MODEL, tmp_path / "*.mllr2").mixtures.means
    np.testing.assert_allclose(means, MODEL.mixtures.means * [4, 1, 1] + [2, 2, 4], atol=1e-5)


def test_binary_transforms(tmp_path):
    def tag(code, layout="", *values):
        return b":" + bytes([code]) + struct.pack(f">{layout}", *values)

    (tmp_path / "global").write_text(f'~b "global" {ALL}')
    head = b'~a "x"' + tag(107) + b"BASE\n" + tag(100) + b'~b "global"' + tag(93) + tag(90) + b"MLLRMEAN\n"
    linear = tag(92, "i", 1) + tag(94, "i", 1) + tag(6, "i", 3) + tag(95) + tag(96, "h3f", 3, 1, 2, 3)
    blocks = tag(98, "2i", 1, 3) + tag(99, "i", 1) + tag(23, "2h9f", 3, 3, *np.eye(3).ravel())
    (tmp_path / "x").write_bytes(head + linear + blocks + tag(102) + tag(103, "2i", 1, 1))
    assert read_transform(tmp_path / "x", 3)[0].matrices[1].tolist() == [[1, 0, 0, 1], [0, 1, 0, 2], [0, 0, 1, 3]]


SPLIT = two_classes("sil.state[2-4]", "(*-a+*,*-b+*,*-tS+*).state[2,3-4].stream[1].mix[1-8]".replace("tS", "tʃ"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (shift("SEMIT"), "kind SEMIT"),
        (shift().replace("<VECSIZE> 3", "<VECSIZE> 39"), "another model: it has 39 dimensions"),
        (shift(classes=ALL.replace("*.", "zh.")), "another model: this one has no zh"),
        (shift(classes=ALL.replace("1-8", "1")), "another model: it leaves densities"),
        (shift(classes='~b "absent"'), "needs the file absent"),
        (shift(parent='<PARENTXFORM> ~a "x"'), "circle"),
        (shift(assigned="<CLASSXFORM> 1 2"), "not defined"),
        (shift("CMLLR", classes=SPLIT, assigned="<CLASSXFORM> 1 0 <CLASSXFORM> 2 1"), "one global class"),
        (shift("MLLRVAR").replace("1 1 2", "1 1 -2"), "not positive"),
        (shift(bias="1 nan 3"), "finite"),
        (shift()[:-30], "truncated|expected"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "x").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        fold_transform(MODEL, tmp_path / "x")


def test_a_tree_of_triphones_with_skipped_numbers(tmp_path):
    state = states_in_context(MODEL, "b", "a", "tʃ")[1]
    listed = ",".join(f"b-a+tʃ.state[3].mix[{2 * n + 2}]" for n in range(MODEL.mixtures.sizes[state]))
    others = ",".join(f"s{other}" for other in range(len(MODEL.mixtures)) if other != state)
    (tmp_path / "base").write_text(f'~b "base" {two_classes(listed, others)}', "utf-8")
    (tmp_path / "tree").write_text('~r "tree" <BASECLASS>~b "base" <NODE> 1 2 2 3 <TNODE> 2 1 2 <TNODE> 3 1 1')
    tree = choose_classes(MODEL, str(tmp_path / "tree"), 0)
    assert tree.parents == (-1, 0, 0)
    assert np.array_equal(tree.leaf_of, np.where(MODEL.mixtures.state_of == state, 2, 1))


@given(st.sampled_from(["anna.mllr", "global", "classes", "transforms.toml"]), st.data())
def test_damage_gives_only_input_errors(tmp_path_factory, name, data):
    folder = shutil.copytree(SAMPLES / "transform-1", tmp_path_factory.mktemp("damaged") / "t")
    content = (folder / name).read_bytes()
    at = data.draw(st.integers(0, len(content)))
    (folder / name).write_bytes(
        content[:at] + data.draw(st.binary(max_size=3)) + content[at + data.draw(st.integers(0, 9)) :]
    )
    try:
        model = fold_transform(load_model(SAMPLES / "model-1"), folder)
    except InputError:
        return
    assert np.isfinite(model.mixtures.means).all()


def test_real_files_of_a_large_model(shared):
    folder = shared / "formats/htk_xform/sail"
    (step,) = read_transform(folder / "xforms/ti.mllr2", 39)
    assert (step.matrices.shape, step.matrix_of[:3]) == ((27, 39, 40), [6, 18, 23])
    assert step.matrices[1, 0, [0, -1]] == pytest.approx([1.126549, -2.427292])
    tree = read_classes(folder / "classes/rtree.tree")
    assert (len(tree.parents), len(set(tree.node_of))) == (63, 32)
    assert str(tree.base.items[0][1]) == "f-uw+z.state[3].mix[1]"
