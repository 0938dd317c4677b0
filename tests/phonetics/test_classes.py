import hashlib
import re

import pytest

from asrport.phonetics.articulation import CELLS
from asrport.phonetics.chart import VOWELS
from asrport.phonetics.classes import CLASS_NAMES, classes

PHONES = "p b t d k ɡ tʃ f s z ʃ m n ŋ l r j w i e a aː o u ã tʲ"


@pytest.mark.parametrize(
    ("name", "members"),
    [
        ("nasal", "m n ŋ"), ("voiceless&stop", "p t k tʲ"), ("sibilant", "tʃ s z ʃ"), ("labial", "p b f m w"),
        ("liquid", "l r"), ("high", "i u"), ("rounded", "o u"), ("long&vowel", "aː"), ("nasality", "m n ŋ ã"),
        ("i-like", "j i tʲ"), ("is-t", "t tʲ"), ("low", "a aː ã"),
    ],
)  # fmt: skip
def test_members(name, members):
    assert [phone for phone in PHONES.split() if name in classes(phone, 0)] == members.split()


def test_a_neighbour_counts_by_the_segment_that_touches():
    assert {"high", "is-ɪ", "diphthong"} <= classes("aɪ", -1)
    assert {"low", "is-a", "diphthong"} <= classes("aɪ", 1)
    assert {"low", "is-aɪ"} <= classes("aɪ", 0)
    assert "consonant" in classes("əl", -1) - classes("əl", 1)


def test_diacritics_move_a_phone():
    assert {"voiceless&fricative", "rhotic"} <= classes("r̝̊", 0)
    assert "glide" in classes("i̯", 0)
    assert classes("not IPA", 0) == frozenset()


def test_every_name_is_used_and_every_used_name_is_listed():
    marks = ("", "ː", "̃", "ʲ", "ʷ", "ˠ", "ˤ", "ʰ", "ʼ", "̤", "̰", "̩")
    phones = ["ˈaɪ", "ǎ", "â", "á", "à", *(letters + mark for letters in [*CELLS, *VOWELS] for mark in marks)]
    used = {name for phone in phones for name in classes(phone, 0) if not name.startswith(("is-", "tone-"))}
    assert sorted(used) == sorted(CLASS_NAMES)
    assert all(re.fullmatch("[a-z&-]+", name) for name in CLASS_NAMES)


def test_names_in_model_files_do_not_change():
    assert hashlib.sha256(" ".join(sorted(CLASS_NAMES)).encode()).hexdigest()[:12] == "cdc89d846fa8"
