"""The public Python names."""

import re
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
import synthetic
from folders import contents

import asrport
from asrport.search.graph import GraphBuilder

PAGE = Path(__file__).resolve().parents[2] / "docs" / "python.md"


@pytest.fixture(scope="module")
def recogniser(toy_model, toy_lm):
    return asrport.Recogniser(toy_model, lm=toy_lm)


@pytest.fixture(scope="module")
def clips(toy_test):
    return [toy_test.folder / f"{name}.wav" for name in sorted(toy_test.words)]


def test_every_example_on_the_page_runs(tmp_path, monkeypatch, toy_lm):
    monkeypatch.chdir(tmp_path)
    corpus = synthetic.write_corpus(Path("recordings"), 15, seed=3)
    Path("lexicon.txt").write_text((corpus.folder / "lexicon.txt").read_text("utf-8") + "open\tl u\n", "utf-8")
    Path("words.txt").write_text("open\nmasi\n")
    shutil.copy(toy_lm, "lm.arpa")
    for name, words in (("story", ["masi", "ume", "sali"]), ("command", ["lu"])):
        soundfile.write(f"{name}.wav", synthetic.say(words, np.random.default_rng(0))[0], synthetic.RATE)
    page, names = PAGE.read_text("utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert names["commands"].recognise("command.wav", speaker="anna").text == "open"
    assert all(name in page for name in asrport.__all__ if name not in ("Word", "__version__"))


def test_a_program_starts_light_and_hears_nothing_from_us(toy_model, toy_test, tmp_path):
    corpus = shutil.copytree(toy_test.folder, tmp_path / "corpus")
    (corpus / "v0-000.wav").write_bytes(b"not sound")
    script = "import sys, asrport; assert 'numpy' not in sys.modules\n"
    script += "assert list(asrport.align(*sys.argv[1:]).left_out) == ['v0-000']"
    done = subprocess.run([sys.executable, "-c", script, toy_model, corpus], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


def test_port_gives_the_commands_bytes(run, toy_test, toy_model, tmp_path):
    run("port", toy_test.folder, "--seed", toy_model, "-o", tmp_path / "command")
    asrport.port(str(toy_test.folder), seed=asrport.Model.load(toy_model)).save(tmp_path / "program")
    assert contents(tmp_path / "program") == contents(tmp_path / "command")


def test_words_times_and_confidences_are_the_commands(run, recogniser, toy_model, toy_lm, clips):
    lines = run("decode", toy_model, clips[0], "--lm", toy_lm, "--format", "ctm").stdout.splitlines()
    words = recogniser.recognise(clips[0]).words
    assert [word.text for word in words] == [line.split()[4] for line in lines] != []
    numbers = [[float(line.split()[column]) for column in (2, 3, 5)] for line in lines]
    assert np.allclose([(word.start, word.end - word.start, word.confidence) for word in words], numbers, atol=0.006)


def test_alignments_lie_near_the_true_times(toy_model, toy_test):
    aligned = asrport.align(toy_model, toy_test.folder)
    assert [one.id for one in aligned] == sorted(toy_test.words)
    found = [phone for one in aligned for word in one.words for phone in word.phones]
    true = [phone for one in aligned for phone in toy_test.phones[one.id]]
    assert [phone.text for phone in found] == [name for name, _, _ in true]
    assert np.mean([abs(phone.start - start) for phone, (_, start, _) in zip(found, true, strict=True)]) < 0.02


@pytest.mark.parametrize(
    ("form", "rate"),
    [
        (lambda x: x.astype(np.float32), 16000),
        (lambda x: (x * 2**15).astype(np.int16), 16000),
        (lambda x: (x * 2**31).astype(np.int32), 16000),
        (lambda x: (x * 2**15 + 2**15).astype(np.uint16), 16000),
        (lambda x: (x * 2**15).astype(int).tolist(), 16000),
        (lambda x: x * 2**15, 16000.0),
        (lambda x: np.column_stack([x, x]), 16000),
        (lambda x: np.stack([x, x]), 16000),
        (lambda x: soxr.resample(x, 16000, 44100), 44100),
    ],
)
def test_samples_of_any_usual_form(recogniser, toy_test, clips, form, rate):
    assert recogniser.recognise(form(soundfile.read(clips[1])[0]), rate).text.split() == toy_test.words[clips[1].stem]


@pytest.mark.parametrize(
    ("audio", "rate", "cause"),
    [
        (np.zeros(8000), None, "rate"),
        (np.zeros(0), 16000, "no samples"),
        (np.zeros(10), 16000, "too short"),
        (np.full(8000, np.nan), 16000, "NaN"),
        (np.zeros((2, 2, 8000)), 16000, "shape"),
        (b"RIFF", 16000, "type"),
        ("nowhere.wav", None, "nowhere.wav"),
    ],
)
def test_bad_audio_is_an_input_error(recogniser, audio, rate, cause):
    with pytest.raises(asrport.InputError, match=cause):
        recogniser.recognise(audio, rate)


def test_an_error_has_the_commands_message(run, toy_model, tmp_path):
    with pytest.raises(asrport.InputError) as raised:
        asrport.align(toy_model, tmp_path / "nowhere")
    assert run("align", toy_model, tmp_path / "nowhere", "-o", tmp_path, code=1).stderr == f"Error: {raised.value}\n"


def test_threads_get_the_same_results_from_one_graph(recogniser, clips, monkeypatch):
    alone, build, ngrams = [recogniser.recognise(clip) for clip in clips], GraphBuilder.build, []
    monkeypatch.setattr(GraphBuilder, "build", lambda *given: ngrams.extend(given[2:]) or build(*given))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(recogniser.recognise, clips * 2)) == alone * 2
    assert not ngrams


def test_learning_is_the_commands_and_goes_on_from_a_folder(run, toy_model, toy_lm, toy_test, clips, tmp_path):
    run("adapt-online", toy_model, toy_test.folder, "--lm", toy_lm, "-o", tmp_path / "command")
    start = toy_model
    for part in (clips[:5], clips[5:]):
        recogniser = asrport.Recogniser(start, lm=toy_lm)
        for clip in part:
            recogniser.recognise(clip, speaker=clip.stem[:2])
            recogniser.learn(clip, " ".join(toy_test.words[clip.stem]), speaker=clip.stem[:2])
        recogniser.save(start := tmp_path / "program")
    assert contents(tmp_path / "program") == contents(tmp_path / "command")
    with pytest.raises(asrport.InputError, match="lacks xyz"):
        recogniser.learn(clips[0], "xyz")


def test_lessons_and_searches_may_overlap(toy_model, toy_lm, toy_test, clips):
    recogniser = asrport.Recogniser(toy_model, lm=toy_lm)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda clip: recogniser.learn(clip) or recogniser.recognise(clip), clips))
    assert asrport.score(toy_test.folder, results).wer < 10
    assert recogniser.model.history[-1].endswith(f"of {len(clips)} utterances")


def test_scores_pair_by_id_or_by_order():
    found = asrport.score({"a": "x y", "b": "z"}, {"a": "x w w", "c": "q"})
    assert (found.correct, found.substitutions, found.deletions, found.insertions) == (1, 1, 1, 2)
    assert (found.missing, found.extra, found.utterances["a"].wer) == (("b",), ("c",), 100)
    assert asrport.score(["abcd"], ["abed"], unit="character").wer == 25
    with pytest.raises(asrport.InputError, match="2 references but 1"):
        asrport.score(["a", "b"], ["a"])
