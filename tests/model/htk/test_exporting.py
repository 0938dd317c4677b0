"""Exporting to HTK. The tests of its programs run when these are on the PATH."""

import itertools
import re
import shlex
import shutil
import struct
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from random_models import SYMBOLS, plain, random_model, states_in_context

from asrport.errors import InputError
from asrport.formats.htk.config import read_config
from asrport.formats.htk.hmmlist import parse_triphone
from asrport.frontend.front_end import FrontEnd
from asrport.lm.network import word_loop, word_sequence
from asrport.model.folder import load_model, save_model
from asrport.model.hmm.projection import Projection
from asrport.model.htk.exporting import MAX_TRIPHONE_PHONES, export_model, safe_names
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.spelling_guess import guess_spelling
from asrport.search.graph import GraphBuilder, Pruning

needs_htk = pytest.mark.skipif(not shutil.which("HVite"), reason="needs HTK's programs")


def import_back(run, folder, *options, hmmdefs="hmmdefs"):
    files = "--list", folder / "tiedlist", "-C", folder / "config", "--lexicon", folder / "dict"
    run("import", folder / hmmdefs, *files, *options, "-o", folder.parent / "back")
    return load_model(folder.parent / "back")


def densities(model, *triphone):
    mixtures = model.mixtures.take(states_in_context(model, *triphone))
    return plain((mixtures.offsets, mixtures.weights, mixtures.means, mixtures.variances))


@pytest.mark.parametrize("with_trees", [False, True])
def test_import_restores_an_export(run, tmp_path, with_trees):
    model, folder = random_model(), tmp_path / "htk"
    save_model(model, tmp_path / "model")
    run("export", tmp_path / "model", "--htk", folder)
    back = import_back(run, folder, *["--trees", folder / "trees"] * with_trees)
    for part in ("front_end", "projection", "variance_floor", "lexicon", "settings"):
        assert plain(getattr(back, part)) == plain(getattr(model, part))
    assert [plain(replace(p, roots=())) for p in back.phones] == [plain(replace(p, roots=())) for p in model.phones]
    for triphone in itertools.product(SYMBOLS, repeat=3):
        assert densities(back, *triphone) == densities(model, *triphone)


def test_import_restores_the_spelling_and_the_language_models(run, toy_model, toy_test, tmp_path):
    model = load_model(toy_model)
    model = replace(model, spelling=guess_spelling(set(model.lexicon.entries)))
    export_model(model, tmp_path / "htk")
    back = import_back(run, tmp_path / "htk")
    assert back.spelling.sounds == model.spelling.sounds
    for part in ("letter_ngram", "word_ngram"):
        assert getattr(back, part).words == getattr(model, part).words
    assert run("decode", tmp_path / "back", toy_test.folder).stdout == run("decode", toy_model, toy_test.folder).stdout


def test_names_are_safe_and_distinct():
    names = safe_names(["tʃ", "t_283", "3", "p3", "a-b", "AH0", "*", "ʃ" * 50, "ʃ" * 51])
    assert len(set(names.values())) == len(names)
    assert all(re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) for name in names.values())
    assert (names["AH0"], names["t_283"]) == ("AH0", "t_283")


def test_what_htk_cannot_express_is_refused(tmp_path):
    model = random_model()
    with pytest.raises(InputError, match="quinphones"):
        export_model(random_model(positions=(2,)), tmp_path / "htk")
    with pytest.raises(InputError, match="Laplacian"):
        export_model(replace(model, mixtures=replace(model.mixtures, laplacian=True)), tmp_path / "htk")
    assert not any(tmp_path.iterdir())


def test_a_lexicon_keeps_a_large_model_small(tmp_path):
    symbols = ("sil", *(f"p{index}" for index in range(MAX_TRIPHONE_PHONES)))
    model = replace(random_model(symbols=symbols), lexicon=Lexicon({}))
    with pytest.raises(InputError, match="--lexicon"):
        export_model(model, tmp_path / "htk")
    with pytest.raises(InputError, match=r"no phone q \(in w\)"):
        export_model(model, tmp_path / "htk", Lexicon({"w": (Pronunciation(("q",)),)}))
    export_model(model, tmp_path / "htk", Lexicon({"w": (Pronunciation(("p1", "p2")),)}))
    names = (tmp_path / "htk/tiedlist").read_text().split()
    assert {phone for name in names for phone in parse_triphone(name)} <= {"", "sil", "p1", "p2"}


def test_only_an_earlier_export_is_replaced(tmp_path):
    export_model(random_model(), tmp_path / "htk")
    export_model(random_model(1), tmp_path / "htk")
    (tmp_path / "htk/words.mlf").write_text("mine")
    with pytest.raises(InputError, match="left alone"):
        export_model(random_model(), tmp_path / "htk")


def test_htk_gets_the_front_end_if_it_can_compute_it(tmp_path):
    front_end = FrontEnd.from_config({"TARGETKIND": "MFCC_0_Z", "NUMCEPS": "14"})
    model = replace(random_model(), front_end=front_end)
    export_model(model, tmp_path / "htk")
    assert read_config(tmp_path / "htk/config")["TARGETKIND"] == "USER"
    assert "asrport features --model" in (tmp_path / "htk/README").read_text()
    export_model(replace(model, projection=Projection(model.projection.matrix[:, :15], 0, 0)), tmp_path / "htk")
    assert read_config(tmp_path / "htk/config")["TARGETKIND"] == "MFCC_0_Z"
    assert "<INPUTXFORM>" in (tmp_path / "htk/hmmdefs").read_text()


def run_from_readme(folder, containing):
    (line,) = (line for line in (folder / "README").read_text().splitlines() if containing in line and line[:1] == " ")
    done = subprocess.run(shlex.split(line), cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def spoken(model, phones, rng):
    """Synthetic frames: a few near the first mean of each state."""
    padded = ["sil", *phones, "sil"]
    states = [s for index in range(len(phones)) for s in states_in_context(model, *padded[index : index + 3])]
    means = model.mixtures.means[model.mixtures.offsets[np.repeat(states, rng.integers(2, 5, len(states)))]]
    return (means + rng.normal(size=means.shape)).astype(np.float32)


WORDS = ["wö3", "wö0", "wö2", "wö1"]


def align(model, frames):
    return GraphBuilder(model, model.lexicon.entries).build(word_sequence(WORDS)).align(frames)


def first_labels(path):
    return [line.split() for line in path.read_text("utf-8").split("\n.\n")[0].splitlines()[2:]]


def export_with_utterance(model, folder, edge):
    """The frames of an utterance with a pause in it, which are also written for HTK."""
    export_model(model, folder)
    first, second, third, fourth = (model.lexicon.entries[word][0].phones for word in WORDS)
    frames = spoken(model, [*edge, *first, *second, "sil", *third, *fourth, *edge], np.random.default_rng(0))
    header = struct.pack(">iihh", len(frames), 100_000, 4 * frames.shape[1], 9)
    (folder / "u.usr").write_bytes(header + frames.astype(">f4").tobytes())
    (folder / "files.scp").write_text("u.usr\n" * 3)  # HERest wants three examples
    (folder / "words.mlf").write_text("\n".join(["#!MLF!#", '"*/u.lab"', *WORDS, ".\n"]), "utf-8")
    return frames


@needs_htk
@pytest.mark.parametrize("edge", [[], ["sil"]], ids=["speech at the ends", "silence at the ends"])
def test_hvite_finds_our_alignment(tmp_path, edge):
    model, folder = random_model(dimension=12), tmp_path / "htk"
    ours = align(model, export_with_utterance(model, folder, edge))
    run_from_readme(folder, "aligned.mlf")
    rows = first_labels(folder / "aligned.mlf")
    names, inner = safe_names(SYMBOLS), slice(len(edge), len(ours.phones) - len(edge))
    assert [parse_triphone(row[2]).phone for row in rows] == [names[SYMBOLS[phone]] for phone in ours.phones[inner]]
    assert [round(int(row[0]) / 100_000) for row in rows] == ours.boundaries[inner].tolist()
    assert [float(row[3]) for row in rows] == pytest.approx(ours.phone_scores[inner], abs=0.01)


@needs_htk
def test_hvite_recognises_what_we_do(tmp_path):
    model, folder = random_model(dimension=12), tmp_path / "htk"
    frames = export_with_utterance(model, folder, ["sil"])
    nodes = ["SENT-START", "!NULL", "!NULL", "SENT-END", *WORDS]
    arcs = [(0, 1), (2, 1), (2, 3), *((1, node) for node in range(4, 8)), *((node, 2) for node in range(4, 8))]
    lines = [f"N={len(nodes)} L={len(arcs)}", *(f"I={index} W={word}" for index, word in enumerate(nodes))]
    lines += [f"J={index} S={source} E={target}" for index, (source, target) in enumerate(arcs)]
    (folder / "network.slf").write_text("\n".join([*lines, ""]), "utf-8")
    run_from_readme(folder, "network.slf")
    (ours,) = GraphBuilder(model, model.lexicon.entries).build(word_loop(WORDS)).decode(frames, Pruning(30, 30))
    assert tuple(row[2] for row in first_labels(folder / "recognised.mlf")) == ours.words


@needs_htk
def test_what_herest_makes_of_an_export_comes_back(run, tmp_path):
    model, folder = random_model(dimension=12), tmp_path / "htk"
    frames = export_with_utterance(model, folder, ["sil"])
    run_from_readme(folder, "-i training.mlf")
    (folder / "next").mkdir()
    run_from_readme(folder, "HERest")
    back = import_back(run, folder, "--trees", folder / "trees", hmmdefs="next/hmmdefs")
    assert align(back, frames).score > align(model, frames).score
