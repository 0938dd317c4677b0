from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport.errors import InputError
from asrport.formats.annotation.labels import Label, words_of
from asrport.formats.htk.mlf import MlfIndex, format_mlf, parse_mlf, pattern_stem, read_mlf


def parse(body):
    return parse_mlf("#!MLF!#\n" + body, Path("a.mlf"))


def test_levels_alternatives_and_escapes():
    body = '"*/a.lab"\n0 100000 s2 -1.5 t -3.0 \\304\\215aj\n///\nother\n.\n#!MLF!#\n"C:\\data\\b.lab"\n7\n.\n'
    assert parse(body) == [("*/a.lab", [Label("s2", 0, 0.01, -1.5, "čaj")]), ("C:/data/b.lab", [Label("7")])]


NAMES = st.sampled_from(["a", "3", "-1.5", ".", "///", "'em", "a b", "r\\", "nan", "čaj", '"'])


@given(st.lists(st.tuples(NAMES, st.sampled_from([None, -2.5]), st.none() | NAMES)), st.booleans())
def test_round_trip(rows, timed):
    times = [(index / 100, (index + 1) / 100) if timed else (None, None) for index in range(len(rows))]
    labels = [Label(text, *span, score, word) for (text, score, word), span in zip(rows, times, strict=True)]
    entries = [("*/my file.lab", labels), ("empty.rec", [])]
    assert parse_mlf(format_mlf(entries), Path("a.mlf")) == entries


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('"*/a.lab"\nx\n', ":2: .*truncated"),
        ('"*/a.lab"\nx\n"*/b.lab"\ny\n.\n', ":4: .*has not ended"),
        ('"*" -> "labels"\n', ":2: points to a folder"),
        ('"*/a.lab"\nall in one line\n.\n', ":3: .*several words"),
    ],
)
def test_faults_are_named(body, message):
    with pytest.raises(InputError, match=message):
        parse(body)


def test_the_first_matching_pattern_wins():
    patterns = ["*/x/a.lab", "*/b?.lab", "*/b1.lab", "*/a.rec", "./moved/c.lab", "one/d.lab", "two/d.lab", "*/x/e.lab"]
    index = MlfIndex([(pattern, [Label(pattern)]) for pattern in patterns])
    expected = {"top/x/a.wav": 0, "b1.wav": 1, "y/a.WAV": 3, "a.wav": 3, "here/c.wav": 4, "two/d.flac": 6}
    for name, position in expected.items():
        assert index.find(name) == [Label(patterns[position])]
    for name in ("aa.wav", "three/d.wav", "y/e.wav"):
        assert index.find(name) is None
    assert [pattern_stem(pattern) for pattern in ("*/a.b.lab", "*u1.rec", "x/s.001")] == ["a.b", "u1", "s.001"]


def test_a_name_does_not_hide_its_namesake_in_a_folder():
    index = MlfIndex([("*/x.lab", [Label("top")]), ("*/zoe/x.lab", [Label("below")])])
    assert [index.find(name) for name in ("c/x.wav", "c/zoe/x.wav")] == [[Label("top")], [Label("below")]]


def test_we_write_what_hvite_wrote(shared):
    for name in ("htk-golden/aligned.mlf", "htk-golden/recognised.mlf", "mlf/pizza/recout.mlf", "mlf/fave/align.mlf"):
        path = shared / "formats" / name
        assert format_mlf(read_mlf(path)) == path.read_text()


def test_words_of_an_alignment(shared):
    aligned, words = (dict(read_mlf(shared / "formats/htk-golden" / name)) for name in ("aligned.mlf", "words.mlf"))
    assert all(words_of(aligned[pattern])[1:-1] == words_of(labels) for pattern, labels in words.items())
