"""Character errors with spaces, punctuation inside tokens, case, and drafts that are cut differently."""

import json

import pytest
from elan_files import eaf, tier

CHARACTERS = ("--unit", "character")


@pytest.mark.parametrize(
    ("said", "heard", "options", "expected"),
    [
        ("wa ámi", "waa mi", (*CHARACTERS, "--spaces"), (6, 2)),
        ("wa ámi", "waámi", CHARACTERS, (5, 0)),
        ("¿Ari , mana?", "ari mana", (*CHARACTERS, "--spaces", "--strip-punctuation"), (8, 0)),
        ("你好，世界。", "你好世界", (*CHARACTERS, "--spaces", "--strip-punctuation"), (4, 0)),
        ("yes,no k'an 3,5", "yes no kan 3,5", ("--strip-punctuation",), (4, 1)),
        ("IŞIK İstanbul", "ışık istanbul", (), (2, 0)),
        ("IŞIK İyi", "ışıklar iyi", CHARACTERS, (7, 3)),
        ("Işık", "işık", CHARACTERS, (4, 1)),
        ("I met Yıldız", "i met yıldız", (), (3, 0)),
        ("ΟΔΟΣ", "οδος", CHARACTERS, (4, 0)),
    ],
)
def test_counts(run, tmp_path, said, heard, options, expected):
    (tmp_path / "ref").write_text(f"u {said}\n", encoding="utf-8")
    scores = json.loads(run("score", tmp_path / "ref", "-", "--json", *options, stdin=f"u {heard}\n").stdout)
    assert (scores["words"], scores["errors"]) == expected


def test_no_space_comes_before_an_opening_choice(run, tmp_path):
    (tmp_path / "ref").write_text("{ a / bb } c (u)\n")
    scores = json.loads(run("score", tmp_path / "ref", "-", "--json", *CHARACTERS, "--spaces", stdin="u bb c").stdout)
    assert (scores["words"], scores["errors"]) == (4, 0)


def test_a_draft_that_is_cut_elsewhere_is_compared_by_recording(run, tmp_path):
    files = {
        "ref/a": [("one two", 0, 2), ("three", 2, 3)],
        "hyp/a": [("one", 0, 1), ("two three", 1, 3)],
        "ref/b": [("four", 0, 1)],
        "hyp/b": [("", 0, 1)],
    }
    for name, rows in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.eaf").write_text(eaf(tier(name[:2] + "x", rows)))
    scores = json.loads(run("score", tmp_path / "ref", tmp_path / "hyp", "--tier", "rex", "--json").stdout)
    assert (scores["words"], scores["errors"], scores["deletions"]) == (4, 1, 1)
