"""Tables of systems by test sets, the forms of output, and the warnings about rates that cannot be meant."""

import csv
import json
import re
from pathlib import Path

import pytest

TABLE = ("score", "{set}.ref", "old/{set}", "new/{set}", "--set", "dev", "--set", "eval")
NAMES = ("--name", "old", "--name", "new")


@pytest.fixture(autouse=True)
def experiment(tmp_path, monkeypatch):
    """Twenty one-word utterances in each set, of which each system gets a known number wrong."""
    monkeypatch.chdir(tmp_path)
    for name, wrong in {"dev.ref": 0, "eval.ref": 0, "old/dev": 16, "old/eval": 5, "new/dev": 2, "new/eval": 4}.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("".join(f"u{n} {'no' if n < wrong else 'go'}\n" for n in range(20)))


def test_the_text_ends_in_systems_by_sets(run):
    lines = run(*TABLE, *NAMES).stdout.splitlines()
    assert [line.split() for line in lines[-3:]] == [
        ["WER", "%", "dev", "eval"],
        ["old", "80.00", "25.00"],
        ["new", "10.00", "20.00"],
    ]


def test_tsv_has_a_row_for_each_cell_and_a_test_for_each_pair(run):
    for _ in range(2):
        run(*TABLE, *NAMES, "--against", "all", "-o", "table.tsv")
    rows = {
        (r["system"], r["set"]): r for r in csv.DictReader(Path("table.tsv").read_text().splitlines(), delimiter="\t")
    }
    assert [float(row["wer"]) for row in rows.values()] == [80, 10, 25, 20]
    assert float(rows["new", "dev"]["difference_vs_old"]) == -float(rows["old", "dev"]["difference_vs_new"]) == -70
    # The sign test: 14 utterances that all favour one system, and a single one.
    assert float(rows["new", "dev"]["p_value_vs_old"]) == pytest.approx(2 / 2**14, abs=5e-4)
    assert float(rows["new", "eval"]["p_value_vs_old"]) == 1
    assert not list(Path().glob("*.bak"))


def test_json_names_each_cell_and_any_baseline(run):
    cells = json.loads(run(*TABLE, *NAMES, "--against", "new", "--json").stdout)
    assert [(c["system"], c["set"], c["hypothesis"]) for c in cells[1:3]] == [
        ("new", "dev", str(Path("new/dev"))),
        ("old", "eval", str(Path("old/eval"))),
    ]
    assert [list(cell.get("against", ())) for cell in cells] == [["new"], [], ["new"], []]


def test_no_transcript_is_written_over(run):
    before = Path("old/dev").read_text()
    assert "left alone" in run(*TABLE, "-o", "old/dev", code=1).stderr
    assert Path("old/dev").read_text() == before


@pytest.mark.parametrize("options", [("--name", "old"), ("--against", "third"), ("--collar", "1"), ("new/dev",)])
def test_options_that_cannot_be_meant_are_refused(run, options):
    run(*TABLE, *options, code=2)


def test_strict_writes_the_scores_and_then_fails(run):
    run(*TABLE, "--strict")
    Path("new/eval").write_text("u0 go\n")
    assert "19 missing" in run(*TABLE, "--strict", "-o", "scores.json", code=1).stderr
    assert json.loads(Path("scores.json").read_text())[-1]["wer"] == 95


def test_the_confusion_matrix_holds_every_token(run):
    Path("ref").write_text("u1 a b c\nu2 a\nu3 b\n")
    Path("hyp").write_text("u1 a c c\nu2\nu3 b a\n")
    rows = [line.split("\t") for line in run("score", "ref", "hyp", "-p", "--format", "tsv").stdout.splitlines()]
    expected = "reference a b c (del)", "a 1 0 0 1", "b 0 1 1 0", "c 0 0 1 0", "(ins) 1 0 0 0"
    assert rows == [line.split() for line in expected]


def test_hresults_lines(run):
    assert run("score", "dev.ref", "new/dev", "--format", "htk").stdout == (
        "SENT: %Correct=90.00 [H=18, S=2, N=20]\nWORD: %Corr=90.00, Acc=90.00 [H=18, D=0, S=2, I=0, N=20]\n"
    )


SAID = "u1 we can't stay\nu2 come back soon\nu3 they said nothing\n"


@pytest.mark.parametrize(
    ("reference", "hypothesis", "cause", "remedy"),
    [
        (SAID, SAID.replace("'", "’"), "apostrophe", ["--strip-punctuation"]),
        (SAID.replace("\n", ".\n"), SAID, "punctuation", ["--strip-punctuation"]),
        (SAID, SAID.replace("\n", " !EXIT\n"), "markers", ["--ignore", "!exit"]),
        ("u1 a b c\n", "u1 a+b a-b+c b-c\n", "context", ["--strip-contexts"]),
        ("u1 come back\n", "u1 k ʌ m b æ k\n", "phones or letters", None),
        ("u1 今天天气很好我们出去\n", "u1 今天天气很好我们回去\n", "no spaces", ["--unit", "character"]),
        ("we stay\ncome back\n", "we stay\ncome back\n", "its id", ["--ref-format", "lines", "--hyp-format", "lines"]),
        (SAID, SAID.replace("\n", " -412.5\n"), "extra column", None),
        (SAID, re.sub(r"(u\d) ", r"\1 eva ", SAID), "extra column", None),
        (SAID, "u1\nu2\nu3\n", "empty", None),
    ],
)
def test_a_rate_that_cannot_be_meant_has_its_cause_named(run, reference, hypothesis, cause, remedy):
    Path("ref").write_text(reference, encoding="utf-8")
    Path("hyp").write_text(hypothesis, encoding="utf-8")
    warning, error = run("score", "ref", "hyp", "--strict", code=1).stderr.splitlines()
    assert cause in warning
    assert "in doubt" in error
    if remedy:
        assert remedy[0] in warning
        assert run("score", "ref", "hyp", "--strict", *remedy).stderr == ""


def test_ordinary_errors_get_no_warning(run):
    Path("ref").write_text(SAID)
    assert run("score", "ref", "-", stdin="u1 we cant stay a\nu2 calm bag\nu3 day set no thing\n").stderr == ""


def test_a_few_poor_hypotheses_are_not_taken_for_an_extra_column(run):
    Path("ref").write_text("u1 a b c d\nu2 a c b d\nu3 b a c d\n")
    Path("hyp").write_text("u1 p q c r s\nu2 t c u v w\nu3 x y a z k\n")
    assert "extra column" not in run("score", "ref", "hyp").stderr
