import pytest
from praatio import textgrid as praatio

from asrport.errors import InputError
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid import read_textgrid
from asrport.formats.annotation.textgrid_writer import format_textgrid

SHORT = """File type = "ooTextFile short"
"TextGrid"
-0 2 <exists> 3 ! 3 "tiers"
"IntervalTier" "Ann" 0 2 2
0 5e-1 "say ""xmin = 3""
twice!"
0.5 2 ""
"TextTier" "pitch" 0 2 1
1 "H*"
"IntervalTier" "Ann" 0 2 1
0 2 "čaj"
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.TextGrid").write_text(text, encoding=encoding)
    return read_textgrid(tmp_path / "a.TextGrid")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_short_format(tmp_path, encoding):
    assert read(tmp_path, SHORT, encoding) == [
        Tier("Ann", [Label('say "xmin = 3"\ntwice!', 0, 0.5), Label("", 0.5, 2)]),
        Tier("Ann", [Label("čaj", 0, 2)]),
    ]


def test_written_grids_tile_the_time_and_praatio_opens_them(tmp_path):
    labels = [Label('"a"', 0.00001, 0.1 + 0.2), Label("sp", 0.3, 0.3), Label("ʃ", 0.3, 0.6), Label("b", 0.5, 0.8)]
    expected = [("", 0, 0.00001), ('"a"', 0.00001, 0.3), ("ʃ", 0.3, 0.6), ("b", 0.6, 0.8), ("", 0.8, 1)]
    tiers = read(tmp_path, format_textgrid([Tier("words", labels), Tier("none", [])], 1.0))
    assert tiers == [Tier("words", [Label(*row) for row in expected]), Tier("none", [Label("", 0, 1)])]
    opened = praatio.openTextgrid(str(tmp_path / "a.TextGrid"), includeEmptyIntervals=True, reportingMode="error")
    assert [(text, start, end) for start, end, text in opened.getTier("words").entries] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SHORT[:-10], "truncated"),
        (SHORT.replace("0 2 1\n0", "0 2 99999999999\n0"), "truncated"),
        (SHORT + '2 3 "more"', ":12: holds more"),
        (SHORT.replace('0 2 "č', '2 1 "č'), ":11: .*ends before"),
        (SHORT.replace("TextGrid", "Pitch"), "not a TextGrid"),
        ("ooBinaryFile\x08TextGrid\0", "binary format"),
        ("", "not a TextGrid"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_real_files(shared):
    grids = {path.stem: read_textgrid(path) for path in (shared / "formats/textgrid").glob("*/*.TextGrid")}
    assert all(grids.values())
    assert grids["mary"] == grids["mary_longfile"] == grids["mary_with_negative_zero"]
    assert grids["bobby_words_with_newlines"] == grids["bobby_words_with_newlines_longfile_elan"]
    assert grids["michaelandsickmichael"] == grids["michaelandsickmichael_short_tg"]
    assert [tier.name for tier in grids["all_tiers_have_the_same_name"]] == ["Mary"] * 3
    assert grids["vietnamese"][0].intervals[1].text.startswith("ở địa bàn")


def test_trigraphs_are_decoded(tmp_path):
    written = r"\sh\sw\:f \c<a\'^j \N~\o/ r\ \zz \O| \M+\qA"
    (tmp_path / "a.TextGrid").write_text(
        format_textgrid([Tier("a", [Label("TEXT", 0, 1)])], 1).replace("TEXT", written)
    )
    assert read_textgrid(tmp_path / "a.TextGrid")[0].intervals[0].text == r"ʃəː čáj Ñø r\ \zz ∅ " + "\u05de\u05b8"


@pytest.mark.parametrize(
    ("text", "written"),
    [(r"\ge dog", r"\ge dog"), (r"\ps n", r"\bsps n"), (r"\\sw\bs", r"\\bssw\bsbs"), ("r\\", "r\\"), ("<absent>",) * 2],
)
def test_a_label_comes_back_as_it_was_written(tmp_path, text, written):
    grid = format_textgrid([Tier("a", [Label(text, 0, 1)])], 1)
    assert f'"{written}"' in grid
    short = f'File type = "ooTextFile"\n"TextGrid" 0 1 <exists> 1 "IntervalTier" "a" 0 1 1 0 1 "{written}"'
    for content in (grid, short):
        (tmp_path / "a.TextGrid").write_text(content)
        assert read_textgrid(tmp_path / "a.TextGrid") == [Tier("a", [Label(text, 0, 1)])]
