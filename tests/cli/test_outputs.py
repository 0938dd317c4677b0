"""No option of any command destroys a user's file."""

import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import click
import pytest
import synthetic
from asrport.cli.main import asrport
from asrport.cli.options import OUTPUT
from folders import contents

from asrport import Model
from asrport.formats import output_rule
from asrport.formats.output import write_text
from asrport.formats.receipts import cached_record, content_digest, read_receipts

ONLINE = "model data --held-out data --limit 1"
RUNS = {
    "accumulate": "model data",
    "adapt-map": "model data --iterations 1",
    "adapt-mllr": "model data --iterations 1",
    "adapt-online": ONLINE,
    "align": "model data --format mlf",
    "combine": "model model data --words data/lexicon.txt --nbest 2",
    "convert": "data --format txt",
    "decode": "model data --words data/lexicon.txt",
    "diarize": "data --format rttm",
    "export": "model",
    "find": "model data mela",
    "import": "htk/hmmdefs --list htk/tiedlist -C htk/config --lexicon htk/dict",
    "lexicon": "data --graphemes",
    "lm": "data",
    "map-phones": "data --seed model",
    "pdts": "model data",
    "pool": "data --context mono --lda 0 --no-sat",
    "port": "--lexicon data/lexicon.txt --seed model",
    "rescore": "lattices",
    "score": "data/text data/text",
    "split": ONLINE,
    "train": "data --context mono --lda 0 --no-sat --no-perturb",
    "transcribe": "model data --words data/lexicon.txt",
    "update": "model stats",
}
"""Each command that writes, without its outputs."""

COMMANDS = {name: asrport.get_command(None, name) for name in asrport.list_commands(None)}
OUTPUTS = {
    name: options
    for name, command in COMMANDS.items()
    if (options := [param.opts[-1] for param in command.params if param.type is OUTPUT])
}
SUFFIXES = {"--report": ".html", "--plot": ".svg"}


@pytest.fixture(scope="module")
def prepared(run, toy_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("outputs")
    synthetic.write_corpus(folder / "data", 6, seed=3)
    shutil.copytree(toy_model, folder / "model")
    run("accumulate", toy_model, folder / "data", "-o", folder / "stats")
    run("decode", toy_model, folder / "data", "--lattices", folder / "lattices")
    run("export", toy_model, "--htk", folder / "htk")
    return folder


@pytest.fixture
def here(prepared, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(prepared, tmp_path / "here"))
    return Path.cwd()


def arguments(name, **chosen):
    """With all of the command's outputs, under new names unless they are chosen."""
    options = [option for option in OUTPUTS[name] if option != "--plot" or find_spec("matplotlib")]
    targets = {option: f"new{option}{SUFFIXES.get(option, '')}" for option in options} | chosen
    return [name, *RUNS[name].split(), *(word for pair in targets.items() for word in pair)]


def test_every_option_that_writes_is_walked():
    assert OUTPUTS.keys() == RUNS.keys()
    for name, command in COMMANDS.items():
        for option in (param for param in command.params if isinstance(param, click.Option)):
            says_so = "-o" in option.opts or re.search(r"\b(write|draw|save|page)\b", option.help or "", re.IGNORECASE)
            if isinstance(option.type, click.Path) and says_so and (name, option.name) != ("features", "model"):
                assert option.type is OUTPUT, (name, option.opts)


@pytest.mark.parametrize(("name", "option"), [(name, option) for name in OUTPUTS for option in OUTPUTS[name]])
def test_a_users_file_is_refused_before_the_work(name, option, run, here):
    if option == "--plot":
        pytest.importorskip("matplotlib")
    own = Path("notes" + SUFFIXES.get(option, ".txt"))
    own.write_text("My field notes, day one.\nThe speaker was tired.\n")
    others = ["data/text", "data/wav.scp", "data/v0-000.wav"] * (option not in SUFFIXES)
    if name not in ("lexicon", "export", "import") and option not in SUFFIXES:
        others += ["data/lexicon.txt", "model/dict"]
    before = contents(here)
    for target in (own, *others):
        refused = run(*arguments(name, **{option: target}), code=1)
        assert re.search(rf"{re.escape(str(Path(target)))}: .*(left alone|is not a folder)", refused.stderr)
    assert contents(here) == before


@pytest.mark.parametrize("name", sorted(OUTPUTS.keys() - {"convert", "find", "transcribe"}))
def test_each_output_is_known_again_with_or_without_its_receipt(name, run, here, monkeypatch):
    claimed, claim = {}, output_rule.claim_target

    def spy(path, kind, inputs):
        claimed[path] = kind
        claim(path, kind, inputs)

    monkeypatch.setattr(output_rule, "claim_target", spy)
    run(*arguments(name))
    claimed.pop(Path("new--output.partial").resolve(), None)  # an online run's checkpoint, which is gone at its end
    assert set(claimed) == set(Path().glob("new*")) != set()
    for path, kind in claimed.items():
        assert content_digest(path, kind.name) in read_receipts(cached_record(path))[""]
        assert kind.resembles(path) and not kind.extras(path)


def test_a_path_that_was_not_claimed_is_not_replaced(run, here, monkeypatch):
    monkeypatch.setattr(output_rule, "claim_target", lambda *_: None)
    before = contents(here)
    assert "left alone" in run("lexicon", "data", "--graphemes", "-o", "data/text", code=1).stderr
    assert contents(here) == before


def test_a_look_alike_is_kept_and_our_own_is_not(run, here):
    decode = arguments("decode", **{"--output": "reference"})
    reference = shutil.copy("data/text", Path("reference")).read_bytes()
    assert "kept as reference.bak" in run(*decode).stderr
    assert "kept" not in run(*decode, "--format", "ctm").stderr
    Path("reference").write_text("v0-000 corrected\n")
    assert "kept as reference.2.bak" in run(*decode).stderr
    kept = {path.name: path.read_bytes() for path in here.glob("*.bak")}
    assert kept == {"reference.bak": reference, "reference.2.bak": b"v0-000 corrected\n"}


def test_a_lost_receipt_costs_no_copy_of_the_same_bytes(run, here, monkeypatch):
    run("lm", "data", "-o", "lm.gz")
    monkeypatch.setenv("ASRPORT_CACHE", str(here / "another"))
    assert "kept" not in run("lm", "data", "-o", "lm.gz").stderr
    assert not list(here.glob("*.bak"))


def test_inputs_lists_and_other_outputs_are_refused(run, here):
    run(*arguments("decode", **{"--output": "heard.mlf"}), "--format", "mlf")
    Path("link").hardlink_to("heard.mlf")
    Path("list").write_text("data/v0-000.wav\n")
    Path("timed.mlf").write_text('#!MLF!#\n"*/v0-000.lab"\n0 100000 lu\n.\n')
    before = contents(here)
    assert "is an input" in run(*arguments("decode", **{"--output": "link"}), "-I", "heard.mlf", code=1).stderr
    for target in ("list", "timed.mlf"):
        assert "left alone" in run(*arguments("decode", **{"--output": target}), code=1).stderr
    assert "two outputs" in run(*arguments("align", **{"--output": "x", "--scores": here / "x"}), code=1).stderr
    assert contents(here) == before


@pytest.mark.parametrize("transcript", ["tree/sound/a.txt", "tree/words/A.txt", "tree/b.lab"])
def test_a_transcript_that_could_be_a_lexicon_is_refused(transcript, run, here):
    write_text(Path(transcript), "lu ma\n")
    Path("tree/sound").mkdir(exist_ok=True)
    shutil.copy("data/v0-000.wav", "tree/sound/a.wav")
    assert "part of a corpus" in run("lexicon", "tree", "--graphemes", "-o", transcript, code=1).stderr


def test_a_lexicon_grows_in_place(run, here):
    for word in ("lu", "ma"):
        run("lexicon", "-", "--graphemes", *(["--lexicon", "own"] * (word == "ma")), "-o", "own", stdin=word)
    assert Path("own").read_text() == "lu l u\nma m a\n" and not list(here.glob("*.bak"))


def test_a_model_is_updated_in_place_and_an_edit_is_kept(run, here, caplog):
    model = Model.load("model")
    model.save("own")
    assert "kept" not in run("update", "own", "stats", "-o", "own").stderr
    with Path("own/config").open("a") as config:
        config.write("# my remark\n")
    edited = contents(Path("own"))
    model.save("own")
    assert "kept as own.bak" in caplog.text
    assert contents(Path("own.bak")) == edited and "my remark" not in Path("own/config").read_text()


def test_parameter_files_converted_in_place_are_kept(run, here):
    Path("plain").write_text("TARGETKIND = MFCC_0\n")
    Path("deltas").write_text("TARGETKIND = MFCC_0_D\n")
    Path("pairs").write_text("data/v0-000.wav a.mfc\n")
    for _ in range(2):
        run("features", "-C", "plain", "-S", "pairs")
    plain = Path("a.mfc").read_bytes()
    Path("pairs").write_text("a.mfc a.mfc\n")
    run("features", "-C", "deltas", "-S", "pairs")
    assert [path.read_bytes() for path in here.glob("*.bak")] == [plain] != [Path("a.mfc").read_bytes()]
