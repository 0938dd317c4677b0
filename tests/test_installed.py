"""The package as it is installed, run in a process of its own from an empty folder. Each wheel must pass this."""

import os
import subprocess
import sys
from importlib.resources import files

import pytest
import synthetic


def asrport(*arguments, cwd=None, **variables):
    command = [sys.executable, "-P", "-c", "from asrport.cli.main import main; main()", *arguments]
    result = subprocess.run(command, cwd=cwd, env=os.environ | variables, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_the_bundled_seed_ports_aligns_and_decodes(tmp_path):
    corpus = synthetic.write_corpus(tmp_path / "speech", 8, seed=3, voices=(1.0,), most_words=1)
    asrport("port", "speech", "-o", "model", cwd=tmp_path)
    asrport("align", "model", "speech", "-o", "grids", cwd=tmp_path)
    heard = asrport("decode", "model", "speech", "--words", "speech/lexicon.txt", cwd=tmp_path)
    assert len(list((tmp_path / "grids").glob("*.TextGrid"))) == 8
    assert {line.split()[0]: line.split()[1:] for line in heard.splitlines()} == corpus.words


def test_types_are_shipped():
    assert (files("asrport") / "py.typed").is_file()
    assert (files("asrport._native") / "search.pyi").is_file()


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_shells_complete_commands(shell):
    word = "ali" if shell == "fish" else "1"
    assert "align" in asrport(_ASRPORT_COMPLETE=f"{shell}_complete", COMP_WORDS="asrport ali", COMP_CWORD=word)
