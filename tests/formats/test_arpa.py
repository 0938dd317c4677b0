import random
from pathlib import Path

import numpy as np
import pytest

from asrport.errors import InputError
from asrport.formats.arpa import parse_arpa
from asrport.lm.ngram import from_arpa

TEXT = b"\\data\\\nngram 1=2\nngram 2=1\n\n\\1-grams:\n-1.5\ta\t-2.5e-1\n-.5\t7\n\n\\2-grams:\n-1\ta 7\n\n\\end\\\n"


def test_entries_become_arrays():
    words, (unigrams, bigrams) = parse_arpa(TEXT, Path("lm"))
    assert words == ["a", "7"]
    assert (unigrams.log_probability.tolist(), unigrams.backoff.tolist()) == ([-1.5, -0.5], [-0.25, 0])
    assert bigrams.words.tolist() == [[0, 1]]


def test_many_words_keep_their_numbers():
    entries = "".join(f"-1 w{number % 3000}\n" for number in range(6000))
    _, (unigrams,) = parse_arpa(f"\\data\\\nngram 1=6000\n\\1-grams:\n{entries}\\end\\".encode(), Path("lm"))
    assert unigrams.words.ravel().tolist() == [*range(3000)] * 2


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TEXT.replace(b"1=2", b"1=999999999999999"), "promises 999999999999999 1-grams, but there are 2"),
        (TEXT[:-10], "lm:10: the file is cut short"),
        (TEXT.replace(b"-1.5", b"nan"), "lm:6: expected a log probability"),
        (TEXT.replace(b"-1.5", b"-1,5"), "lm:6: expected a log probability"),
        (TEXT.replace(b"a 7", b"a"), "lm:10: expected a log probability, 2 word"),
        (TEXT.replace(b"\ta", b"\t\xe9"), "lm:6: byte 0xE9"),
        (b"mmap lm http://\0", "KenLM binary"),
        (b"iARPA\n" + TEXT, "compile-lm"),
        (b"a b c", "not an ARPA file"),
        (b"\\data\\\n" + b"".join(b"ngram %d=1\n" % order for order in range(1, 30)), "more than 20 orders"),
    ],
)
def test_faults_are_named(data, message):
    with pytest.raises(InputError, match=message):
        parse_arpa(data, Path("lm"))


def test_a_damaged_file_is_refused_or_gives_a_finite_model():
    chance = random.Random(0)
    for _ in range(1000):
        data = bytearray(TEXT)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 3)] = chance.choices(b"019e-.\n\\ a\xff", k=chance.randint(0, 3))
        try:
            model = from_arpa(parse_arpa(bytes(data), Path("lm")))
        except InputError:
            continue
        assert np.isfinite(model.log_probability(model.vocabulary))
