"""Pruning, on trees whose useful and useless questions are known."""

from dataclasses import replace

import drawn
import numpy as np
import pytest

from asrport.model.folder import load_model
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.trees import Node, Question, Trees
from asrport.porting.tree_pruning import Ties, find_ties
from asrport.workers.threads import Workers

WORDS, DWELL, SHIFT = tuple("aiptm"), 8, 2.0
BEFORE = "mpki"
"""The first state of `a` has a leaf after each of the first three, and one for the rest. No word has a `k`."""


def leaf(model, before):
    reference = model.phones[model.phone_index["a"]].roots[0]
    while reference >= 0:
        node = model.trees.nodes[reference]
        reference = node.yes if before in model.trees.questions[node.question].phones else node.no
    return ~reference


def groups(model):
    """The contexts that share a leaf."""
    return {"".join(one for one in BEFORE if leaf(model, one) == leaf(model, other)) for other in BEFORE}


@pytest.fixture(scope="module")
def monophones():
    return drawn.spread_model()


def branched(monophones, **shifts):
    """With the leaves of BEFORE, as copies whose means are shifted."""
    a, count = monophones.phones[monophones.phone_index["a"]], len(monophones.mixtures)
    own = monophones.mixtures.take([~a.roots[0]])
    copies = [replace(own, means=own.means + np.float32(shifts.get(name, 0))) for name in BEFORE[:3]]
    return replace(
        monophones,
        phones=tuple(replace(a, roots=(0, *a.roots[1:])) if one is a else one for one in monophones.phones),
        trees=Trees(
            tuple(Question(name, -1, frozenset(name)) for name in BEFORE[:3]),
            tuple(Node(n, ~(count + n), n + 1 if n < 2 else a.roots[0]) for n in range(3)),
        ),
        mixtures=Mixtures.joined([monophones.mixtures, *copies]),
    )


def speech(monophones, shifted_after):
    dataset = drawn.draw(monophones, 200, words=WORDS, dwell=DWELL)
    for example in dataset.examples:
        place, frames = example.words.index("a"), drawn.own_frames(example)
        if place and example.words[place - 1] in shifted_after:
            frames[3 * DWELL * place : 3 * DWELL * place + DWELL] += SHIFT
    return dataset


def pruned(model, dataset, fewer):
    return find_ties(model, dataset, Workers(1), len(model.mixtures) - fewer).applied(model)


@pytest.mark.parametrize(
    ("shifted_after", "expected"), [("m", {"m", "pki"}), ("p", {"p", "mki"}), ("mp", {"mp", "ki"})]
)
def test_the_speech_chooses_the_distinction_that_stays(monophones, shifted_after, expected):
    assert groups(pruned(branched(monophones), speech(monophones, shifted_after), 2)) == expected


def test_a_distinction_of_the_seed_goes_if_the_speech_lacks_it(monophones):
    assert groups(pruned(branched(monophones, m=1), speech(monophones, "p"), 2)) == {"p", "mki"}


def test_an_unheard_context_joins_the_leaf_that_it_sounds_like(monophones):
    assert groups(pruned(branched(monophones, m=SHIFT, k=SHIFT), speech(monophones, "m"), 2)) == {"mk", "pi"}


def test_an_unheard_context_that_sounds_like_no_other_keeps_its_leaf(monophones):
    model = branched(monophones, k=SHIFT)
    new = pruned(model, speech(monophones, ""), 2)
    assert groups(new) == {"k", "mpi"}
    assert np.array_equal(new.mixtures.take([leaf(new, "k")]).means, model.mixtures.take([leaf(model, "k")]).means)


def test_the_most_pruning_leaves_monophones_and_no_questions(monophones):
    model = branched(monophones)
    new = pruned(model, speech(monophones, "m"), len(model.mixtures))
    assert new.trees.nodes == ()
    assert [phone.roots for phone in new.phones] == [phone.roots for phone in monophones.phones]


def test_phones_that_share_a_tree_are_never_tied_together(monophones):
    a, e = (monophones.phones[monophones.phone_index[name]] for name in "ae")
    phones = tuple(replace(one, roots=(0, *one.roots[1:])) if one in (a, e) else one for one in monophones.phones)
    trees = Trees((Question("is a", 0, frozenset("a")),), (Node(0, a.roots[0], e.roots[0]),))
    model = replace(monophones, phones=phones, trees=trees)
    assert pruned(model, speech(monophones, ""), 10).trees == trees


def test_copies_of_the_speech_count_once(monophones):
    model, dataset = branched(monophones), speech(monophones, "m")
    tripled = replace(dataset.only(3 * dataset.examples), copies=3)
    once, thrice = (find_ties(model, own, Workers(1)) for own in (dataset, tripled))
    assert thrice.frames == pytest.approx(once.frames)


def test_a_tied_leaf_has_the_mean_and_variance_of_its_members_by_their_frames(monophones):
    model, count = branched(monophones, m=1, p=-1), len(monophones.mixtures)
    frames = np.concatenate([np.ones(count), [3e6, 1e6, 1]])
    new = Ties(np.array([*range(count), count, count, count + 1]), frames).applied(model)
    tied, own = new.mixtures.take([leaf(new, "m")]), model.mixtures.take([leaf(model, "i")])
    assert len(tied.weights) == len(own.weights)
    for (mean, variance), before in zip(moments(tied), moments(own), strict=True):
        assert (mean, variance) == pytest.approx((before[0] + 0.5, before[1] + 0.75), abs=1e-3)


def moments(mixture):
    mean = mixture.weights @ mixture.means
    return zip(mean, mixture.weights @ (mixture.variances + mixture.means**2) - mean**2, strict=True)


def test_port_and_pdts_prune_the_bundled_seed_and_still_recognise(run, toy_train, toy_test, toy_lm, tmp_path):
    lexicon = ("--lexicon", toy_train.folder / "lexicon.txt")
    run("port", toy_train.folder, *lexicon, "-o", tmp_path / "pruned")
    run("port", toy_train.folder, *lexicon, "--no-prune", "-o", tmp_path / "whole")
    run("pdts", tmp_path / "whole", toy_train.folder, "--prune", "-o", tmp_path / "later")
    whole = load_model(tmp_path / "whole")
    for name in ("pruned", "later"):
        assert len(load_model(tmp_path / name).mixtures) < len(whole.mixtures) / 2
        lines = map(str.split, run("decode", tmp_path / name, toy_test.folder, "--lm", toy_lm).stdout.splitlines())
        assert sum(toy_test.words[name] == words for name, *words in lines) >= 11
