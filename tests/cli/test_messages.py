"""Warnings on standard error: one for each cause, and none that can stop the work."""

import os
import shutil
import subprocess
import sys


def test_one_cause_gives_one_warning_and_every_utterance_is_named(run, toy_model, toy_test, tmp_path):
    folder = shutil.copytree(toy_test.folder, tmp_path / "corpus")
    lost = [f"lost{number}" for number in range(30)]
    with (folder / "wav.scp").open("a") as table:
        table.writelines(f"{name} {name}.wav\n" for name in lost)
        table.write("piped cat a.wav |\n")
    lines = run("features", "-C", toy_model / "config", folder, tmp_path / "out", "-q").stderr.splitlines()
    piped, first, others, total = lines
    assert "shell command" in piped and "lost0.wav: cannot be read" in first and "31 utterances left out" in total
    assert {"lost0", *others.rpartition(": ")[2].split(", ")} == set(lost)


def test_parameter_files_get_one_warning_for_their_lack_of_copies(run, toy_model, toy_test, tmp_path):
    run("features", "-C", toy_model / "config", toy_test.folder, tmp_path / "frames")
    result = run(
        "train", tmp_path / "frames", "--context", "mono", "--lda", 0, "--no-sat", "-o", tmp_path / "model", "-q"
    )
    [warning] = result.stderr.splitlines()
    assert "cannot be perturbed" in warning


def test_the_work_goes_on_when_the_reader_of_messages_has_left(toy_model, toy_test, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-c", "from asrport.cli.main import main; main()", "adapt-map", toy_model]
    result = subprocess.run([*command, toy_test.folder, "-o", tmp_path / "model"], stderr=writer, check=False)
    os.close(writer)
    assert result.returncode == 0 and (tmp_path / "model" / "model.toml").is_file()
