"""Telling the formats apart, and what the trn and STM readers make of good and bad files."""

import contextlib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asrport.errors import InputError
from asrport.evaluation.scoring import ScoringRules, score_files
from asrport.evaluation.transcripts import read_transcripts
from asrport.evaluation.units import ScoringUnits
from asrport.formats.annotation.layout import detect_layout
from asrport.formats.annotation.stm import StmSegment, parse_stm
from asrport.formats.annotation.trn import CLOSE, NOTHING, OPEN, OR, parse_trn
from asrport.formats.nbest import NbestEntry, format_nbest

FILE = Path("file")


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        ("u1 a b\nu2\n", "text"),
        ("u1 1 2 3 4\nu2 5 6 7 8 9\n", "text"),
        ("u1 dial 5 5 now\n", "text"),
        ("u1 yes (laughs)\nu2 no (laughs)\n", "text"),
        (";; note\na b (u1)\n(u2)\n", "trn"),
        ("a b (u1 -3021)\n", "trn"),
        ("r 1 0.00 0.30 7 0.9\nr 1 0.30 0.30 8 0.9\n", "ctm"),
        ("r A 0 1 a\nr A 1 1 b\n", "ctm"),
        ("r 1 101 0.0 2.5 a b\n", "stm"),
        ("r 1 ann 0 2 (uh)\nr 1 ann 2 4\n", "stm"),
        ('#!MLF!#\n"*/u.lab"\na\n.\n', "mlf"),
    ],
)
def test_the_layout_is_found_from_the_content(text, layout):
    assert detect_layout(text, FILE) == layout


def test_trn_notation():
    [(line, name, words)] = parse_trn(";; note\nand/or {a b/@} c;tag d\\;e (u1)\n", FILE)
    assert (line, name, words) == (2, "u1", ["and/or", OPEN, "a", "b", OR, NOTHING, CLOSE, "c", "d;e"])


def test_stm_labels_and_ignored_stretches():
    assert parse_stm("r A ann 0 1.5 <o,f0> a b\nr A gap 1.5 2 IGNORE_TIME_SEGMENT_IN_SCORING\n", FILE) == [
        StmSegment("r", "A", "ann", 0, 1.5, ["a", "b"]),
        StmSegment("r", "A", "gap", 1.5, 2, None),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a (u1)\nb (u2)\nc\n", ":3: has no utterance id"),
        ("a { b (u1)\n", ":1: the braces do not pair up"),
        ("{ " * 60 + "} " * 60 + "(u1)", ":1: alternatives are nested"),
        ("a (u1)\nb (u2)\nc (u1)\n", ":3: u1 has two transcripts"),
        ("r 1 s 0.0 1.0 a\nr 1 s 3.0 2.0 b\n", ":2: a segment cannot run from 3 to 2"),
        ("r 1 s 0.0 1.0 a\nr 1 s 1.0 2.0 a\nr 1 s 2,0 3,0 b\n", ":3: is not an STM segment"),
        ("r 1 * * <ALT_BEGIN>\nr 1 0.5 0.5 a\n", "do not pair up"),
    ],
)
def test_bad_files_are_named(tmp_path, text, message):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(InputError, match=message):
        read_transcripts(tmp_path / "bad")


SAMPLES = (
    "a { b / @ } (c) (r)\n(q)\n",
    "r 1 s 0.0 1.0 <o> a { b / c }\nr 1 s 1.0 2.0 d\n",
    "r 1 0.1 0.2 a\nr 1 * * <ALT_BEGIN>\nr 1 0.3 0.9 b\nr 1 * * <ALT>\nr 1 1.3 0.2 c\nr 1 * * <ALT_END>\n",
    '#!MLF!#\n"*/r.rec"\n0 100 a\n100 200 b\n.\n',
    "r a b\nq c\n",
)
damaged = st.builds(
    lambda text, at, length, new: text[: at % len(text)] + new + text[at % len(text) + length :],
    st.sampled_from(SAMPLES),
    st.integers(0, 200),
    st.integers(0, 6),
    st.text("{}/@()<>*;\\ \n.-9e", max_size=3),
)


@settings(max_examples=150)
@given(reference=damaged, hypothesis=damaged, unit=st.sampled_from(["word", "character"]))
def test_damaged_files_give_a_result_or_an_input_error(tmp_path_factory, reference, hypothesis, unit):
    paths = [tmp_path_factory.getbasetemp() / name for name in ("damaged.ref", "damaged.hyp")]
    paths[0].write_text(reference)
    paths[1].write_text(hypothesis)
    with contextlib.suppress(InputError):
        [scores] = score_files(
            paths[0], paths[1:], ScoringRules(ScoringUnits(unit, optional_words=True), fragments=True)
        )
        assert sum(step.kind != "C" for scored in scores.utterances for step in scored.steps()) == scores.total.errors


def _total(folder, reference, hypothesis, name="hyp"):
    (folder / "ref").write_text(reference)
    (folder / name).write_text(hypothesis)
    total = score_files(folder / "ref", [folder / name], ScoringRules(ScoringUnits()))[0].total
    return total.words, total.errors


@pytest.mark.parametrize(
    ("reference", "hypothesis", "expected"),
    [
        ("r1 1 eva 0 4 go on\nr2 1 eva 1 3 stop\n", "r1 1 0.5 1 go\nr2 1 1.5 1 stop\n", (3, 1)),
        ("u1 1 2 3 4 5\nu2 2 3 4 5 6\n", "u1 1 2 3 4 5\nu2 2 3 4 5 7\n", (10, 1)),
        ("u1 go on\nu2 stop\n", "u1\tgo on\t0.93\nu2\t\t0.00\n", (3, 1)),
        ("u1 pi is 1.5\n", "u1 pi is 1.5\n", (3, 0)),
    ],
)
def test_numbers_are_words_only_where_they_were_said(tmp_path, reference, hypothesis, expected):
    assert _total(tmp_path, reference, hypothesis) == expected


def test_the_best_of_an_nbest_list_is_scored(tmp_path):
    entries = [NbestEntry(-1, -1, 0, 2, words.split()) for words in ("=go on", "no one")]
    assert _total(tmp_path, "u1 =go on\nu2 stop\n", format_nbest([("u1", entries), ("u2", [])], 1, 0)) == (3, 1)


def test_a_draft_is_not_scored_inside_an_ignored_segment(tmp_path):
    reference = "talk 1 eva 0.0 2.0 go on\ntalk 1 eva 2.0 6.0 IGNORE_TIME_SEGMENT_IN_SCORING\n"
    draft = "1\n00:00:00,000 --> 00:00:04,000\ngo in la la\n\n2\n00:00:04,000 --> 00:00:05,000\nla\n"
    assert _total(tmp_path, reference, draft, "talk.srt") == (2, 1)


@pytest.mark.parametrize(("name", "text"), [("a.txt", "0.0\t1.5\tx\n1.5\t2.0\ty"), ("a.lab", "0 9000 x\n9000 9900 y")])
def test_the_times_of_a_label_file_are_not_words(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert [(one.id, one.words) for one in read_transcripts(tmp_path / name)] == [("a", ["x", "y"])]
