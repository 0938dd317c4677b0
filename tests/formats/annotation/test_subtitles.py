import pytest

from asrport.errors import InputError
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.subtitle_writer import format_srt, format_vtt
from asrport.formats.annotation.subtitles import read_subtitles

SRT = "1\n00:00:01,500 --> 00:00:03,000\nin the year\n1984\n\n2\n01:00:04,000 --> 01:00:05,250\n<laugh> R&D\n"


def read(tmp_path, text):
    (tmp_path / "a.srt").write_text(text, encoding="utf-8")
    return {tier.name: tier.intervals for tier in read_subtitles(tmp_path / "a.srt")}


@pytest.mark.parametrize(
    "text",
    [
        SRT,
        SRT.replace("\n\n", "\n"),
        SRT.replace("\n", "\n\n"),
        SRT.replace("1\n00", "00").replace("2\n01", "01"),
        SRT.replace("03,000", "03.0  X1:40 X2:600").replace(
            "the year", "{\\an8}<font color=red><I>the</I> year</font>"
        ),
        "WEBVTT - title\nKind: captions\n\nSTYLE\n::cue { color: red }\n\nfirst\n00:01.500 --> 00:03.000 align:start\n"
        "in<00:02.000><c.red> the</c> <ruby>year<rp>(</rp><rt><b>ji</b></ruby>&nbsp;1984\n\nNOTE not said\nat all\n\n"
        "second cue\n01:00:04.000 --> 01:00:05.250\n&lt;laugh&gt; R&amp;D&lrm;",
    ],
    ids=["clean", "no blank lines", "double spaced", "no numbers", "markup", "webvtt"],
)
def test_subtitles_as_people_save_them(tmp_path, text):
    assert read(tmp_path, text) == {"": [Label("in the year 1984", 1.5, 3), Label("<laugh> R&D", 3604, 3605.25)]}


def test_voices_are_tiers(tmp_path):
    text = "WEBVTT\n\n00:01.000 --> 00:02.000\n<v.loud Ana B>yes</v>\n<v Bo>no\n\n00:03.000 --> 00:04.000\n<v Bo>well"
    assert read(tmp_path, text) == {"Ana B": [Label("yes", 1, 2)], "Bo": [Label("no", 1, 2), Label("well", 3, 4)]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SRT.replace("01:00:05", "00:00:05"), ":7: .*ends before"),
        (SRT.replace("01:00:05,250", "soon"), ":7: has times that cannot"),
        ("just some text", "holds no subtitles"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def captions(*texts):
    return "".join(f"00:0{n}.000 --> 00:0{n + 1}.000\n{text}\n\n" for n, text in enumerate(texts))


@pytest.mark.parametrize(
    ("shown", "said"),
    [
        (["a b", "a b\nc d", "c d\nc d", "c d\ne"], ["a b", "c d", "c d", "e"]),
        (["a", "a\nb", "a\nb\nc", "b\nc\nd"], ["a", "b", "c", "d"]),
        (["a", "a b", "a b c", "d", "d e"], ["a", "b", "c", "d", "e"]),
        (["la la", "la la", "la la", "no", "no way"], ["la la", "la la", "la la", "no", "no way"]),
    ],
    ids=["two lines", "three lines", "word by word", "a refrain"],
)
def test_rolling_captions_count_once(tmp_path, shown, said):
    assert read(tmp_path, captions(*shown))[""] == [Label(text, n, n + 1) for n, text in enumerate(said)]


@pytest.mark.parametrize("write", [format_srt, format_vtt])
def test_text_that_looks_like_markup_comes_back(tmp_path, write):
    labels = [Label(r"s<i>ulat <B> <rt>x <v A> A&amp;B {\an8} a\Nb <br> <laugh> 1 < 2 & &DoubleLeftArrow;", 1, 2)]
    assert read(tmp_path, write([Tier("", labels)])) == {"": labels}
    assert "<laugh> 1 < 2 & " in format_srt([Tier("", labels)])


def test_a_voice_stays_on_one_line(tmp_path):
    text = format_vtt([Tier("A\n\n<B>", [Label("yes", 1, 2), Label("%ignore%", 2, 3)]), Tier("C", [])])
    assert read(tmp_path, text.replace("yes", "&varepsilon;")) == {"A <B>": [Label("ϵ", 1, 2)]}
