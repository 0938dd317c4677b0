"""Subtitles that fit a screen."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport.formats.annotation.cues import fitted_cues, on_lines
from asrport.formats.annotation.labels import Label

WORDS = st.lists(
    st.sampled_from(["a", "mwána,", "anticonstitutionnellement", "e\u0301" * 30, "你好吗？"]), min_size=1, max_size=60
)


@given(WORDS, st.floats(0.5, 100))
def test_every_cue_fits_and_no_letter_is_lost(words, seconds):
    cues = fitted_cues(Label(" ".join(words), 3.0, 3.0 + seconds))
    lines = [on_lines(cue.text).split("\n") for cue in cues]
    assert all(len(two) <= 2 and max(map(len, two)) <= 42 and two[-1][0] != "\u0301" for two in lines)
    assert all(3 <= cue.start < cue.end <= min(cue.start + 7.001, 3 + seconds) for cue in cues)
    assert all(before.end <= after.start for before, after in pairwise(cues))
    assert "".join(cue.text for cue in cues).replace(" ", "") == "".join(words)


def test_a_cue_that_fits_stays_and_a_long_one_is_cut_at_its_pause():
    words = [Label("one", 1, 2), Label("two", 2, 3), Label("four", 3.6, 8), Label("five", 8, 9)]
    assert fitted_cues(Label("One two", 0, 7), words) == [Label("One two", 0, 7)]
    assert fitted_cues(Label("One two, three four [sic] five.", 0, 12), words)[0] == Label(
        "One two,", 0.75, pytest.approx(3, abs=0.25)
    )
