"""PDTS, on frames whose dependence on context is known, and the command on the toy language."""

from dataclasses import replace

import drawn
import numpy as np
import pytest

from asrport.model.folder import load_model
from asrport.porting.specialisation import new_leaf_count, specialise
from asrport.training.schedule import Plan
from asrport.workers.threads import Workers

WORDS, DWELL, SHIFT = tuple("aiptm"), 8, 3.0


def leaf(model, state, *window):
    """The leaf of the middle phone, by walking its tree."""
    middle = len(window) // 2
    reference = model.phones[model.phone_index[window[middle]]].roots[state]
    while reference >= 0:
        node = model.trees.nodes[reference]
        question = model.trees.questions[node.question]
        reference = node.yes if window[middle + question.position] in question.phones else node.no
    return ~reference


def coloured(model, distance, colour):
    """Speech in which the first state of `a` is changed when `m` is `distance` phones before it."""
    dataset = drawn.draw(model, 300, words=WORDS, dwell=DWELL)
    for example in dataset.examples:
        place, frames = example.words.index("a"), drawn.own_frames(example)
        if place - example.words.index("m") == distance:
            own = slice(3 * DWELL * place, 3 * DWELL * place + DWELL)
            frames[own] = colour(frames[own])
    return dataset


@pytest.fixture(scope="module")
def model():
    return drawn.spread_model()


def test_the_first_split_finds_the_context_and_moves_the_leaves_apart(model):
    grown, _ = specialise(model, coloured(model, 1, lambda frames: frames + SHIFT), Plan(leaves=1), Workers(1))
    own, *others = (leaf(grown, 0, before, "a", "t") for before in "mipt")
    assert len(grown.mixtures) == len(model.mixtures) + 1
    assert len(set(others)) == 1
    apart = grown.mixtures.take([own]).means - grown.mixtures.take(others[:1]).means
    assert apart.mean() == pytest.approx(SHIFT, abs=0.5)


def test_entropy_finds_a_context_that_favours_one_density(model):
    parent = model.mixtures.take([leaf(model, 0, "a")])
    dataset = coloured(model, 1, lambda frames: parent.means[0])
    grown, _ = specialise(model, dataset, Plan(leaves=1, criterion="entropy"), Workers(1))
    own, other = (leaf(grown, 0, before, "a", "t") for before in "mp")
    assert own != other
    assert np.array_equal(grown.mixtures.take([own]).means, parent.means)


def test_quinphones_see_what_triphones_cannot(model):
    dataset = coloured(model, 2, lambda frames: frames + SHIFT)
    tri, quin = (specialise(model, dataset, Plan(width, leaves=1), Workers(1))[0] for width in (1, 2))
    assert tri.trees.width == 1
    assert leaf(quin, 0, *"mpati") != leaf(quin, 0, *"ipatm")


def test_no_old_split_is_undone(model):
    old, _ = specialise(model, coloured(model, 1, lambda frames: frames + SHIFT), Plan(leaves=1), Workers(1))
    new, _ = specialise(old, coloured(model, -1, lambda frames: frames + SHIFT), Plan(leaves=1), Workers(1))
    assert len({leaf(new, 0, *context) for context in ("mat", "tam", "tap")}) == 3
    assert leaf(new, 0, *"mat") == leaf(old, 0, *"mat")


def test_no_new_leaves_change_nothing(model):
    same, _ = specialise(model, drawn.draw(model, 10), Plan(leaves=0), Workers(1))
    assert same.trees.nodes == ()
    assert np.array_equal(same.mixtures.means, model.mixtures.means)


def test_leaves_grow_with_real_speech_and_not_with_its_copies(model):
    dataset = drawn.draw(model, 60)
    tripled = dataset.only(3 * dataset.examples)
    assert 0 < new_leaf_count(dataset) == new_leaf_count(replace(tripled, copies=3)) < new_leaf_count(tripled)


@pytest.mark.parametrize("options", [("--leaves", 0), ("--leaves", 6, "--criterion", "entropy", "--context", "quin")])
def test_the_command_adds_its_leaves_and_still_recognises(
    run, toy_model, toy_train, toy_test, toy_lm, tmp_path, options
):
    run("pdts", toy_model, toy_train.folder, "-o", tmp_path / "new", *options)
    new = load_model(tmp_path / "new")
    assert len(new.mixtures) == len(load_model(toy_model).mixtures) + options[1]
    assert ("PDTS by entropy" in new.history[-2], new.trees.width) == ((True, 2) if options[1] else (False, 1))
    lines = map(str.split, run("decode", tmp_path / "new", toy_test.folder, "--lm", toy_lm).stdout.splitlines())
    assert sum(toy_test.words[name] == words for name, *words in lines) >= 11


def test_the_command_asks_only_a_files_questions(run, toy_model, toy_train, tmp_path):
    (tmp_path / "questions.hed").write_text('QS "hiss" {s-*,ʃ-*}\n', "utf-8")
    options = ("--questions", tmp_path / "questions.hed", "--leaves", 5000)
    result = run("pdts", toy_model, toy_train.folder, "-o", tmp_path / "new", *options)
    old, new = (set(load_model(path).trees.questions) for path in (toy_model, tmp_path / "new"))
    assert [(question.position, question.phones) for question in new - old] == [(-1, {"s", "ʃ"})]
    assert "of 5000 new leaves" in result.stderr


def test_jobs_change_no_byte(run, toy_model, toy_train, tmp_path):
    for jobs in "12":
        run("pdts", toy_model, toy_train.folder, "-o", tmp_path / jobs, "-j", jobs)
    one, two = ({path.name: path.read_bytes() for path in (tmp_path / jobs).iterdir()} for jobs in "12")
    assert one == two
