import pytest

from asrport.errors import InputError
from asrport.formats.annotation.labels import Label, words_of
from asrport.formats.htk.lab import read_lab


def read(tmp_path, text):
    (tmp_path / "a.lab").write_text(text, encoding="utf-8")
    return read_lab(tmp_path / "a.lab")


@pytest.mark.parametrize(
    "text",
    [
        "0 2500000 a\n2500000 10000000 b\n",
        "0 0.25 a\n0.25 1 b\n",
        "0 2500000 a\n2500000 10000000 b\n///\n0 10000000 c\n",
        "separator ;\nnfields 1\n#\n 0.25 125 a\n 1.0 125 b\n",
        "0.000000\t0.250000\ta\n0.250000\t1.000000\tb\n1.000000\t1.200000\t\n",
    ],
    ids=["htk", "seconds", "alternatives", "esps", "audacity"],
)
def test_timed_labels(tmp_path, text):
    assert read(tmp_path, text) == [Label("a", 0, 0.25), Label("b", 0.25, 1)]


@pytest.mark.parametrize("text", ["1 2 3 go", "1914 1918 were years", "1 2 3\n4 5 6", '\'em r\\ "so"', "# 1", ""])
def test_a_plain_transcript_is_kept_as_written(tmp_path, text):
    assert words_of(read(tmp_path, text)) == text.split()


def test_sentences_after_times(tmp_path):
    assert words_of(read(tmp_path, "0 46797 She had it.")) == ["She", "had", "it."]
    assert read(tmp_path, "0.5\t2.0\tShe had it.") == [Label("She had it.", 0.5, 2)]


def test_a_reversed_label_is_named(tmp_path):
    with pytest.raises(InputError, match=r"a\.lab:2: .*ends before"):
        read(tmp_path, "0 500000 a\n500000 400000 b\n")


def test_real_files(shared):
    folder = shared / "formats/lab"
    in_seconds = read_lab(folder / "nnmnkwii/BASIC5000_0619_head_sec.lab")
    assert in_seconds == read_lab(folder / "nnmnkwii/BASIC5000_0619_head.lab")
    assert read_lab(folder / "nnmnkwii/p225_001.lab")[2] == Label("p", 0.285, 0.36)
    assert len(read_lab(folder / "nnmnkwii/label_state_align/arctic_a0001.lab")) == 185
    assert words_of(read_lab(folder / "mfa/xsampa.lab")) == (folder / "mfa/xsampa.lab").read_text().split()


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (["one", "two three", "four"], "one two three four"),
        (["new york", "is", "a big old town"], "new york is a big old town"),
        (["I am", "a", "cat"], "I am a cat"),
        (["born", "in 1984"], "born in 1984"),
        (["one -3.5", "two three -4.5"], "one two three"),
    ],
)
def test_a_label_of_several_words_drops_none(tmp_path, labels, words):
    text = "".join(f"{0.3 * place:.1f} {0.3 * place + 0.3:.1f} {label}\n" for place, label in enumerate(labels))
    assert " ".join(words_of(read(tmp_path, text))) == words


def test_phones_without_scores_still_carry_their_words(tmp_path):
    labels = ["sil", "hh HI", "ay1", "sil-n+ow NO", "ow"]
    text = "".join(f"{800000 * place} {800000 * (place + 1)} {label}\n" for place, label in enumerate(labels))
    assert words_of(read(tmp_path, text)) == ["HI", "NO"]
