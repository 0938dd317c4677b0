"""`diarize` and `transcribe --diarize`, on synthetic conversations."""

import json
import re
import shutil

import numpy as np
import pytest
import scipy.signal
import soundfile
import synthetic
from elan_files import eaf, tier

import asrport
from asrport.corpus import encoder_cache
from asrport.formats.annotation.elan import elan_tiers, parse_elan
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid_writer import format_textgrid

RATE = synthetic.RATE
FILTERS = {"A": ([1], [1]), "B": ([0.3], [1, -0.9]), "C": ([1, 0, 0, 0, 0, 0, 0.9], [1])}


def talk(order, seed=0, filters=FILTERS, pause=0.0):
    """Samples, and the turns as (speaker, start, end). The voices differ as microphones do."""
    rng, sounds = np.random.default_rng(seed), []
    for name in order:
        said = scipy.signal.lfilter(*filters[name], synthetic.say(rng.choice(synthetic.WORDS, 7), rng)[0])
        sounds.append(np.pad(0.05 * said / said.std(), (0, int(pause * RATE))))
    edges = np.cumsum([0, *map(len, sounds)]) / RATE
    samples = np.concatenate(sounds)
    return samples + rng.normal(0, 1e-3, len(samples)), list(
        zip(order, edges[:-1].round(3), edges[1:].round(3), strict=True)
    )


@pytest.fixture
def turns(tmp_path):
    samples, turns = talk("ABABABABAB")
    soundfile.write(tmp_path / "talk.wav", samples, RATE)
    return turns


def heard(segments, turns):
    """The speaker at the middle of each turn."""
    return [next((one.speaker for one in segments if one.start <= (a + b) / 2 < one.end), None) for _, a, b in turns]


def tiers_of(path):
    return {one.name: one.intervals for one in elan_tiers(parse_elan(path), path)}


def on_tiers(path, turns, suffix=""):
    """The tier that has a text at the middle of each turn."""
    tiers = {name: labels for name, labels in tiers_of(path).items() if not re.search("words|doubts|unchecked", name)}
    spans = [(name, one) for name, labels in tiers.items() for one in labels if one.text]
    return heard([asrport.Segment("", one.start, one.end, name.removesuffix(suffix)) for name, one in spans], turns)


def test_rttm_has_the_turns_and_replaces_only_its_like(turns, tmp_path, run):
    reference = "".join(f"SPEAKER talk 1 {a} {b - a:.3f} <NA> <NA> {name}\n" for name, a, b in turns)
    (tmp_path / "true.rttm").write_text(reference)
    for _ in range(2):
        run("diarize", tmp_path / "talk.wav", "-o", tmp_path / "found.rttm")
    score = run("score", tmp_path / "true.rttm", tmp_path / "found.rttm", "--collar", 0.25, "--json")
    assert json.loads(score.stdout)["der"] < 3
    (tmp_path / "notes.rttm").write_text("my notes")
    run("diarize", tmp_path / "talk.wav", "-o", tmp_path / "notes.rttm", code=1)


def test_one_voice_silence_and_a_broken_file(tmp_path):
    soundfile.write(tmp_path / "one.wav", talk("A" * 10)[0], RATE)
    soundfile.write(tmp_path / "silent.wav", np.zeros(RATE), RATE)
    (tmp_path / "broken.wav").write_text("not sound")
    segments = asrport.diarize(tmp_path)
    assert {(one.recording, one.speaker) for one in segments} == {("one", "Speaker 1")}
    assert list(segments.left_out) == ["broken"]
    with pytest.raises(asrport.InputError, match="num_speakers"):
        asrport.diarize(tmp_path, num_speakers=0)


@pytest.mark.parametrize(("kind", "suffix"), [("eaf", ".eaf"), ("textgrid", ".TextGrid")])
def test_the_empty_segments_are_then_drafted(kind, suffix, turns, tmp_path, toy_model, toy_lm, run):
    run("diarize", tmp_path / "talk.wav", "-o", tmp_path / "out", "--format", kind)
    shutil.copy(tmp_path / "out" / f"talk{suffix}", tmp_path)
    segments = asrport.transcribe(toy_model, tmp_path / "talk.wav", lm=toy_lm)
    assert heard(segments, turns) == ["Speaker 1", "Speaker 2"] * 5
    assert all(one.tier for one in segments)


def test_voices_are_named_in_every_format_but_only_if_asked(turns, tmp_path, toy_model, toy_lm, run):
    def draft(*options):
        return run("transcribe", toy_model, tmp_path / "talk.wav", "--lm", toy_lm, "-o", "-", *options).stdout

    assert "Speaker" not in draft()
    lines = draft("--diarize", "--format", "txt").splitlines()
    assert [line.partition(": ")[0] for line in lines] == ["Speaker 1", "Speaker 2"] * 5
    assert "\nSpeaker 2: " in draft("--diarize", "--format", "srt")
    assert "<v Speaker 2>" in draft("--num-speakers", 2, "--format", "vtt")
    assert draft("--diarize", "--format", "ctm").splitlines()[-1].endswith(" lex Speaker_2")


def test_typed_turns_name_their_voices_and_a_stranger_gets_a_new_tier(tmp_path, toy_model, toy_lm, run):
    samples, turns = talk("BAC" * 6)
    soundfile.write(tmp_path / "talk.wav", samples, RATE)
    tiers = [tier(f"tx@{name}", [("masi", start, end)]) for name, start, end in turns[:2]]
    (tmp_path / "talk.eaf").write_text(eaf(*tiers))
    run("transcribe", toy_model, tmp_path / "talk.wav", "--lm", toy_lm, "-o", tmp_path / "out")
    assert on_tiers(tmp_path / "out/talk.eaf", turns, " - utterances") == ["tx@B", "tx@A", "Speaker 1"] * 6


def test_the_second_voice_gets_the_one_unused_tier(turns, tmp_path, toy_model, toy_lm, run):
    (tmp_path / "talk.eaf").write_text(eaf(tier("tx@A", [("masi", *turns[0][1:])]), tier("tx@B", [])))
    run("transcribe", toy_model, tmp_path / "talk.wav", "--lm", toy_lm, "-o", tmp_path / "out")
    assert on_tiers(tmp_path / "out/talk.eaf", turns) == ["tx@A", "tx@B"] * 5


def test_a_tier_of_speakers_names_the_voices(turns, tmp_path):
    names = [Label(name, *turn[1:]) for name, turn in zip(("Ann", "Bo"), turns, strict=False)]
    tiers = [Tier("Speaker", names), Tier("text", [one._replace(text="masi lu ume sali") for one in names])]
    (tmp_path / "talk.TextGrid").write_text(format_textgrid(tiers, turns[-1][2]))
    assert heard(asrport.diarize(tmp_path / "talk.wav"), turns) == ["Ann", "Bo"] * 5


def test_voices_from_other_recordings_give_only_their_own_names(turns, tmp_path):
    (tmp_path / "people").mkdir()
    for name, voice in ("Bo", "B"), ("Cy", "C"):
        soundfile.write(tmp_path / f"people/{name}.wav", talk(voice * 4, seed=1)[0], RATE)
    segments = asrport.diarize(tmp_path / "talk.wav", voices=tmp_path / "people")
    assert heard(segments, turns) == ["Speaker 1", "Bo"] * 5


def on_two_microphones():
    """Two voices that sound the same, each 26 dB lower on the other's microphone."""
    samples, turns = talk("ABAB", filters=dict.fromkeys("AB", ([1], [1])), pause=0.5)
    is_second = np.searchsorted([RATE * end for _, _, end in turns[:-1]], np.arange(len(samples))) % 2
    return samples[:, None] * np.array([[1, 0.05], [0.05, 1]])[is_second], turns


def test_channels_tell_like_voices_apart(tmp_path):
    samples, turns = on_two_microphones()
    soundfile.write(tmp_path / "talk.wav", samples, RATE)
    segments = asrport.diarize(tmp_path / "talk.wav")
    assert heard(segments, turns) == ["Speaker 1", "Speaker 2"] * 2
    assert {(one.speaker, one.channel) for one in segments} == {("Speaker 1", 0), ("Speaker 2", 1)}


@pytest.mark.parametrize("is_cut", [False, True])
def test_each_speaker_is_heard_in_their_linked_file_with_its_offset(is_cut, tmp_path, toy_model, toy_lm):
    samples, turns = on_two_microphones()
    soundfile.write(tmp_path / "left.wav", samples[:, 0], RATE)
    soundfile.write(tmp_path / "right.wav", np.pad(samples[:, 1], (3 * RATE, 0)), RATE, "FLOAT")
    rows = {name: [("", a, b) for who, a, b in turns if who == name and is_cut] for name in "AB"}
    tiers = (
        tier("tx@A", rows["A"] or [("masi", *turns[0][1:])], PARTICIPANT="A"),
        tier("tx@B", rows["B"], PARTICIPANT="B"),
    )
    media = {"MEDIA_URL": "left.wav"}, {"MEDIA_URL": "right.wav", "TIME_ORIGIN": 3000}
    (tmp_path / "talk.eaf").write_text(eaf(*tiers, media=media))
    segments = asrport.transcribe(toy_model, tmp_path, lm=toy_lm)
    assert heard(segments, turns) == list("ABAB")
    second = [one for one in segments if one.speaker == "B"]
    assert {one.channel for one in second} == {1}
    assert all(one.start <= word.start < word.end <= one.end + 0.01 for one in second for word in one.words)


def test_the_encoder_runs_once_for_both_jobs(tmp_path, toy_neural, toy_lm, monkeypatch):
    samples, turns = talk("ABABABAB", seed=7, pause=0.6)
    soundfile.write(tmp_path / "talk.wav", samples, RATE)
    lengths, encode = [], encoder_cache.encode
    monkeypatch.setattr(encoder_cache, "encode", lambda source, own: lengths.append(len(own)) or encode(source, own))
    segments = asrport.transcribe(toy_neural, tmp_path / "talk.wav", lm=toy_lm, diarize=True)
    assert len({one.speaker for one in segments}) == 2
    assert len(lengths) == len(turns)


def test_a_doubtful_speaker_is_among_the_doubts(turns, tmp_path, toy_model, toy_lm, run, monkeypatch):
    def doubts(folder):
        run("transcribe", toy_model, tmp_path / "talk.wav", "--lm", toy_lm, "--diarize", "-o", tmp_path / folder)
        return [
            one.text for one in tiers_of(tmp_path / folder / "talk.eaf")["Speaker 2 - doubts"] if "speaker" in one.text
        ]

    assert doubts("sure") == []
    monkeypatch.setattr("asrport.diarization.diarizer._TEMPERATURE", 1e6)
    assert [text[:23] for text in doubts("unsure")] == ["speaker Speaker 2? 50 %"] * 5
