"""Matching queries, and the average precision and term-weighted value of hits, against worked examples."""

import json

import pytest

from asrport.errors import InputError
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid_writer import format_textgrid
from asrport.formats.hits import Hit, format_hits, read_hits
from asrport.phonetics.queries import query_matcher

WORDS = [("big", 1, 1.4), ("river", 1.5, 2), ("river", 10, 10.5), ("big", 20, 20.4), ("river", 22, 22.5)]
TIMED = {
    "ref.ctm": "".join(f"r 1 {start} {end - start:.2f} {word}\n" for word, start, end in WORDS),
    "ref.mlf": '#!MLF!#\n"*/r.lab"\n' + "".join(f"{a * 1e7:.0f} {b * 1e7:.0f} {w}\n" for w, a, b in WORDS) + ".\n",
    "r.TextGrid": format_textgrid([Tier("words", [Label(*word) for word in WORDS])], 30),
}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("MWÁNA", [(0, 1), (4, 5)]),
        ("mwána", [(0, 1), (4, 5)]),
        ("mwana", []),
        ("wána", []),
        ("*ndzi*", [(1, 2), (2, 3)]),
        ("*ndzi", [(2, 3)]),
        ("m*a  o*", [(0, 2)]),
        ("mwána *", [(0, 2), (4, 6)]),
        ("ndzi mwána", []),
        ("ndzi * mwána", []),
        ("l'a.(", [(5, 6)]),
        ("l.a", []),
        ("?", []),
    ],
)
def test_queries(query, expected):
    matches = query_matcher(["Mwána,", "ondzia", "ndzi", "", "mwána", "l’a"])
    assert [(match.start, match.stop) for match in matches(query)] == expected


@pytest.fixture
def score(run, tmp_path):
    def score_hits(reference, hits, queries, *options, name="ref"):
        (tmp_path / name).write_text(reference)
        (tmp_path / "queries").write_text("\n".join(queries))
        options += ("--queries", tmp_path / "queries") if queries else ()
        table = format_hits(Hit(*hit) for hit in hits)
        return json.loads(run("score", tmp_path / name, "-", "--json", *options, stdin=table).stdout)

    return score_hits


def test_by_utterance(score):
    reference = "u1 fish and fish\nu2 no net\nu3 one fish\nu4 fish\n"
    scores = {"u1": 0.9, "u2": 0.7, "u3": 0.4}
    hits = [("fish", "u1", 2, 3, 0.8), *(("fish", name, 0, 1, score) for name, score in scores.items())]
    result = score(reference, hits, ["fish", "net", "boat"], "--duration", 10_003)
    assert result["map"] == pytest.approx(100 * ((1 + 2 / 3) / 3 + 0) / 2)
    assert result["atwv"] == pytest.approx((1 / 3 - 999.9 / 10_000) / 2)
    assert (result["mtwv"], result["mtwv_threshold"]) == pytest.approx(((2 / 3 - 999.9 / 10_000) / 2, 0.4))
    assert (result["by"], result["never_said"], result["hits"]) == ("utterance", ["boat"], 3)
    assert score(reference, hits, [])["map"] == pytest.approx(2 * result["map"])
    assert score(reference, [], ["fish"])["mtwv"] == 0


def test_equal_scores_share_a_rank(score):
    for order in ("u1", "u2"), ("u2", "u1"):
        assert score("u1 fish\nu2 net\n", [("fish", name, 0, 1, 1) for name in order], ["fish"])["map"] == 50


@pytest.mark.parametrize("name", TIMED)
def test_by_time(score, name):
    """The second hit repeats the first, the third is just near enough, and the fourth is not."""
    hits = [("river", "r", time - 0.2, time + 0.2, 0.9 - n / 10) for n, time in enumerate([1.7, 1.8, 10.9, 23.1])]
    result = score(TIMED[name], [*hits, ("big river", "r", 1, 2, 0.5)], ["river", "big river"], name=name)
    assert (result["by"], result["speech_seconds"]) == ("time", 22.5)
    assert [list(one.values()) for one in result["by_query"].values()] == [
        [3, 4, 2, pytest.approx(100 * (1 + 2 / 3) / 3)],
        [1, 1, 1, 100],
    ]


def test_hits_in_a_recording_go_to_its_segments(score):
    reference = "r 1 a 0.0 5.0 fish\nr 1 a 5.0 9.0 net\nr 1 a 9.0 20.0 IGNORE_TIME_SEGMENT_IN_SCORING\n"
    hits = [("fish", "r", time, time + 0.2, 1 - n / 10) for n, time in enumerate([12, 5.1, 6, 40, 4, 1])]
    result = score(reference, [*hits, ("fish", "other", 0, 1, 1)], ["fish"])
    assert (result["hits"], result["map"], result["speech_seconds"]) == (3, pytest.approx(100 / 3), 9)
    assert result["extra"] == ["other"]


def test_a_table_keeps_its_text_and_names_a_bad_row(tmp_path):
    hits = [Hit("-ndzi*", "=a b", 0.5, 1.25, 1.5e-07, '"so, he | said')]
    (tmp_path / "hits").write_text(format_hits(hits))
    assert read_hits(tmp_path / "hits") == hits
    (tmp_path / "hits").write_text(format_hits(hits) + "a\tb\t1\t2\tnan\n")
    with pytest.raises(InputError, match="hits:3"):
        read_hits(tmp_path / "hits")
