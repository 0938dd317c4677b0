"""Streams, `asrport listen` and rejection, on synthetic speech."""

import json
import os
import re
import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr
import synthetic
from synthetic import RATE

import asrport
from asrport.formats.audio import live

COMMANDS = ["masi", "ʃema", "sali", "iʃu"]


def spoken(*utterances, seed=0):
    """Return int16 samples of the utterances, with a second of faint noise around each, and the time at each's end."""
    rng, parts, ends = np.random.default_rng(seed), [], []
    for text in utterances:
        samples = synthetic.say(text.split(), rng)[0]
        floor = samples[:400].std()
        parts += [floor * rng.standard_normal(RATE), samples]
        ends.append(sum(map(len, parts)) / RATE)
    return (32767 * np.concatenate([*parts, floor * rng.standard_normal(RATE)])).astype("<i2"), ends


def heard(stream, audio, size=None):
    size = size or len(audio)
    return [one for at in range(0, len(audio), size) for one in stream.feed(audio[at : at + size])] + stream.flush()


def texts(results):
    return [result.text for result in results]


@pytest.fixture(scope="module")
def recogniser(toy_model):
    return asrport.Recogniser(toy_model, words=COMMANDS)


def test_commands_are_heard_in_place_and_other_speech_is_rejected(recogniser):
    samples, ends = spoken("masi", "lu ume mela", "iʃu")
    results = heard(recogniser.stream(), samples)
    assert texts(results) == ["masi", "", "iʃu"] and results[1].doubts
    assert [result.end for result in results] == pytest.approx(ends, abs=0.45)


@pytest.mark.parametrize("rate", [RATE, 44_100])
def test_no_result_depends_on_the_pieces(recogniser, rate):
    samples = soxr.resample(spoken("sali", "ʃema")[0], RATE, rate)
    whole = heard(recogniser.stream(rate), samples)
    assert texts(whole) == ["sali", "ʃema"]
    assert heard(recogniser.stream(rate), samples.tobytes(), 333) == whole
    assert heard(recogniser.stream(rate), np.column_stack([samples, samples]) / 32768, 4001) == whole


def test_a_partial_result_comes_first_and_the_wait_is_kept(recogniser):
    samples = spoken("masi")[0]
    for wait in (0.2, 0.7):
        stream, partials = recogniser.stream(wait=wait), []
        for at in range(0, len(samples), 160):
            if results := stream.feed(samples[at : at + 160]):
                break
            partials += [stream.partial] if stream.partial else []
        assert wait - 0.05 <= at / RATE - results[0].end <= wait + 0.2
        assert (partials[-1].text, partials[-1].final, results[0].final) == ("masi", False, True)


def test_flush_ends_an_utterance_and_the_task_can_change(recogniser, toy_model):
    samples, stream = spoken("masi")[0], recogniser.stream(wait=5)
    assert stream.feed(samples) == [] and texts(stream.flush()) == ["masi"] and stream.flush() == []
    stream.switch(asrport.Recogniser(toy_model, grammar="( ume ( lu | mela ) )"))
    [result] = heard(stream, spoken("ume mela")[0])
    assert result.text == "ume mela" and result.start > len(samples) / RATE + 1


def test_a_command_counts_only_after_the_wake_phrase(recogniser):
    samples = spoken("masi", "lu esam mela sali", "iʃu")[0]
    assert list(filter(None, texts(heard(recogniser.stream(wake="esam mela"), samples)))) == ["esam mela", "sali"]


def test_sentences_of_an_ngram_and_of_a_neural_model(toy_model, toy_neural, toy_lm):
    samples = spoken("masi lu sali", "ume mela")[0]
    assert texts(heard(asrport.Recogniser(toy_model, lm=toy_lm).stream(), samples)) == ["masi lu sali", "ume mela"]
    script = "import sys, asrport; stream = asrport.Recogniser(sys.argv[1], lm=sys.argv[2]).stream()\n"
    script += "print([one.text for one in stream.feed(sys.stdin.buffer.read()) + stream.flush()])\n"
    script += "assert not {'jax', 'asrport.ctc'} & set(sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, toy_neural, toy_lm], input=samples.tobytes(), capture_output=True
    )
    assert (done.returncode, done.stdout.strip()) == (0, b"['masi lu sali', 'ume mela']"), done.stderr


def test_memory_does_not_grow(recogniser):
    samples, stream, sizes = spoken("masi", "lu ume", "sali")[0], recogniser.stream(), []
    tracemalloc.start()
    for _ in range(6):
        stream.feed(samples)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[1] < samples.nbytes


def test_single_utterances(recogniser, toy_model):
    command, other = (synthetic.say([word], np.random.default_rng(0))[0] for word in ("sali", "ume"))
    assert recogniser.recognise(bytearray((32767 * command).astype("<i2")), RATE, reject=True).text == "sali"
    assert recogniser.recognise(other, RATE).words and not recogniser.recognise(other, RATE, reject=True).words
    silent = recogniser.recognise(np.zeros(RATE), RATE)
    assert not silent.words and "silence" in silent.doubts[0]
    added = asrport.Recogniser(toy_model, words=["masi", "new"], lexicon={"new": "u m e"})
    assert added.recognise(other, RATE).text == "new"


def test_the_model_holds_its_speakers_mean(toy_model, toy_train):
    model = asrport.Model.load(toy_model)
    front_end = model.front_end
    clips = (soundfile.read(path, dtype="float32")[0] for path in toy_train.folder.glob("*.wav"))
    mean = front_end.mean(sum(front_end.sums(front_end.uncentred([32768 * clip], RATE)) for clip in clips))
    assert model.cmn_prior == pytest.approx(mean, abs=1.5)


def test_the_commands_take_phrases_and_reject(run, toy_model, tmp_path):
    (tmp_path / "list").write_text("masi lu\nmasi sali\nume\n", "utf-8")
    samples = spoken("masi sali")[0]
    printed = run("listen", toy_model, "--pcm", RATE, "--words", tmp_path / "list", stdin=samples.tobytes()).stdout
    line = json.loads(printed)
    assert list(line) == ["final", "text", "start", "end", "confidence", "words"]
    assert line["final"] and [word["text"] for word in line["words"]] == ["masi", "sali"]
    (tmp_path / "clips").mkdir()
    for name, text in (("a", "masi lu"), ("b", "iʃu esam")):
        soundfile.write(tmp_path / f"clips/{name}.wav", synthetic.say(text.split(), np.random.default_rng(0))[0], RATE)
    assert (
        run("decode", toy_model, tmp_path / "clips", "--words", tmp_path / "list", "--reject").stdout
        == "a masi lu\nb\n"
    )


def test_adapt_online_does_not_learn_from_talk(run, toy_model, tmp_path):
    (tmp_path / "list").write_text("\n".join(COMMANDS), "utf-8")
    options = "--pcm", RATE, "--words", tmp_path / "list", "--gate", 0, "-o", tmp_path / "model"
    printed = run("adapt-online", toy_model, "-", *options, stdin=spoken("masi", "lu ume mela")[0].tobytes()).stdout
    assert len(printed.splitlines()) == 2
    assert asrport.Model.load(tmp_path / "model").history[-1] == "learnt online from 1 of 2 utterances"


def test_a_stalled_pipe_gives_an_empty_block(monkeypatch):
    monkeypatch.setattr(live, "STALL_SECONDS", 0.01)
    read, write = os.pipe()
    with os.fdopen(read, "rb") as pipe:
        blocks = live.pipe_blocks(pipe, RATE)
        os.write(write, b"\x01\x00\x02")
        assert next(block for block in blocks if len(block)).tolist() == [1] and not len(next(blocks))
        os.write(write, b"\x01")
        os.close(write)
        assert np.concatenate(list(blocks)).tolist() == [258]


def test_the_microphone_is_read_at_its_own_rate(run, toy_model, monkeypatch):
    pieces = iter(np.array_split(soxr.resample(spoken("sali")[0], RATE, 48_000)[:, None], 50))

    class Source:
        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

        def read(self, _):
            if (piece := next(pieces, None)) is None:
                raise KeyboardInterrupt
            return piece, False

    device = SimpleNamespace(
        query_devices=lambda *_: {"default_samplerate": 48e3},
        InputStream=lambda *_, **__: Source(),
        PortAudioError=OSError,
    )
    monkeypatch.setitem(sys.modules, "sounddevice", device)
    lines = run("listen", toy_model, "--phrase", "sali", "--phrase", "masi", "--partial").stdout.splitlines()
    assert [(line["final"], line["text"]) for line in map(json.loads, lines[-2:])] == [(False, "sali"), (True, "sali")]
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    assert "--pcm" in run("listen", toy_model, code=1).output


def test_the_guides_examples_run(toy_model, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(toy_model, "listener")
    Path("commands.txt").write_text("\n".join(COMMANDS), "utf-8")
    Path("room.raw").write_bytes(spoken("masi")[0].tobytes())
    page, names = (Path(__file__).resolve().parents[2] / "docs/online.md").read_text("utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert "masi" in capsys.readouterr().out
