import csv
import io

import pytest

from asrport.errors import InputError
from asrport.formats.annotation.clip_table import read_clip_table
from asrport.formats.table import cell_text, format_tsv

ROWS = [("a.wav", 'Well, she said "no"'), ("b c.mp3", "yes")]


def read(tmp_path, text, *titles):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return read_clip_table(tmp_path / "t.csv", titles)


def test_no_cell_is_a_formula_or_joins_rows():
    cells = ["=1+1", "+x", "-cmd|x", "@SUM(1)", " =1", "'=1", '"q', '"a"', 'a"b', "'em", "-1.50", "@", ""]
    text = format_tsv([cell, "end"] for cell in cells)
    opened = list(csv.reader(io.StringIO(text), delimiter="\t"))
    assert [row[1:] for row in opened] == [["end"]] * len(cells)
    assert [cell for cell, _ in opened if cell.strip().startswith(tuple("=+-@"))] == ["-1.50", "@"]
    assert [cell_text(line.split("\t")[0]) for line in text.splitlines()] == cells
    assert format_tsv([["a\tb\nc"]]) == "a b c\n"


@pytest.mark.parametrize(
    "text",
    [
        'path,sentence\na.wav,"Well, she said ""no"""\nb c.mp3,yes\n',
        'sep=;\nMy recordings;;\n;;\nNo.;Transcription;File name\n1;"Well, she said ""no""";a.wav\n;;\n2;yes;b c.mp3',
        'sentence_id\tpath\tsentence\n7f\ta.wav\tWell, she said "no"\n8e\tb c.mp3\tyes\n',
        'a.wav|Well, she said "no"|well she said no\nb c.mp3|yes|yes\n',
        'archivo;oración\na.wav;Well, she said "no"\nb c.mp3;yes\n',
        'file,text\na.wav,Well, she said "no"\nfile,text\nb c.mp3,yes\n',
    ],
    ids=["csv", "spreadsheet", "tsv", "no header", "spanish", "unquoted and joined"],
)
def test_tables_as_people_save_them(tmp_path, text):
    rows, faults = read(tmp_path, text)
    assert ([(row.file, row.text) for row in rows], faults) == (ROWS, [])


def test_an_open_quotation_mark_swallows_no_rows(tmp_path):
    rows, _ = read(tmp_path, 'client_id\tpath\tsentence\nx\ta.mp3\t"So\ny\tb.mp3\tbe\nx\tc.mp3\tit"\n')
    assert [(row.speaker, row.text) for row in rows] == [("x", '"So'), ("y", "be"), ("x", 'it"')]
    with pytest.raises(InputError, match=r"t\.csv:2: has a quotation mark"):
        read(tmp_path, 'path,sentence\na.mp3,"So\nb.mp3,be\n')


def test_times_and_bad_rows(tmp_path):
    text = "file;start;end (ms);text;who\n"
    text += "a.wav;1,5;2,5E+03;x\na.wav;1:02.5;64000;y\na.wav;soon;1;z\n;1;2000;w\na.wav;3;1;v"
    rows, faults = read(tmp_path, text)
    assert [(row.start, row.end) for row in rows] == [(1.5, 2.5), (62.5, 64)]
    assert [fault.line for fault in faults] == [4, 5, 6]


def test_a_choice_between_columns_is_the_users(tmp_path):
    text = "file,Spanish,Kichwa\na.wav,ven acá,kayman shamuy\n"
    with pytest.raises(InputError, match=r"spanish, kichwa.*--tier"):
        read(tmp_path, text)
    assert read(tmp_path, text, "Kichwa")[0][0].text == "kayman shamuy"


@pytest.mark.parametrize(
    "titles",
    ["StartTime;EndTime", "t_start;t_end", "from;to", "onset;offset", "Début (s);Fin (s)", "alku;loppu"],
)
@pytest.mark.parametrize(
    "times",
    [
        ("0.5", "1,200", "1,200", "1,202.25"),
        ("0,5", "1.200", "1.200", "1.202,25"),
        ("0,5", "1 200", "1'200", "1\u202f202,25"),
        ("500 ms", "20:00", "1200 s", "0:20:02,250"),
    ],
)
def test_times_under_any_usual_title_and_format(tmp_path, titles, times):
    rows, faults = read(tmp_path, f"file;{titles};text\n" + "a.wav;{};{};x\na.wav;{};{};y".format(*times))
    assert ([(row.start, row.end) for row in rows], faults) == ([(0.5, 1200), (1200, 1202.25)], [])


@pytest.mark.parametrize(
    ("titles", "cells", "span"),
    [
        ("offset;duration", "2;1.5", (2, 3.5)),
        ("startMs;endMs", "900;1,200", (0.9, 1.2)),
        ("start;end", "1,200;2,400", (1.2, 2.4)),
        ("Begin Time - ss.msec;End Time - ss.msec", "1.200;2.400", (1.2, 2.4)),
        ("from;duration", "Quechua;4.5", (0, None)),
    ],
)
def test_what_a_title_says_about_a_time(tmp_path, caplog, titles, cells, span):
    [row], _ = read(tmp_path, f"file;text;{titles}\na.wav;x;{cells}")
    assert ((row.start, row.end), caplog.text) == (span, "")


def test_doubtful_times_are_named(tmp_path, caplog):
    _, faults = read(tmp_path, "file;text;start;end\na.wav;x;950;1,200\na.wav;x;1.2.3;4")
    assert [fault.cause[:25] for fault in faults] == ["1,200 may have a decimal ", "'1.2.3' is not a time"]
    [row], _ = read(tmp_path, "file;text;start_frame;end_frame\na.wav;x;10;200")
    assert row.end is None
    assert "not read as times: the column start frame, end frame" in caplog.text


def test_a_long_cell_is_read_and_too_many_columns_are_refused(tmp_path):
    assert len(read(tmp_path, "path,text\na.wav," + "a" * 150_000)[0][0].text) == 150_000
    with pytest.raises(InputError, match=r":1: has 30,002 columns"):
        read(tmp_path, "path,text" + ",c" * 30_000)
