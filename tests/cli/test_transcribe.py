"""`asrport transcribe` and `align --format eaf`, on the synthetic toy language, read back by pympi-ling and praatio."""

import json
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pympi
import pytest
import soundfile
import synthetic
from praatio import textgrid as praat
from test_manual import GUIDE, examples

import asrport
from asrport.corpus.read import read_corpus
from asrport.errors import Skipped
from asrport.formats.annotation.subtitles import read_subtitles

SAID = ["masi lu", "sali ume mela", "esam asu", "mela masi"]


class Talk(NamedTuple):
    """Each utterance's span has a margin of silence, and the music comes before the third."""

    path: object
    spans: list
    music: tuple
    seconds: float


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    rng, parts, spans = np.random.default_rng(3), [], []
    for part in [*SAID[:2], None, *SAID[2:]]:
        parts.append(rng.normal(0, 1e-3, synthetic.RATE))
        start = sum(map(len, parts))
        parts.append(synthetic.say(part.split(), rng)[0] if part else synthetic.music(5, rng))
        spans.append((round(start / synthetic.RATE, 2), round((start + len(parts[-1])) / synthetic.RATE, 2)))
    samples = np.concatenate([*parts, rng.normal(0, 1e-3, synthetic.RATE)])
    soundfile.write(path := tmp_path_factory.mktemp("talk") / "a talk.wav", samples, synthetic.RATE)
    return Talk(path, spans[:2] + spans[3:], spans[2], len(samples) / synthetic.RATE)


@pytest.fixture
def talk(recorded, tmp_path):
    (tmp_path / "in").mkdir()
    return recorded._replace(path=shutil.copyfile(recorded.path, tmp_path / "in" / recorded.path.name))


@pytest.fixture
def transcribe(run, toy_model, toy_lm, tmp_path):
    def invoke(*options, output="out", code=0):
        return run(
            "transcribe", toy_model, tmp_path / "in", "--lm", toy_lm, "-o", tmp_path / output, *options, code=code
        )

    return invoke


def elan(path):
    return pympi.Eaf(str(path), suppress_version_warning=True)


def values(document, tier):
    return [row[2] for row in sorted(document.get_annotation_data_for_tier(tier))]


def milliseconds(span):
    return [round(1000 * time) for time in span]


def users_elan(talk, **tiers):
    """Each tier has a text for some of the talk's utterances, by their numbers."""
    document = pympi.Eaf()
    document.remove_tier("default")
    document.add_linked_file("file:///C:/field/a talk.wav", "./a talk.wav", "audio/x-wav")
    for name, texts in tiers.items():
        document.add_tier(name, part=name if name.istitle() else None)
        for number, text in texts.items():
            document.add_annotation(name, *milliseconds(talk.spans[number]), text)
    return document


def save_grid(talk, **tiers):
    grid = praat.Textgrid(0, talk.seconds)
    grid.addTier(praat.PointTier("tones", [(1.23456789012, "H*")], 0, talk.seconds))
    for name, texts in tiers.items():
        grid.addTier(
            praat.IntervalTier(name, [(*talk.spans[n], text or "?") for n, text in texts.items()], 0, talk.seconds)
        )
    grid.save(str(path := talk.path.with_suffix(".TextGrid")), "short_textgrid", includeBlankSpaces=True)
    path.write_text(path.read_text("utf-8").replace('"?"', '""'), "utf-8")


def grid(path):
    opened = praat.openTextgrid(str(path), includeEmptyIntervals=False)
    return {tier.name: [tuple(entry) for entry in tier.entries] for tier in opened.tiers}


def test_a_draft_has_the_speech_and_nothing_else(transcribe, talk, tmp_path):
    assert "music or noise: {:.0f} to {:.0f} s".format(*talk.music) in transcribe().stderr
    draft = elan(tmp_path / "out/a talk.eaf")
    assert list(draft.tiers) == ["utterances", "words", "doubts", "unchecked"]
    assert [link["RELATIVE_MEDIA_URL"] for link in draft.media_descriptors] == ["../in/a talk.wav"]
    assert values(draft, "utterances") == SAID
    assert values(draft, "words") == " ".join(SAID).split()
    assert draft.get_parameters_for_tier("words")["PARENT_REF"] == "utterances"
    for (start, end, text), span in zip(draft.get_annotation_data_for_tier("utterances"), talk.spans, strict=True):
        assert (start / 1000, end / 1000) == pytest.approx(span, abs=0.3)
        inside = draft.get_annotation_data_between_times("words", start, end)
        assert [word for first, last, word in inside if start <= first < last <= end] == text.split()


@pytest.mark.parametrize("kind", ["eaf", "textgrid", "srt", "vtt", "txt"])
def test_a_corrected_draft_is_left_alone_and_is_a_transcript(transcribe, talk, kind):
    """Only ELAN files can lie apart from their recordings."""
    output = "out" if kind == "eaf" else "in"
    for _ in range(2):
        transcribe("--format", kind, output=output)
    [draft] = (path for path in (talk.path.parents[1] / output).glob("a talk.*") if path != talk.path)
    corrected = draft.read_text("utf-8").replace("esam asu", "esam iʃu")
    draft.write_text(corrected, "utf-8")
    assert draft.name in transcribe("--format", kind, output=output, code=1).stderr
    read = read_corpus(draft.parent, Skipped()).utterances
    assert " ".join(word for one in read for word in one.words or one.draft) == " ".join(SAID).replace("asu", "iʃu")
    assert len(read) == (1 if kind == "txt" else len(SAID))
    assert all(one.audio.samefile(talk.path) for one in read)

    shutil.copyfile(talk.path, talk.path.with_name("b.wav"))
    assert f"{draft.name}: it was edited" in transcribe("--format", kind, output=output).stderr
    assert draft.read_text("utf-8") == corrected
    assert "esam asu" in draft.with_stem("b").read_text("utf-8")


def test_drafts_inside_the_folder_of_recordings_are_not_transcribed_in_turn(transcribe, talk):
    for _ in range(2):
        transcribe(output="in/drafts")
    [draft] = talk.path.parent.rglob("*.eaf")
    assert values(elan(draft), "utterances") == SAID
    draft.write_text(draft.read_text("utf-8").replace("masi lu", "masi"), "utf-8")
    assert "edited since: a talk.eaf" in transcribe(output="in/drafts", code=1).stderr


def test_each_speaker_is_heard_on_their_own_channel(transcribe, talk, tmp_path):
    """Both speak at once, in the third segment."""
    left, rate = soundfile.read(talk.path)
    right, said = (
        np.random.default_rng(0).normal(0, 1e-3, len(left)),
        synthetic.say(["ume", "lu"], np.random.default_rng(1))[0],
    )
    first, last = (round(time * rate) for time in talk.spans[1])
    left[first:last], right[first:last] = right[first:last].copy(), left[first:last].copy()
    right[round(talk.spans[2][0] * rate) :][: len(said)] = said
    soundfile.write(talk.path, np.column_stack([left, right]), rate)
    users_elan(talk, Ana={0: "", 2: "", 3: ""}, Zala={1: "", 2: ""}).to_file(str(talk.path.with_suffix(".eaf")))
    transcribe()
    draft = elan(tmp_path / "out/a talk.eaf")
    assert (values(draft, "Ana"), values(draft, "Zala")) == ([SAID[0], *SAID[2:]], [SAID[1], "ume lu"])


def test_the_two_rounds_of_the_linguists_guide(run, talk, toy_test, toy_model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("asrport.porting.seed.BUNDLED", toy_model)  # the bundled one is slow to borrow from
    Path("in").rename("new-recordings")
    Path("recordings/corrected").mkdir(parents=True)
    for name, words in list(toy_test.words.items())[:4]:
        shutil.copy(toy_test.folder / f"{name}.wav", "recordings")
        Path(f"recordings/{name}.txt").write_text(" ".join(words), "utf-8")
    said = {}
    for [[_, command, *words]] in examples(GUIDE):
        said[command] = run(command, *words, *["--strict"] * (command == "port"), *["--json"] * (command == "score"))
        if command == "transcribe":  # correct the next utterance, and in the first round confirm the last
            draft = elan(Path(words[-1], "a talk.eaf"))
            texts, marks = (draft.tiers[name][0] for name in ("utterances", "unchecked"))
            first_round = words[-1] == "drafts-1"
            name = list(texts)[not first_round]
            texts[name] = (*texts[name][:2], "Maasi lu!" if first_round else "sali ume meela", None)
            if first_round:
                confirmed = values(draft, "utterances")[-1]
                marks.popitem()
            draft.to_file("recordings/corrected/a talk.eaf")
    assert "not learnt from: 2 utterances" in said["port"].stderr
    assert "maasi" in Path("model-2/dict").read_text("utf-8").lower()
    assert json.loads(said["score"].stdout)["words"] == len("".join(["maasilu", *confirmed.split()]))
    assert list(draft.tiers) == ["utterances", "words", "doubts", "unchecked"]
    cues = [cue.text for cue in read_subtitles(Path("subtitles/a talk.srt"))[0].intervals]
    assert (cues[:2], cues[3]) == (["Maasi lu!", "sali ume meela"], confirmed)
    assert len(values(elan("aligned/corrected/a talk.eaf"), "phones")) > 30
    assert "letters.arpa" in run("info", "model-2").stdout.partition("reveals")[2]


def test_a_draft_is_scored_without_what_was_typed_before(run, transcribe, talk, tmp_path):
    users_elan(talk, tx={0: SAID[0], 1: "", 2: SAID[2]}).to_file(str(talk.path.with_suffix(".eaf")))
    transcribe()
    users_elan(talk, tx={0: SAID[0], 1: "sali ume lu", 2: SAID[2]}).to_file(str(talk.path.with_suffix(".eaf")))
    counts = json.loads(run("score", tmp_path / "in", tmp_path / "out", "--json").stdout)
    assert (counts["words"], counts["correct"], counts["insertions"]) == (3, 2, 0)


def test_segments_ctm_and_standard_output_agree(run, toy_model, toy_lm, talk):
    segments = asrport.transcribe(toy_model, talk.path, lm=toy_lm, jobs=1)
    assert [segment.text for segment in segments] == SAID and not segments.left_out
    arguments = "transcribe", toy_model, talk.path, "--lm", toy_lm, "-o", "-", "--format"
    assert run(*arguments, "txt").stdout.splitlines() == SAID
    rows = [line.split() for line in run(*arguments, "ctm").stdout.splitlines()]
    words = [(f"{word.start:.3f}", word.text, f"{word.confidence:.3f}") for one in segments for word in one.words]
    assert [(row[2], row[4], row[5]) for row in rows] == words


def test_align_times_the_subtitles_of_a_plain_transcript(run, toy_model, talk, tmp_path):
    talk.path.with_suffix(".txt").write_text(". ".join(text.capitalize() for text in SAID), "utf-8")
    run("align", toy_model, talk.path, "-o", tmp_path / "out", "--format", "vtt")
    cues = read_subtitles(tmp_path / "out/a talk.vtt")[0].intervals
    assert [cue.text.rstrip(".") for cue in cues] == [text.capitalize() for text in SAID]
    assert np.array([cue[1:3] for cue in cues]) == pytest.approx(np.array(talk.spans), abs=0.3)


def test_the_empty_segments_of_an_elan_file_are_filled(transcribe, talk, tmp_path):
    document = users_elan(talk, Zala={1: "", 2: "Kept as typed."}, notes={0: ""}, Ana={0: ""})
    document.add_annotation("Ana", *milliseconds(talk.music), "")
    document.add_linguistic_type("aside", "Symbolic_Association", timealignable=False)
    document.add_tier("translation", "aside", "Zala")
    document.add_ref_annotation("translation", "Zala", milliseconds(talk.spans[1])[0] + 9, "")
    document.to_file(str(path := talk.path.with_suffix(".eaf")))
    before = path.read_bytes()
    assert f"{talk.music[0]:.1f} s, which stay empty" in transcribe().stderr
    draft = elan(tmp_path / "out/a talk.eaf")
    ours = ["Zala - words", "Zala - doubts", "Ana - words", "Ana - doubts", "Zala - unchecked", "Ana - unchecked"]
    assert list(draft.tiers) == [*document.tiers, *ours]
    assert [values(draft, name) for name in document.tiers] == [[SAID[1], "Kept as typed."], [""], [SAID[0], ""], [""]]
    assert draft.get_annotation_data_for_tier("Zala")[0][:2] == tuple(milliseconds(talk.spans[1]))
    assert [link["RELATIVE_MEDIA_URL"] for link in draft.media_descriptors] == ["../in/a talk.wav"]
    transcribe(output="in", code=1)
    assert path.read_bytes() == before

    transcribe("--format", "vtt")
    voices = {tier.name: [cue.text for cue in tier.intervals] for tier in read_subtitles(tmp_path / "out/a talk.vtt")}
    assert voices == {"Ana": [SAID[0]], "Zala": [SAID[1], "Kept as typed."]}


def test_text_goes_beneath_a_tier_of_references_in_synchronised_time(transcribe, talk, tmp_path):
    early = talk._replace(spans=[(start - 0.5, end - 0.5) for start, end in talk.spans])
    document = users_elan(early, ref={number: f"talk.00{number}" for number in range(4)})
    document.media_descriptors[0]["TIME_ORIGIN"] = 500
    document.add_linguistic_type("aside", "Symbolic_Association", timealignable=False)
    document.add_tier("tx", "aside", "ref")
    document.add_ref_annotation("tx", "ref", milliseconds(early.spans[1])[0] + 9, "Typed.")
    document.to_file(str(talk.path.with_suffix(".eaf")))
    transcribe()
    draft = elan(tmp_path / "out/a talk.eaf")
    assert values(draft, "tx") == [SAID[0], "Typed.", *SAID[2:]]
    assert values(draft, "ref") == values(document, "ref")
    assert 100 < min(draft.get_annotation_data_for_tier("words"))[0] - 1000 * early.spans[0][0] < 350


@pytest.mark.parametrize("typed", [{}, {0: "Masi, lu!"}])
def test_speech_outside_the_segments_goes_on_the_one_tier(transcribe, talk, tmp_path, typed):
    users_elan(talk, default=typed).to_file(str(talk.path.with_suffix(".eaf")))
    transcribe()
    draft = elan(tmp_path / "out/a talk.eaf")
    assert list(draft.tiers) == ["default", "words", "doubts", "unchecked"]
    assert values(draft, "default") == [typed.get(0, SAID[0]), *SAID[1:]]


def test_the_empty_segments_of_a_textgrid_are_told_from_its_gaps(transcribe, talk, tmp_path):
    save_grid(talk, Zala={1: "", 2: "Typed."}, Ana={0: "", 3: ""})
    transcribe("--format", "textgrid")
    found = grid(tmp_path / "out/a talk.TextGrid")
    assert list(found)[:4] == ["tones", "Zala", "Ana", "Zala - words"]
    assert found["tones"] == [(1.23456789012, "H*")]
    assert found["Zala"] == [(*talk.spans[1], SAID[1]), (*talk.spans[2], "Typed.")]
    assert found["Ana"] == [(*talk.spans[0], SAID[0]), (*talk.spans[3], SAID[3])]

    transcribe()
    draft = elan(tmp_path / "out/a talk.eaf")
    assert [values(draft, name) for name in ("tones", "Ana")] == [["H*"], [SAID[0], SAID[3]]]


def test_a_blank_textgrid_is_divided(transcribe, talk, tmp_path):
    save_grid(talk, text={})
    transcribe("--format", "textgrid")
    assert [text for *_, text in grid(tmp_path / "out/a talk.TextGrid")["text"]] == SAID


def test_bad_and_silent_recordings_are_named_and_the_rest_go_on(transcribe, talk, tmp_path):
    talk.path.with_name("broken.wav").write_bytes(b"RIFF and no more")
    soundfile.write(talk.path.with_name("silent.wav"), np.zeros(16_000), 16_000)
    soundfile.write(talk.path.with_name("click.wav"), np.ones(3) / 2, 16_000)
    said = transcribe("--format", "txt").stderr
    assert "left out broken" in said
    assert "silent: no speech" in said
    texts = {path.stem: path.read_text("utf-8").splitlines() for path in (tmp_path / "out").glob("*.txt")}
    assert texts == {"a talk": SAID, "silent": [], "click": []}


def test_align_adds_tiers_beneath_an_elan_files_own(run, toy_model, talk, tmp_path):
    document = users_elan(talk, Zala={1: SAID[1], 2: "iʃu ʃil lu"}, notes={0: "<wind> & rain"}, Ana={0: "Masi, lu!"})
    document.to_file(str(talk.path.with_suffix(".eaf")))
    run("align", toy_model, talk.path.parent, "-o", tmp_path / "out", "--format", "eaf")
    aligned = elan(tmp_path / "out/a talk.eaf")
    ours = [f"{speaker} - {name}" for speaker in ("Zala", "Ana") for name in ("words", "phones", "doubts")]
    assert list(aligned.tiers) == [*document.tiers, *ours]
    assert all(
        aligned.get_annotation_data_for_tier(n) == document.get_annotation_data_for_tier(n) for n in document.tiers
    )
    assert values(aligned, "Ana - words") == ["Masi", "lu"]
    assert values(aligned, "Ana - phones") == [*"masilu"]
    first, last = milliseconds(talk.spans[2])
    doubts = aligned.get_annotation_data_for_tier("Zala - doubts")
    assert doubts
    assert all(first <= start < end <= last for start, end, _ in doubts)
    again = read_corpus(tmp_path / "out", Skipped()).utterances
    assert [" ".join(one.words) for one in again] == ["Masi, lu!", SAID[1], "iʃu ʃil lu"]


def test_align_marks_what_a_transcript_lacks(run, toy_model, tmp_path):
    said = ["masi", "sali", "mela", "esam", "iʃu", "ʃema", "ʃil", "asu", "masi", "ume", "sali"]
    samples, phones = synthetic.say(said, np.random.default_rng(5))
    soundfile.write(tmp_path / "a.wav", samples, synthetic.RATE)
    (tmp_path / "a.txt").write_text(" ".join(said[:4] + said[7:]), "utf-8")
    run("align", toy_model, tmp_path, "-o", tmp_path / "out", "--format", "eaf")
    [(start, end, text)] = elan(tmp_path / "out/a.eaf").get_annotation_data_for_tier("doubts")
    assert text.startswith("not in the transcript")
    assert (start / 1000, end / 1000) == pytest.approx((phones[16][1], phones[25][2]), abs=0.3)


def test_align_writes_elan_from_plain_transcripts(run, toy_model, toy_test, tmp_path):
    run("align", toy_model, toy_test.folder, "-o", tmp_path, "--format", "eaf")
    for name, words in toy_test.words.items():
        aligned = elan(tmp_path / f"{name}.eaf")
        assert [values(aligned, tier) for tier in aligned.tiers] == [[" ".join(words)], words, [*"".join(words)], []]


def test_align_keeps_a_textgrids_tiers_and_its_own_names(run, toy_model, talk, tmp_path):
    save_grid(talk, text=dict(enumerate(SAID)), Words={0: "mine"})
    run("align", toy_model, talk.path.parent, "-o", tmp_path / "out", "--format", "textgrid")
    before, after = grid(talk.path.with_suffix(".TextGrid")), grid(tmp_path / "out/a talk.TextGrid")
    assert list(after) == ["tones", "text", "Words (original)", "words", "phones"]
    assert list(after.values())[:3] == list(before.values())
    assert [text for *_, text in after["words"]] == " ".join(SAID).split()
    shutil.copy(talk.path, tmp_path / "out")
    assert [" ".join(one.words) for one in read_corpus(tmp_path / "out", Skipped()).utterances] == SAID
