"""`decode --lattices` and `asrport rescore`, on the synthetic toy language and on lattices in HVite's style."""

import gzip
import shutil

import pytest

# Words on nodes, which are out of order. "a čaj" scores -30 - 2 * 3 - 2, and "the" -33.5 - 2 * 2 - 1.
HVITE = """VERSION=1.0
UTTERANCE=data/one.mfc
lmscale=2.00 wdpenalty=-1.00
N=6 L=6
I=0 t=0.00 W=!NULL
I=1 t=0.90 W=!EXIT
I=2 t=0.20 W=a v=1
I=3 t=0.70 W=\\304\\215aj v=1
I=4 t=0.70 W=the v=1
I=5 t=0.80 W=sil v=1
J=0 S=0 E=2 a=-10.0 l=-1.0
J=1 S=2 E=3 a=-20.0 l=-2.0
J=2 S=0 E=4 a=-33.0 l=-2.0 r=-0.5
J=3 S=3 E=5 a=-5.0 l=0.0
J=4 S=4 E=5 a=-5.0 l=0.0
J=5 S=5 E=1 a=0.0 l=0.0
"""


def arpa(path, **words):
    lines = ["-99 <s>", "-1 </s>", *(f"{score} {word}" for word, score in words.items())]
    path.write_text("\n".join(["\\data\\", f"ngram 1={len(lines)}", "\\1-grams:", *lines, "\\end\\\n"]), "utf-8")
    return path


@pytest.fixture
def hvite(tmp_path):
    (tmp_path / "htk").mkdir()
    (tmp_path / "htk/one.lat").write_text(HVITE, "utf-8")
    return tmp_path / "htk"


@pytest.fixture(scope="module")
def decoded(run, toy_model, toy_test, toy_lm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rescore") / "lattices"
    return folder, run("decode", toy_model, toy_test.folder, "--lm", toy_lm, "--lattices", folder, "-j1").stdout


def test_rescore_prints_what_decode_printed(run, decoded, toy_lm, toy_test):
    folder, text = decoded
    assert {name: words for name, *words in map(str.split, text.splitlines())} == toy_test.words
    assert run("rescore", folder).stdout == run("rescore", folder, "--lm", toy_lm, "-j2").stdout == text
    oracle = run("rescore", folder, "--oracle", toy_test.folder / "text")
    assert oracle.stdout == text
    assert "oracle WER 0.00 %" in oracle.stderr


@pytest.mark.parametrize("options", [("--format", "ctm"), ("--nbest", "3")])
def test_other_formats_leave_the_same_lattices(run, decoded, toy_model, toy_test, toy_lm, tmp_path, options):
    folder = shutil.copytree(decoded[0], tmp_path / "again")
    run("decode", toy_model, toy_test.folder, "--lm", toy_lm, "--lattices", folder, *options, "-j1")
    assert run("rescore", folder).stdout == decoded[1]


def test_a_folder_of_other_lattices_is_left_alone(run, toy_model, toy_test, toy_lm, hvite):
    assert "left alone" in run("decode", toy_model, toy_test.folder, "--lm", toy_lm, "--lattices", hvite, code=1).stderr
    assert (hvite / "one.lat").read_text("utf-8") == HVITE


def test_weights_a_language_model_and_a_dictionary_change_htks_best_path(run, hvite, tmp_path):
    (tmp_path / "dict").write_text("sil [] sil\nthe [THE] dh ax\n")
    lexicon = "--lexicon", tmp_path / "dict"
    assert run("rescore", hvite).stdout == "one a čaj sil\n"
    assert run("rescore", hvite, "--word-penalty", "-2").stdout == "one the sil\n"
    assert run("rescore", hvite, "--lm-weight", "3", *lexicon).stdout == "one THE\n"
    assert run("rescore", hvite, "--lm", arpa(tmp_path / "lm", a=-1, čaj=-1, the=-1), *lexicon).stdout == "one THE\n"
    lacking = run("rescore", hvite, "--lm", arpa(tmp_path / "lm", a=-5, čaj=-5), *lexicon)
    assert lacking.stdout == "one a čaj\n"
    assert "lacks 1 of the lattices' words" in lacking.stderr
    assert "none of the lattices' words" in run("rescore", hvite, "--lm", arpa(tmp_path / "lm", x=-1), code=1).stderr


def test_the_oracle_is_the_closest_path(run, hvite, tmp_path):
    (tmp_path / "ref").write_text("one The end sil\n")
    oracle = run("rescore", hvite, "--oracle", tmp_path / "ref")
    assert oracle.stdout == "one the sil\n"
    assert "33.33 % (1 errors in 3 words)" in oracle.stderr


def test_a_bad_file_is_named_and_the_rest_are_rescored(run, hvite):
    (hvite / "two.lat.gz").write_bytes(gzip.compress(HVITE.encode("utf-16")))
    (hvite / "cut.lat").write_text(HVITE[:-30], "utf-8")
    (hvite / "loop.lat").write_text(HVITE.replace("S=4 E=5", "S=4 E=5\nJ=6 S=5 E=2").replace("L=6", "L=7"), "utf-8")
    result = run("rescore", hvite, "--strict", code=1)
    assert result.stdout == "one a čaj sil\ntwo a čaj sil\n"
    assert "promises 6 nodes and 6 links" in result.stderr
    assert "has a loop" in result.stderr
    (hvite / "empty").mkdir()
    assert "no .lat or .slf file" in run("rescore", hvite / "empty", code=1).stderr
