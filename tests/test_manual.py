"""The manual's shell examples run, on synthetic speech, and what it names and links to exists."""

import re
import shlex
import shutil
import tomllib
from pathlib import Path

import click
import numpy as np
import pytest
import soundfile
import synthetic
from asrport.cli.main import asrport

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
GUIDE = ROOT / "docs/for-linguists.md"
"""Its examples need corrections between them, so the tests of `transcribe` run them."""
ONLY_PARSED = {"--neural", "--scheduler", "--slurm"}
"""These need a download or a cluster."""


def examples(page):
    """Each line of a shell block, as the words of each command in its pipeline."""
    for block in re.findall(r"```sh\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        for line in block.splitlines():
            yield [shlex.split(part, comments=True) for part in line.split(" | ")]


def command_named(name):
    command = asrport.get_command(click.Context(asrport), name)
    assert command is not None, name
    return command


def write_folder(folder, count, seed, transcribed=True):
    folder.mkdir()
    rng = np.random.default_rng(seed)
    for number in range(count):
        words = [str(word) for word in rng.choice(synthetic.WORDS, 4)]
        soundfile.write(folder / f"{number}.wav", synthetic.say(words, rng)[0], synthetic.RATE)
        if transcribed:
            (folder / f"{number}.txt").write_text(" ".join(words), "utf-8")


@pytest.fixture(scope="module")
def users_files(tmp_path_factory, toy_model, toy_lm, run):
    """What the examples take a reader to have."""
    home = tmp_path_factory.mktemp("manual")
    write_folder(home / "recordings", 6, seed=1)
    write_folder(home / "new-recordings", 1, seed=2, transcribed=False)
    shutil.copy(home / "new-recordings/0.wav", home / "clip.wav")
    for seed, name in enumerate(("dev", "test", "sources/one", "sources/two")):
        synthetic.write_corpus(home / name, 3, seed)
    for name in ("spoken", "others"):
        synthetic.write_corpus(home / name, 3, seed=5, most_words=1)
    for name in ("lexicon.txt", "commands.txt"):
        shutil.copy(home / "test/lexicon.txt", home / name)
    for name in ("before.txt", "after.txt"):
        shutil.copy(home / "test/text", home / name)
    shutil.copy(toy_lm, home / "lm.arpa")
    shutil.copytree(toy_model, home / "trained")
    (home / "stories.txt").write_text("masi lu ume\nsali mela\n", "utf-8")
    (home / "my-spelling.txt").write_text("a → a\nʃ → ʃ\n", "utf-8")
    run("port", home / "recordings", "--seed", toy_model, "-o", home / "model")
    return home


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples(page)) and page != GUIDE], ids=lambda page: page.name
)
def test_the_examples_run(page, users_files, toy_model, run, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(users_files, tmp_path / "home"))
    monkeypatch.setattr("asrport.porting.seed.BUNDLED", toy_model)  # the bundled one is slow to borrow from
    if page.name == "scoring.md":
        run("transcribe", "model", "recordings", "-o", "drafts")
        shutil.copytree("drafts", "corrected")
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    for pipeline in examples(page):
        piped = None
        for program, *words in pipeline:
            if program == "asrport" and ONLY_PARSED.isdisjoint(words):
                words = [path for word in words for path in (sorted(Path().glob(word)) if "*" in word else [word])]
                piped = run(*words, stdin=piped).stdout
            elif program == "asrport":
                command_named(words[0]).make_context(words[0], words[1:])
            elif program == "arecord":
                piped = soundfile.read("clip.wav", dtype="<i2")[0].tobytes()
            elif program == "make":
                assert re.search(rf"^{words[0]}:", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)
            elif program == "pip":
                assert set(re.findall(r"\[(.*)\]", words[-1])[0].split(",")) <= set(extras)
            else:
                assert [program, *words[:2]] == ["python3", "-m", "venv"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_options_in_the_prose_exist(page):
    commands = {name: command_named(name) for name in asrport.list_commands(click.Context(asrport))}
    options = {
        name: {"--help", *(flag for one in command.params for flag in one.opts + one.secondary_opts)}
        for name, command in commands.items()
    }
    options["pip"] = {"--prefer-binary"}
    for quoted in re.findall(r"`([^`\n]+)`", page.read_text("utf-8")):
        first, *_ = words = quoted.removeprefix("asrport ").split()
        if first in options or first.startswith("--"):
            known = options.get(first) or set().union(*options.values())
            assert {word for word in words if word.startswith("--")} <= known, quoted


@pytest.mark.parametrize(
    "page", [*PAGES, *sorted(ROOT.glob("recipes/**/README.md"))], ids=lambda page: str(page.relative_to(ROOT))
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], path
