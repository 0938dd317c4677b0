"""Damaged files are read or refused with an InputError, and nothing else is raised. FUZZ_ROUNDS sets how many."""

import os
import random
import re
from contextlib import suppress

import pytest
from elan_files import eaf, tier

from asrport.corpus.table import read_table_corpus
from asrport.corpus.texts import read_written
from asrport.corpus.transcript_files import TierChoice, read_turns
from asrport.errors import InputError, Skipped
from asrport.formats.annotation.labels import MAX_ANNOTATION_BYTES, MAX_TIERS
from asrport.lm.grammar import read_grammar

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "150"))
GRID = 'File type = "ooTextFile"\nObject class = "TextGrid"\n0 2 <exists> '
SAMPLES = {
    "a.eaf": eaf(
        tier("ref", [("1", 0, 1), ("2", 1, 2)], PARTICIPANT="A"),
        tier("tx", [("ima", 0), ("ari", 1)], PARENT_REF="ref"),
        tier("Speaker", [("A", 0, 2)]),
        tier("MOT", [("mana", 2, 3)]),
        media=[{"MEDIA_URL": "file:///a.wav", "TIME_ORIGIN": "10"}],
    ),
    "a.TextGrid": GRID + '3\n"IntervalTier" "A" 0 2 2\n0 1 "a\\sw"\n1 2 "b ""c"""\n"TextTier" "t" 0 2 1\n1 "x"\n'
    '"IntervalTier" "words" 0 2 1\n0 2 "a"\n',
    "a.cha": "@Begin\n*A:\ta: [/] b\n\tc . \x150_900\x15\n%com:\tx\n*B:\td .\n*A:\te \x152000_3000\x15\n@End\n",
    "a.vtt": "WEBVTT\n\nNOTE x\n\n00:01.000 --> 00:02.000\n<v A>a &amp; <ruby>b<rt>c</rt></ruby>\n\n"
    "00:02.000 --> 00:03.000\n<v A>a & b\nd\n",
    "a.srt": "1\n00:00:01,000 --> 00:00:02,000\n{\\an8}<i>a</i>&#233;\n\n2\n00:00:02,000 --> 00:00:03,500\nb\n",
    "a.csv": 'path,StartTime,end (ms),text\nC:\\x\\a.wav,"1,200.5",2e6,"a, ""b"""\nb.wav,0:01.5,2500,c\n',
    "a.tsv": "1\t0.5\t1.5\tA\ta b. C d\n2\t1.5\t2.5\tB\te\n3\t2.5\t3.5\tA\tf\n",
    "a.txt": "0.000\t1.500\ta b\n\\\t80.0\t900.0\n1.500\t2.000\tc\n",
    "a.trn": "a { b / @ } (u_1)\n<s> c </s> (u_2)\n",
    "a.gram": "$d = one | two\\.; /* c */\n( sil [ a ] < $d > { b%x } )\n",
}
ODD = [
    "",
    "-1",
    "0",
    "1e99",
    "9" * 5000,
    "nan",
    "²",
    "٣",
    "\t",
    "\n",
    "\0",
    "\x15",
    "\u0301",
    "&#xD800;",
    *'"<>&{}()|,.:\\',
]


def read(path):
    if path.suffix == ".gram":
        return read_grammar(path)
    if path.suffix == ".csv":
        return read_table_corpus(path, Skipped())
    if path.suffix in (".tsv", ".txt", ".trn"):
        return read_written(path, Skipped())
    return read_turns(path, TierChoice(), path.with_suffix(".wav"))


def damaged(text, rng):
    """The text with a few of its tokens replaced, dropped, repeated or swapped for others of its own."""
    tokens = re.findall(r"[^\W_]+|[\W_]", text)
    for _ in range(rng.randint(1, 4)):
        first = rng.randrange(len(tokens) + 1)
        last = first + rng.choice([0, 1, 1, 1, 5, 40])
        alike = [token for token in tokens if token.isdigit() == "".join(tokens[first : first + 1]).isdigit()]
        tokens[first:last] = rng.choice([[rng.choice(ODD)], [rng.choice(alike or ODD)], tokens[first:last] * 3, []])
    return "".join(tokens)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_raises_only_input_errors(tmp_path, name):
    (path := tmp_path / name).write_text(SAMPLES[name], encoding="utf-8")
    assert read(path)
    rng, were_read = random.Random(name), 0
    for _ in range(ROUNDS):
        path.write_text(damaged(SAMPLES[name], rng), encoding="utf-8")
        with suppress(InputError):
            read(path)
            were_read += 1
    assert were_read


def chain(depth):
    return eaf(tier("t0", [("a", 0, 1)]), *(tier(f"t{n + 1}", [], PARENT_REF=f"t{n}") for n in range(depth)))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.eaf", chain(101), "more than 100 deep"),
        ("a.eaf", eaf(tier("a", [], PARENT_REF="b"), tier("b", [], PARENT_REF="a")), "in a circle"),
        ("a.eaf", eaf(types="<a>" * 2000 + "</a>" * 2000), "nested more than 100"),
        ("a.eaf", chain(MAX_TIERS), "5,001 tiers"),
        ("a.TextGrid", GRID + "1e9", "1,000,000,000 tiers"),
        ("a.gram", "(" * 101 + "a" + ")" * 101, "nested more than 100"),
    ],
    ids=["tier depth", "circle", "XML depth", "ELAN tiers", "TextGrid tiers", "brackets"],
)
def test_limits_are_stated(tmp_path, name, text, message):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read(tmp_path / name)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.eaf").open("wb") as file:
        file.truncate(MAX_ANNOTATION_BYTES + 1)
    with pytest.raises(InputError, match="larger than 256 MB"):
        read(tmp_path / "a.eaf")
