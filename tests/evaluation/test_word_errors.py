"""The edit kernel against a NumPy twin and sclite."""

import math
import random
import re
import shutil
import subprocess
from array import array

import numpy as np
import pytest
from error_counts import count_errors
from hypothesis import given
from hypothesis import strategies as st

from asrport._native.edit import edit_script
from asrport.errors import InputError
from asrport.evaluation.word_errors import WEIGHTS, Counts, EditAligner, align_words, count_script
from asrport.formats.annotation.trn import parse_words

sentences = st.lists(st.sampled_from("abc"), max_size=25)


def twin(reference, hypothesis, weights):
    cost = weights.gap * np.add.outer(np.arange(len(reference) + 1), np.arange(len(hypothesis) + 1))

    def moves(i, j):
        same = i and j and reference[i - 1] == hypothesis[j - 1]
        pair = [(cost[i - 1, j - 1] + weights.substitution * (not same), "C" if same else "S")] if i and j else []
        gaps = [(cost[i, j - 1] + weights.gap, "I")] * (j > 0) + [(cost[i - 1, j] + weights.gap, "D")] * (i > 0)
        return min(pair + (gaps[::-1] if weights.deletion_wins_ties else gaps), key=lambda move: move[0])

    for i, j in list(np.ndindex(cost.shape))[1:]:
        cost[i, j] = moves(i, j)[0]
    script, i, j = "", len(reference), len(hypothesis)
    while i or j:
        script = moves(i, j)[1] + script
        i, j = i - (script[0] != "I"), j - (script[0] != "D")
    return script


def random_line(rng, words, depth=0):
    def item():
        if depth < 2 and rng.random() < 0.2:
            return "{ " + " / ".join(random_line(rng, words, depth + 1) or "@" for _ in range(rng.randint(2, 3))) + " }"
        return rng.choice(words)

    return " ".join(item() for _ in range(rng.randint(0, 2 if depth else 10)))


@pytest.mark.parametrize("weights", WEIGHTS)
@given(reference=sentences, hypothesis=sentences)
def test_script_equals_the_twin(weights, reference, hypothesis):
    assert EditAligner(weights).script(reference, hypothesis) == twin(reference, hypothesis, WEIGHTS[weights])


@given(sentences, sentences)
def test_pairs_spell_both_sides_and_agree_with_the_counts(reference, hypothesis):
    pairs = align_words(reference, hypothesis)
    assert [said for said, _ in pairs if said] == reference
    assert [heard for _, heard in pairs if heard] == hypothesis
    assert sum(said != heard for said, heard in pairs) == count_errors(reference, hypothesis).errors


def test_counts_add_and_give_rates():
    total = count_errors(["a", "b", "c"], ["A", "b"]) + count_errors([], ["x"])
    assert (total, total.words, total.wer) == (Counts(1, 1, 1, 1), 3, 100)
    assert (Counts().wer, Counts(insertions=1).wer) == (0, math.inf)


@pytest.mark.parametrize("with_choices", [False, True])
@pytest.mark.parametrize("most_cells", [1, 300, 5000])
def test_filling_the_table_in_stretches_changes_nothing(most_cells, with_choices):
    rng = random.Random(most_cells)
    codes = {"{": -1, "/": -2, "}": -3, "@": -4, "a": 0, "b": 2, "c": 4}
    for _ in range(10):
        lines = (" ".join(random_line(rng, "abc") for _ in range(20)).split() for _ in range(2))
        sides = [array("i", [codes[word] for word in line if with_choices or word.isalpha()]) for line in lines]
        assert edit_script(*sides, 4, 3, 2, False, most_cells=most_cells) == edit_script(*sides, 4, 3, 2, False)


def garbled(rng, words, vocabulary, rate):
    """With errors at this rate, and then a few passages dropped, repeated, moved or made up."""
    heard = []
    for word in words:
        other = rng.choice(vocabulary)
        heard += rng.choice([[other], [], [word, other]]) if rng.random() < rate else [word]
    for _ in range(rng.randrange(3)):
        start, length, place = rng.randint(0, len(heard)), rng.randrange(30), rng.randint(0, len(heard))
        passage = heard[start : start + length] if rng.random() < 0.7 else rng.choices(vocabulary, k=length)
        del heard[start : start + length * rng.randrange(2)]
        heard[place:place] = passage * rng.randrange(2)
    return heard


@pytest.mark.parametrize("weights", WEIGHTS.values(), ids=WEIGHTS)
@pytest.mark.parametrize("size", [2, 5, 30, 1000])
def test_a_band_gives_the_script_of_the_whole_table(weights, size):
    """The margins are so narrow that the first path is often not the best, and the proof has to notice."""
    rng, vocabulary = random.Random(size), range(0, 2 * size, 2)
    for _ in range(400):
        said = rng.choices(vocabulary, k=rng.randrange(150)) * rng.choice([1, 1, 3])
        sides = array("i", said), array("i", garbled(rng, said, vocabulary, rng.choice([0, 0.05, 0.2, 0.5])))
        banded = edit_script(*sides, *weights, most_cells=rng.choice([0, 500]), margin=rng.choice([1, 2, 6]))
        assert banded == edit_script(*sides, *weights)


@pytest.mark.parametrize("tokens", [[-1, 0], [-3], [0, -2], [-1, -9, -3]])
def test_the_kernel_refuses_stray_marks(tokens):
    with pytest.raises(ValueError, match=r"mark|closed"):
        edit_script(array("i", tokens), array("i"), 4, 3, 2, False)


def test_an_absurdly_long_utterance_is_refused():
    with pytest.raises(InputError, match="too many for one utterance"):
        count_errors(["a"] * 400_000, ["a"] * 400_000)


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs sclite")
@pytest.mark.parametrize("flags", [[], ["-D", "-F"]])
def test_random_alternatives_are_counted_as_sclite_counts_them(tmp_path, flags):
    rng, words = random.Random(1), ["a", "b", "B", "ab", "(a)", "a-", "-b"]
    lines = {name: [random_line(rng, words) for _ in range(400)] for name in ("ref", "hyp")}
    for name, side in lines.items():
        (tmp_path / name).write_text("".join(f"{line} (s-{n})\n" for n, line in enumerate(side)))
    command = ["sctk", "sclite", "-r", "ref", "-h", "hyp", "-i", "rm", "-o", "pra", "stdout", *flags]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    theirs = [Counts(*map(int, found.split())) for found in re.findall(r"#I\) (.*)", printed)]
    aligner = EditAligner(fold_case=True, optional_words=bool(flags), fragments=bool(flags))
    parsed = ([parse_words(line, tmp_path, 1) for line in side] for side in lines.values())
    assert [count_script(script) for script in map(aligner.script, *parsed)] == theirs
