"""Every kind of output, given to every kind of input: it is right there, or the command warns or stops and names it."""

import shutil

import pytest
import synthetic
from asrport.cli.main import asrport
from click.testing import CliRunner

OUTPUTS = {
    "frames": "features -C model/config speech frames",
    "htk-frames": "features --model model speech htk-frames",
    "lexicon": "lexicon speech/lexicon.txt -o lexicon",
    "ngram": "lm speech -o ngram",
    "phone-ngram": "lm frames --phones --lexicon lexicon -o phone-ngram",
    "mapping": "map-phones --seed model --lexicon lexicon -o mapping",
    "statistics": "accumulate model frames -o statistics",
    "updated": "update model statistics -o updated",
    "moved": "adapt-mllr model frames --iterations 1 --map -o moved",
    "specialised": "pdts model frames -o specialised",
    "transforms": "adapt-mllr model frames --iterations 1 --per-speaker -o transforms",
    "export": "export model --htk export",
    "imported": "import export/hmmdefs --list export/tiedlist -C export/config --lexicon export/dict -o imported",
    "online": "adapt-online model frames --reject 0 -o learnt",
    "learnt": "split learnt frames --threshold 1000 -o learnt",
    "heard": "decode model frames -o heard",
    "heard-trn": "decode model frames --format trn -o heard-trn",
    "heard-mlf": "decode model frames --format mlf -o heard-mlf",
    "heard-ctm": "decode model frames --format ctm -o heard-ctm",
    "heard-phones": "decode model frames --phones -o heard-phones",
    "lattices": "decode model frames --lattices lattices",
    "rescored": "rescore lattices --lm ngram -o rescored",
    "nbest": "decode model frames --nbest 3 -o nbest",
    "aligned-mlf": "align model frames --format mlf -o aligned-mlf",
    "aligned-ctm": "align model frames --format ctm -o aligned-ctm",
    "grids": "align model frames -o grids",
    "weights": "combine model updated frames --lm ngram --nbest 3 -o weights",
}
"""Each output's name, and the command that writes or prints it."""

CORPORA = "speech frames htk-frames grids"
RESULTS = "heard-trn heard-mlf heard-ctm nbest online aligned-mlf aligned-ctm"
INPUTS = {
    "decode {} speech": "model updated moved specialised imported learnt",
    "decode model {}": "speech frames",
    "decode model speech --lexicon {}": "speech/lexicon.txt lexicon",
    "decode model speech --lm {}": "ngram",
    "decode model speech --phones --lm {}": "phone-ngram",
    "decode model speech --grammar {}": "",
    "decode model speech --transforms {}": "transforms",
    "decode model -S {}": "",
    "accumulate model speech -I {} -o OUT": "aligned-mlf heard-mlf",
    "accumulate model speech --labels {} -o OUT": "aligned-mlf aligned-ctm grids heard-mlf heard-ctm",
    "rescore {}": "lattices",
    "update model {} -o OUT": "statistics",
    "map-phones --seed model --lexicon lexicon --mapping {}": "mapping",
    "combine model updated frames --lm ngram --nbest 3 --weights {}": "weights",
    "features -C {} speech OUT": "model/config",
    "lm {}": f"{CORPORA} {RESULTS}",
    "score speech {}": f"{CORPORA} {RESULTS} heard rescored",
    "score {} heard": f"{CORPORA} {RESULTS} heard rescored",
}
"""Each place for an input, and what fits there. All that fits gives the same result."""

PLAIN_TEXT = {("lm {}", "lexicon"), ("lm {}", "mapping"), ("lm {}", "weights")}
"""These pass for sentences."""


@pytest.fixture(scope="module")
def home(tmp_path_factory, run, toy_model):
    folder = tmp_path_factory.mktemp("pairs")
    synthetic.write_corpus(folder / "speech", 3, seed=2)
    shutil.copytree(toy_model, folder / "model")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name, line in OUTPUTS.items():
            printed = run(*line.split()).stdout
            if not (folder / name).exists():
                (folder / name).write_text(printed, "utf-8")
    return folder


@pytest.mark.parametrize("line", INPUTS)
def test_an_output_is_right_as_an_input_or_the_mismatch_is_named(line, home, tmp_path, monkeypatch):
    monkeypatch.chdir(home)
    fitting, printed, unnoticed = INPUTS[line].split(), set(), {}
    for number, name in enumerate(dict.fromkeys([*fitting, *OUTPUTS])):
        words = [str(tmp_path / str(number)) if word == "OUT" else word.format(name) for word in line.split()]
        result = CliRunner().invoke(asrport, [*words, "-q"], catch_exceptions=False)
        if name in fitting:
            assert (result.exit_code, result.stderr) == (0, ""), name
            printed.add(result.stdout)
        elif (line, name) not in PLAIN_TEXT:
            is_named = name in result.stderr or "none of its ids" in result.stderr
            if not (is_named if result.exit_code else "Warning" in result.stderr):
                unnoticed[name] = result.stderr
    assert not unnoticed
    assert len(printed) <= 1
