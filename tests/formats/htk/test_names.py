import fnmatch
import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asrport.formats.htk.names import compile_pattern, quote, split_fields


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        (r"\304\215aj t\312\203", ["čaj", "tʃ"]),
        (r"caf\351", ["café"]),
        (r"e\314\201", ["é"]),
        (r'"two words" \'em a\ b', ["two words", "'em", "a b"]),
        ("'em ['em] ax m", ["'em", "['em]", "ax", "m"]),
        ("'tis 'twas it's", ["'tis", "'twas", "it's"]),
        ('\'"QUOTE\' "" "OPEN', ['"QUOTE', "", '"OPEN']),
        ("a r\\", ["a", "r\\"]),
    ],
)
def test_fields(line, fields):
    assert split_fields(line) == fields


@settings(max_examples=200)
@given(st.lists(st.text("ač01'\" \\\t\n\u3000", max_size=6), max_size=4), st.booleans())
def test_quoted_names_are_read_back(names, always):
    line = " ".join(quote(name, always) for name in names)
    assert "\n" not in line
    assert split_fields(line) == [unicodedata.normalize("NFC", name) for name in names]


@settings(max_examples=200)
@given(st.text("ab/*?", max_size=6), st.text("ab/", max_size=6))
def test_patterns_agree_with_fnmatch(pattern, name):
    assert bool(compile_pattern(pattern).fullmatch(name)) == fnmatch.fnmatchcase(name, pattern)


def test_many_stars_do_not_hang():
    assert not compile_pattern("*a" * 40 + "b").fullmatch("a" * 200)
