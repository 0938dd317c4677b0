"""Corpora as field linguists keep them: ELAN files that link their media, subtitles, tables, a channel a speaker."""

import contextlib
import json
import logging
import random

import numpy as np
import pytest
import soundfile
from elan_files import eaf, tier

from asrport.corpus.read import read_corpus
from asrport.errors import InputError, Skipped

SAID = tier("default", [("Ari, mana.", 1, 2), ("", 2, 3), ("shamuy", 3, 4)])
FILES = {
    "a.eaf": eaf(SAID, tier("ft", [("yes no", 0)], PARENT_REF="default"), media=[{"RELATIVE_MEDIA_URL": "./a.mp4"}]),
    "a.srt": "1\n00:00:01,000 --> 00:00:02,000\nAri, <i>mana</i>.\n\n2\n00:00:03,000 --> 00:00:04,000\nshamuy\n",
    "a.vtt": "WEBVTT\n\n00:01.000 --> 00:02.000\nAri, mana.\n\nNOTE x\n\n00:03.000 --> 00:04.000\nshamuy\n",
    "list.csv": 'path,start,end,sentence,translation\na.mp4,1,2,"Ari, mana.",yes no\na.mp4,3,4,shamuy,come\n',
}


def make(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(content, encoding="utf-8")
    return root


def fields(path, *names, skipped=None, **options):
    corpus = read_corpus(path, Skipped() if skipped is None else skipped, **options)
    return [tuple(getattr(utterance, name) for name in names) for utterance in corpus.utterances]


@pytest.mark.parametrize("name", FILES)
def test_every_kind_of_transcript_gives_the_same_corpus(tmp_path, name):
    make(tmp_path, {name: FILES[name], "a.mp4": ""})
    for path in [tmp_path, tmp_path / (name if name[-3:] in ("eaf", "csv") else "a.mp4")]:
        assert fields(path, "id", "audio", "speaker", "words", "recording", "start", "end", "transcript") == [
            ("a-0001", tmp_path / "a.mp4", "a", ("Ari,", "mana."), "a", 1, 2, tmp_path / name),
            ("a-0002", tmp_path / "a.mp4", "a", ("shamuy",), "a", 3, 4, tmp_path / name),
        ]


@pytest.mark.parametrize("name", FILES)
def test_text_commands_read_them_without_media(run, tmp_path, name):
    make(tmp_path, {f"in/{name}": FILES[name], "hyp": "a ari mana shamun\n"})
    for source in [tmp_path / "in" / name] + [tmp_path / "in"] * (name != "list.csv"):
        listed = run("lexicon", source, "--graphemes").stdout.lower().splitlines()
        assert [line.split()[0] for line in listed] == ["ari", "mana", "shamuy"]
        assert "\tari mana\t" in run("lm", source).stdout
        scores = json.loads(run("score", source, tmp_path / "hyp", "--json").stdout)
        assert (scores["words"], scores["errors"]) == (3, 1)


def test_markup_is_never_taken_for_words(run, tmp_path):
    make(tmp_path, {"a.trs": '<?xml version="1.0"?><Trans>ari</Trans>'})
    for command in ("lm", "lexicon"):
        assert "is XML" in run(command, tmp_path / "a.trs", code=1).output


@pytest.mark.parametrize(
    "link",
    [
        {"MEDIA_URL": "file:///gone/my tape.wav", "RELATIVE_MEDIA_URL": "../tapes/my%20tape.wav"},
        {"MEDIA_URL": "file://{root}/tapes/my tape.wav"},
        {"MEDIA_URL": "file:///C:/old/my tape.wav", "RELATIVE_MEDIA_URL": "..\\tapes\\my tape.wav"},
    ],
)
def test_elan_files_lead_to_media_in_another_folder(tmp_path, link):
    link = {key: value.format(root=tmp_path.as_posix()) for key, value in link.items()}
    make(tmp_path, {"drafts/story.eaf": eaf(SAID, media=[{"MEDIA_URL": "b.mp4"}, link]), "tapes/my tape.wav": ""})
    for path in (tmp_path / "drafts", tmp_path / "drafts/story.eaf", tmp_path):
        found = [(name, audio.resolve()) for name, audio in fields(path, "id", "audio")]
        assert found == [(f"story-000{n}", tmp_path / "tapes/my tape.wav") for n in (1, 2)]


def test_moved_media_are_found_by_name_and_absent_ones_are_named(tmp_path):
    links = {name: eaf(SAID, media=[{"MEDIA_URL": f"file:///old/{name}.mov"}]) for name in ("here", "gone")}
    make(tmp_path, {"elan/x.eaf": links["here"], "elan/y.eaf": links["gone"], "video/here.MOV": "", "new.mts": ""})
    found = fields(tmp_path, "id", "audio", skipped=(skipped := Skipped()))
    assert [(name, audio.name) for name, audio in found] == [
        ("new", "new.mts"),
        ("x-0001", "here.MOV"),
        ("x-0002", "here.MOV"),
    ]
    assert "gone.mov) cannot be found; put" in skipped.reasons[str(tmp_path / "elan/y.eaf")]


@pytest.mark.parametrize(("text", "taken"), [("ari mana shamuy", "a.txt"), ("Recorded in May at Otavalo", "a.eaf")])
def test_notes_beside_an_elan_file_are_not_its_transcript(tmp_path, text, taken):
    make(tmp_path, {"a.eaf": eaf(SAID), "a.txt": text, "a.wav": ""})
    assert set(fields(tmp_path, "transcript", skipped=(skipped := Skipped()))) == {(tmp_path / taken,)}
    assert not skipped


def test_synchronised_media_shift_the_times(tmp_path):
    media = [{"MEDIA_URL": "file:///a.mp4"}, {"MEDIA_URL": "file:///a.wav", "TIME_ORIGIN": 1500}]
    make(tmp_path, {"a.eaf": eaf(SAID, media=media), "a.wav": "", "a.mp4": ""})
    assert fields(tmp_path, "start", "end") == [(2.5, 3.5), (4.5, 5.5)]


def test_recordings_that_are_not_transcribed_yet_can_be_decoded(tmp_path, caplog):
    files = {"a.eaf": eaf(tier("tx", [("", 1, 2)])), "c.trs": "", "d.aup3": ""}
    files |= {"b.eaf": eaf(tier("ft", [("a gloss", 1, 2)])), "e.eaf": eaf(tier("default", []))}
    make(tmp_path, files | dict.fromkeys(["a.wav", "b.wav", "c.wav", "e.wav"], ""))
    expected = [("a-0001", (), 2), ("b", None, None), ("c", None, None), ("e", (), None)]
    assert fields(tmp_path, "id", "words", "end") == expected and "e.eaf" not in caplog.text
    for told in ("b.eaf: has no tier", "c.trs; import it into ELAN", "d.aup3; export its sound"):
        assert told in caplog.text


def test_common_voice(tmp_path):
    rows = "client_id\tpath\tsentence\tup_votes\nf3\tx.mp3\tAri\t2\n9c\ty.mp3\tMana\t0\nf3\tx.mp3\tOther\t1\n"
    make(tmp_path, {"train.tsv": rows, "clips/x.mp3": "", "clips/y.mp3": ""})
    found = fields(tmp_path / "train.tsv", "id", "audio", "speaker", "words", skipped=(skipped := Skipped()))
    assert found == [("x", tmp_path / "clips/x.mp3", "f3", ("Ari",)), ("y", tmp_path / "clips/y.mp3", "9c", ("Mana",))]
    assert list(skipped.reasons) == ["train.tsv:4"]


@pytest.mark.parametrize(
    ("mixing", "channels"),
    [
        ([[0.1, 1], [1, 0.1]], [1, 0]),
        ([[0.3, 0.1], [0.1, 1]], [0, 1]),
        ([[0.2, 0.04], [0.05, 0.16]], [0, 1]),
        ([[1, 0.8], [0.8, 1]], [None, None]),
        ([[1, 0], [1, 0]], [None, None]),
    ],
    ids=["lapel", "a quiet speaker", "more bleed", "one stereo microphone", "a dead channel"],
)
@pytest.mark.parametrize("ana_ends", [2.5, 4], ids=["in turns", "Bo is never alone"])
def test_each_speaker_gets_their_channel(tmp_path, caplog, mixing, channels, ana_ends):
    caplog.set_level(logging.INFO, "asrport")
    time = np.arange(32000) / 8000
    voices = np.random.default_rng(0).normal(0, 0.1, (len(time), 2)) * np.column_stack([time < ana_ends, time > 1.5])
    soundfile.write(tmp_path / "a.wav", voices @ np.array(mixing), 8000)
    make(tmp_path, {"a.eaf": eaf(tier("Ana", [("a", 0, ana_ends)]), tier("Bo", [("b", 1.5, 4)]))})
    assert fields(tmp_path, "speaker", "channel") == list(zip(["Ana", "Bo"], channels, strict=True))
    assert ("Ana on channel" in caplog.text) == (channels[0] is not None)


@pytest.mark.parametrize("name", FILES)
def test_damage_gives_only_input_errors(tmp_path, name):
    chance = random.Random(name)
    pieces = [*"\n \t\"'\\<>&;:,.|/-0\0č", "1e999", "9" * 400, "nan", "..", "-->", "<v ", "&#0;", "ts1", "ft.0", ""]
    for _ in range(150):
        text = FILES[name]
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(text) + 1)
            text = text[:place] + chance.choice(pieces) + text[place + chance.choice([0, 1, 9]) :]
        make(tmp_path, {name: text, "a.mp4": ""})
        with contextlib.suppress(InputError):
            for utterance in read_corpus(tmp_path, Skipped()).utterances:
                assert utterance.id.split() == [utterance.id] and 0 <= utterance.start < 1e50
                assert ".." not in utterance.recording.split("/")
