import contextlib
import random
import struct
from pathlib import PurePosixPath

import numpy as np
import pytest
import soundfile

from asrport.corpus.read import read_corpus
from asrport.corpus.speakers import with_speakers
from asrport.errors import InputError, Skipped
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid_writer import format_textgrid


def make(root, files):
    for name, content in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return root


def table(corpus, *fields):
    return [tuple(getattr(utterance, field) for field in fields) for utterance in corpus.utterances]


def grid(*tiers):
    return format_textgrid([Tier(name, [Label(*row) for row in rows]) for name, rows in tiers], 9.0)


def test_kaldi_folder_in_any_order(tmp_path):
    files = {
        "wav.scp": "r2 my audio/čaj b.wav\nr1 ../far.wav\nr3 touch ran |\n",
        "segments": "u2 r1 1.5 -1\nu1 r2 0 1 1\nu3 r3 0 1\nu4 r1 2 1\nu5 r9 0 1\nu6 r1 0 1\n",
        "text": "u9 lost\nu2\nu1 a  b\n",
        "utt2spk": "u1 zed\n",
        "Lexicon.txt": "",
        "my audio/c\u030caj b.wav": "",
    }
    skipped = Skipped()
    corpus = read_corpus(make(tmp_path, files), skipped)
    assert table(corpus, "id", "speaker", "words", "recording", "start", "end", "channel") == [
        ("u1", "zed", ("a", "b"), "my audio/c\u030caj b", 0, 1, 1),
        ("u2", "r1", (), "r1", 1.5, None, None),
        ("u6", "r1", None, "r1", 0, 1, None),
    ]
    assert corpus.utterances[0].audio.exists() and corpus.lexicon == tmp_path / "Lexicon.txt"
    assert sorted(skipped.reasons) == ["u3", "u4", "u5", "u9"]
    assert "wav.scp:3: is a shell command" in skipped.reasons["u3"]


def test_kaldi_paths_may_be_relative_to_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(make(tmp_path, {"data/wav.scp": "a audio/a.wav", "audio/a.wav": ""}))
    assert read_corpus(tmp_path / "data", Skipped()).utterances[0].audio.samefile(tmp_path / "audio/a.wav")


def test_output_names_are_distinct_and_stay_inside(tmp_path):
    lines = ["../../x /a.wav", "/etc/x /b.wav", ".. /c.wav", "_etc_x /d.wav", "l e.wav", "r e.flac", "up s/../../f.wav"]
    names = [
        name for (name,) in table(read_corpus(make(tmp_path, {"wav.scp": "\n".join(lines)}), Skipped()), "recording")
    ]
    assert len(set(names)) == len(lines)
    assert all(len(PurePosixPath(name).parts) == 1 and not name.startswith(".") for name in names)


def test_folder_tree(tmp_path):
    files = dict.fromkeys(
        ["top one.WAV", "ann/c\u030c.wav", "ann/._x.wav", ".git/y.wav", "bob/e.flac", "lexicon.wav"], ""
    )
    files |= {"top one.TXT": "Hi,\r\nyou".encode("utf-16"), "ann/č.lab": "čaj", "bob/e.lab": "\n", "lexicon.txt": "a a"}
    files |= {"bob/lost.lab": "x", "README.txt": "", "bob/old.wav": "", "bob/old.lab": "čaj".encode("cp1250")}
    skipped = Skipped()
    corpus = read_corpus(make(tmp_path, files), skipped)
    assert table(corpus, "id", "speaker", "words", "recording") == [
        ("č", "ann", ("čaj",), "ann/c\u030c"),
        ("e", "bob", (), "bob/e"),
        ("lexicon", "lexicon", None, "lexicon"),
        ("top_one", "top_one", ("Hi,", "you"), "top one"),
    ]
    assert list(skipped.reasons) == ["old", str(tmp_path / "bob/lost.lab")]
    assert "--encoding" in skipped.reasons["old"]


def test_namesakes_are_told_apart(tmp_path):
    make(tmp_path, dict.fromkeys(["a/x.wav", "b/x.wav", "b/x.flac", "b/y z.wav", "b/y_z.wav"], ""))
    (tmp_path / "b/loop").symlink_to(tmp_path)
    assert table(read_corpus(tmp_path, Skipped()), "id", "recording") == [
        ("a/x", "a/x"),
        ("b/x.flac", "b/x.flac"),
        ("b/x.wav", "b/x.wav"),
        ("b/y_z", "b/y z"),
        ("b/y_z-2", "b/y_z"),
    ]


def test_each_tier_is_a_speaker(tmp_path):
    tiers = grid(("Ann B", [("yes\nyes", 3, 4)]), ("bob", [("well", 1, 3.5), (" ", 5, 6)]), ("bob", [("no", 7, 8)]))
    corpus = read_corpus(make(tmp_path, {"t.wav": "", "t.textgrid": tiers}) / "t.wav", Skipped())
    assert table(corpus, "id", "speaker", "words", "recording", "start", "end") == [
        ("t-0001", "bob", ("well",), "t", 1, 3.5),
        ("t-0002", "Ann B", ("yes", "yes"), "t", 3, 4),
        ("t-0003", "bob", ("no",), "t", 7, 8),
    ]


@pytest.mark.parametrize("names", [("words", "phones"), ("Word", "Phone"), ("Ann - words", "Ann - phones")])
def test_an_alignment_gives_words_and_no_times(tmp_path, names):
    tiers = grid(
        (names[1], [("a", 1, 2)]), (names[0], [("a", 1, 2), ("sp", 2, 3), ("b", 3, 4)]), ("notes", [("x", 0, 1)])
    )
    corpus = read_corpus(make(tmp_path, {"t.wav": "", "t.TextGrid": tiers}), Skipped())
    assert table(corpus, "id", "words", "start", "end") == [("t", ("a", "b"), 0, None)]


def test_unconverted_recordings_do_not_vanish(tmp_path):
    make(tmp_path, dict.fromkeys(["a.wav", "a.m4a", "b.M4A", "a.mfc"], ""))
    assert [each.audio.name for each in read_corpus(tmp_path, Skipped()).utterances] == ["a.wav", "b.M4A"]


def test_ranges_of_a_parameter_file_count_frames(tmp_path):
    make(tmp_path, {"all.mfc": struct.pack(">iihh", 100, 100_000, 4, 6) + bytes(400), "s.scp": "u.mfc=all.mfc[25,49]"})
    corpus = read_corpus(None, Skipped(), tmp_path / "s.scp")
    assert table(corpus, "id", "recording", "start", "end") == [("u", "all", 0.25, 0.5)]


def test_script_and_mlf(tmp_path):
    mlf = '#!MLF!#\n"*/b/x.lab"\nbee\n.\n"*/x.lab"\nany\n.\n"*/part.lab"\n.\n"*/unused.lab"\n.\n'
    script = "a/x.wav\nb/x.wav\npart.wav=long.wav[4000,7999]\nrest.wav=long.wav[8000,8999]\ngone.wav=no.wav[0,9]"
    make(tmp_path, {"a/x.wav": "", "b/x.wav": "", "s.scp": script, "w.mlf": mlf})
    soundfile.write(tmp_path / "long.wav", np.zeros(9000), 8000)
    skipped = Skipped()
    corpus = read_corpus(None, skipped, tmp_path / "s.scp", tmp_path / "w.mlf")
    assert table(corpus, "id", "words", "recording", "start", "end") == [
        ("a/x", ("any",), "a/x", 0, None),
        ("b/x", ("bee",), "b/x", 0, None),
        ("part", (), "long", 0.5, 1),
        ("rest", None, "long", 1, 1.125),
    ]
    assert list(skipped.reasons) == ["gone.wav"]


@pytest.mark.parametrize(
    ("rule", "speakers"),
    [
        ("auto", ["d1", "d1", "d2"]),
        ("one", ["speaker"] * 3),
        ("file", ["d1/ann_1", "d1/bob_1", "d2/x"]),
        ("%%%_*", ["ann", "bob", "d2"]),
        ("*/?%/*.wav", ["1", "1", "2"]),
    ],
)
def test_speaker_rules(tmp_path, rule, speakers):
    corpus = read_corpus(make(tmp_path, {"d1/ann_1.wav": "", "d1/bob_1.wav": "", "d2/x.wav": ""}), Skipped())
    assert [utterance.speaker for utterance in with_speakers(corpus, rule).utterances] == speakers
    with pytest.raises(InputError, match="fits no name"):
        with_speakers(corpus, "%-*.sph")


@pytest.mark.parametrize(
    ("files", "name", "message"),
    [
        ({"a.txt": ""}, ".", r"no wav\.scp and no audio file .*\.flac"),
        ({}, "nowhere", "does not exist"),
        ({"a.scp": "a.wav"}, "a.scp", "not a recording.*-S"),
        ({"wav.scp": ""}, ".", "is empty"),
        ({"wav.scp": "a.wav"}, ".", "only one field.*-S"),
        ({"wav.scp": "a sox a.sph -t wav - |"}, ".", "never run; run it yourself"),
        ({"wav.scp": "a a.wav\na b.wav"}, ".", ":2: a is also on line 1"),
        ({"a.wav": "", "a.TextGrid": grid(("phones", []))}, ".", "no utterance that can be used"),
    ],
)
def test_unusable_corpora(tmp_path, files, name, message):
    with pytest.raises(InputError, match=message):
        read_corpus(make(tmp_path, files) / name, Skipped())


SOUND_FILES = {
    "k/wav.scp": "r1 a.wav\nr2 'b c.wav'\n",
    "k/segments": "u1 r1 0 1.5\nu2 r2 1 2 0\n",
    "k/text": "u1 a b\nu2 c\n",
    "t/a.TextGrid": grid(("ann", [("a b", 1, 2)])),
    "t/b.lab": "0 100000 a -1.0 A\n100000 200000 \\304\\215\n",
    "s.scp": 't/a.wav\n"t/b.wav" b.mfc\nc.wav=t/a.wav[0,9]\n',
    "w.mlf": '#!MLF!#\n"*/a.lab"\n0 100000 a -1.0 A\n///\nb\n.\n"*b?.lab"\n\'em\n.\n',
}


@pytest.mark.parametrize("name", SOUND_FILES)
def test_damage_gives_only_input_errors(tmp_path, name):
    make(tmp_path, SOUND_FILES | {"t/a.wav": "", "t/b.wav": ""})
    chance = random.Random(name)
    pieces = [*"\n \t\"'\\.*/=[]-0\0č", "1e999", "9" * 400, "nan", "\\000", "\\377", "..", "///", "#\n", ""]
    for _ in range(60):
        text = SOUND_FILES[name]
        for _ in range(chance.randint(1, 3)):
            place = chance.randrange(len(text) + 1)
            text = text[:place] + chance.choice(pieces) + text[place + chance.choice([0, 1, 9]) :]
        make(tmp_path, {name: text})
        sources = (tmp_path / name[0], None, None) if "/" in name else (None, tmp_path / "s.scp", tmp_path / "w.mlf")
        with contextlib.suppress(InputError):
            for utterance in read_corpus(sources[0], Skipped(), *sources[1:]).utterances:
                assert utterance.id.split() == [utterance.id]
                assert not {"..", "/"} & set(PurePosixPath(utterance.recording).parts)


def test_real_corpora(shared):
    listed = read_corpus(shared / "speech/alignment", Skipped())
    assert table(listed, "id", "speaker", "recording")[0] == ("ace-000-000", "ace-000", "ace/ace-000-000")
    tree = read_corpus(shared / "speech/alignment/ace", Skipped())
    assert set(table(tree, "id", "words", "start", "end")) <= set(table(listed, "id", "words", "start", "end"))
    golden = shared / "formats/htk-golden"
    htk = read_corpus(None, Skipped(), golden / "wav.scp", golden / "words.mlf")
    assert table(htk, "id", "recording")[0] == ("u01", "u01") and htk.utterances[0].words[0] == "bagaimana"
    assert {utterance.speaker for utterance in with_speakers(htk, "*.%%%").utterances} == {"wav"}
    with pytest.raises(InputError, match="shell command"):
        read_corpus(shared / "formats/kaldi_data/lhotse/mini_librispeech", Skipped())
