"""The model folder: nothing is lost, nothing damaged is trusted, and nothing else is overwritten."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_models import plain, random_model

from asrport.errors import InputError
from asrport.formats.output_rule import claim_target
from asrport.model.acoustic import SearchSettings
from asrport.model.folder import FILES, MODEL_FOLDER, load_model, save_model
from asrport.model.hmm.trees import Node
from asrport.model.parts import PARTS
from asrport.phonetics.lexicon import Lexicon

SAMPLES = Path(__file__).parents[1] / "samples"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def saved(tmp_path):
    save_model(random_model(), tmp_path / "model")
    return tmp_path / "model"


@pytest.mark.parametrize("compress", [False, True])
def test_everything_comes_back(tmp_path, compress):
    model = random_model(positions=(-2, -1, 0, 1, 2))
    model = replace(
        model,
        mixtures=replace(model.mixtures, laplacian=True),
        phones=(*model.phones[:-1], replace(model.phones[-1], transparent=True)),
        settings=replace(model.settings, word_penalty=-1e-7, speaker_adaptive=True),
    )
    save_model(model, tmp_path / "first", compress)
    loaded = load_model(tmp_path / "first")
    assert plain(loaded) == plain(model)
    save_model(loaded, tmp_path / "second", compress)
    assert contents(tmp_path / "first") == contents(tmp_path / "second")
    assert (tmp_path / "first/hmmdefs.gz").exists() == compress


@given(st.lists(st.text(min_size=1, max_size=4), min_size=3, max_size=3, unique=True))
def test_phones_may_be_any_text(tmp_path_factory, symbols):
    model = random_model(symbols=("silence", "e\u0301 %41\t", *symbols), depth=1)
    model = replace(model, lexicon=Lexicon({}, model.lexicon.ipa))
    save_model(model, folder := tmp_path_factory.mktemp("model"))
    assert plain(load_model(folder)) == plain(model)


def test_the_sample_of_version_1_still_opens():
    model = load_model(SAMPLES / "model-1")
    assert [phone.name for phone in model.phones] == ["sil", "a", "tʃ", "3"]
    assert (len(model.mixtures), model.trees.width, model.projection.matrix.shape) == (9, 1, (2, 52))
    assert model.settings.lm_weight == 7.5
    assert model.mixtures.scores(np.zeros((1, 2), np.float32))[0, :2] == pytest.approx([-16.7388, -4.9382], abs=1e-3)
    frames = np.sin(np.arange(5 * model.front_end.dimension, dtype=np.float32)).reshape(5, -1)
    released = [-73.89, -62.49, -20.69, -45.92, -24.87, -23.85, -21.69, -29.65, -34.76]
    assert model.mixtures.scores(model.project(frames))[2] == pytest.approx(released, abs=0.01)
    assert [model.states_of(phone) for phone in model.phones] == [[0, 1, 2], [3, 5, 6, 8], [4, 5, 6, 7], [3, 5, 6, 7]]
    assert model.phones[1].transitions[1, 1:3] == pytest.approx([0.534065, 0.465935], abs=1e-5)
    assert model.lexicon.entries["'tis"] == ((("a", "tʃ"), 0.75, "it's"), (("tʃ", "3"), 0.25, "it's"))


def test_the_sample_of_version_2_still_opens_with_every_part():
    model = load_model(SAMPLES / "model-2")
    assert {path.name.removesuffix(".gz") for path in (SAMPLES / "model-2").iterdir()} >= PARTS.keys() - {"primer.toml"}
    encoding, characters, phones = model.front_end.encoding, model.heads["characters"], model.heads["phones"]
    assert (encoding.source.name, encoding.source.layers, encoding.width) == ("sample/encoder", 2, 2)
    assert model.spelling.letters("tá") == ("t", "á") and "wö7" in model.word_ngram.vocabulary
    assert (characters.units.symbols, characters.held_out) == (("a", "t", "á"), (("one", "ata", "tá"),))
    assert model.scorers["own"].unit_bonus == 1.25 and phones.phone_units == {"a": (2,), "tʃ": (3,), "3": (4,)}


def test_windows_line_ends_and_marks_change_nothing(saved):
    for path in saved.iterdir():
        path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode("utf-8-sig"))
    assert plain(load_model(saved)) == plain(random_model())


@pytest.mark.parametrize("name", [name for name in FILES if name not in ("learning", *PARTS)])  # not every model's
def test_a_cut_or_missing_file_is_named(saved, name):
    data = (saved / name).read_bytes()
    last_line = data.rindex(b"\n", 0, -1) + 1
    for size in (0, len(data) // 3, last_line, len(data) - 2):
        (saved / name).write_bytes(data[:size])
        with pytest.raises(InputError, match=name):
            load_model(saved)
    (saved / name).unlink()
    with pytest.raises(InputError, match=name):
        load_model(saved)


def edit(path, old, new):
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new, 1), "utf-8")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("model.toml", "version = 1", "version = 4", "upgrade asrport"),
        ("model.toml", "lm_weight = 7.5", 'lm_weight = "high"', "lm_weight must be"),
        ("model.toml", "lm_weight = 7.5", "lm_weight = nan", "not finite"),
        ("model.toml", "lm_weight", "lm_wieght", "unknown keys: lm_wieght"),
        ("model.toml", '"sil"', '"pau"', "silence phone pau"),
        ("model.toml", "frames_before = 2", "frames_before = 3", "projection's shape"),
        ("config", "NUMCEPS = 14", "NUMCEPS = 11", "projection's shape"),
        ("phones.tsv", "s0 s1 s2", "s0 s1 s999", "does not exist"),
        ("phones.tsv", "s0 s1 s2", "s0 s1", "do not fit"),
        ("trees", "\nn0\tq", "\nn0\tq99", "does not exist"),
        ("trees", "class 0\t-1", "class 0\t-3", "more than 2"),
        ("hmmdefs", "<TRANSP> 5\n 0 1", "<TRANSP> 5\n 0 0", "never reach"),
        ("counts", " ", " -", "negative"),
    ],
)
def test_edits_that_break_the_model_are_refused(saved, name, old, new, message):
    edit(saved / name, old, new)
    with pytest.raises(InputError, match=message):
        load_model(saved)


def test_a_missing_setting_takes_its_default(saved):
    edit(saved / "model.toml", "lm_weight = 7.5\n", "")
    assert load_model(saved).settings == SearchSettings()


def test_a_broken_model_does_not_replace_a_good_one(saved):
    before, model = contents(saved), random_model()
    cyclic = replace(model.trees, nodes=(Node(0, 0, ~0), *model.trees.nodes[1:]))
    with pytest.raises(InputError, match="own descendant"):
        save_model(replace(model, trees=cyclic), saved)
    model.mixtures.variances[-1, 0] = 0
    with pytest.raises(InputError, match=f"state s{len(model.mixtures) - 1} has a variance"):
        save_model(model, saved)
    assert contents(saved) == before


def test_only_an_earlier_model_is_replaced(saved, tmp_path):
    save_model(random_model(1), saved, compress=True)
    assert plain(load_model(saved)) == plain(random_model(1))
    (saved / "notes.txt").write_text("mine")
    (tmp_path / "htk").mkdir()
    (tmp_path / "htk/hmmdefs").write_text("mine")
    for target in (saved, tmp_path / "htk", saved / "notes.txt", saved / "notes.txt/model"):
        with pytest.raises(InputError, match=r"left alone|is a file"):
            claim_target(target, MODEL_FOLDER)
        with pytest.raises(InputError):
            save_model(random_model(), target)
    assert (saved / "notes.txt").read_text() == (tmp_path / "htk/hmmdefs").read_text() == "mine"


def test_info(run, saved):
    facts = json.loads(run("info", saved, "--json", "--phones").stdout)
    assert (facts["phones"], facts["states"], facts["context"], facts["words"]) == (8, 27, "triphones", 9)
    assert facts["phone_table"][1] | {"phone": "a", "source": "b (yy)", "seconds": 1.0} == facts["phone_table"][1]
    assert "8 as triphones, 1 borrowed" in run("info", saved, "--phones").stdout
    assert "asrport import" in run("info", saved / "hmmdefs", code=1).stderr
