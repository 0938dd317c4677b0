"""The SLF reader: its fields, its limits, and seeded damage."""

import math
import random
from pathlib import Path

import numpy as np
import pytest

from asrport.errors import InputError
from asrport.formats.htk.slf import Link, format_slf, parse_slf
from asrport.lm.kneser_ney import estimate
from asrport.search.lattice_files import from_slf, read_lattice

PATH = Path("x.lat")
LATTICE = """VERSION=1.0
base=10 lmscale=12 wdpenalty=-3 acscale=0.5 tscale=0.01 end=3
NODES=4 LINKS=5
I=0 t=0
I=1 time=25 # a comment
I=2 t=30
I=3 t=90
J=0 S=0 E=1 W="it's" a=-4 l=-1
J=1 S=0 E=2 WORD=a acoustic=-6 language=-0.5 O=""
J=2 S=1 E=3 W=b a=-8 r=-1 l=-2 d=:b,0.65:
J=3 S=2 E=3 W=b a=-9 l=-1
J=4 S=1 E=2 W=!NULL a=-1
"""


def test_scores_become_natural_logarithms_and_survive_writing():
    slf, ten = parse_slf(LATTICE, PATH), math.log(10)
    assert (slf.times, slf.lm_weight, slf.word_penalty) == (pytest.approx([0, 0.25, 0.3, 0.9]), 12, -3)
    assert slf.links[1:3] == [Link(0, 2, "a", -0.5 * ten, -3 * ten, ""), Link(1, 3, "b", -2 * ten, -5 * ten)]
    again = parse_slf(format_slf(slf._replace(header={})), PATH)
    assert from_slf(again, PATH).nbest(9) == pytest.approx(from_slf(slf, PATH).nbest(9), abs=1e-3)
    assert [link.output for link in again.links] == [link.output for link in slf.links]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LATTICE.replace("W=b", "W=" + "b" * 1001), "x.lat:10: the word has more than 1,000"),
        (LATTICE.replace("W=b", "x='y " * 5000), "x.lat:10: the line has more than 20,000"),
        ("".join(f"x{number}=1\n" for number in range(5000)) + LATTICE, "x.lat:1001: the header has more than"),
        (LATTICE.replace("t=30", "t=-inf"), "finite"),
        (LATTICE.replace("a=-9", "a=9,5"), "must be a number"),
        (LATTICE.replace("end=3", "start=2 end=1"), "no path"),
    ],
    ids=lambda value: value[-20:],
)
def test_limits_and_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        from_slf(parse_slf(text, PATH), PATH)


@pytest.mark.filterwarnings("error")
def test_a_damaged_lattice_is_refused_or_can_be_rescored():
    chance, ngram, read = random.Random(1), estimate([["a", "b"]], 2, ["a", "b"]), 0
    odd = ["-inf", "nan", "1e29", "-1e300", "\\", "\\377", "²", "٣", "start=3", "base=0", "lmscale=0"]
    pieces = [*LATTICE, *LATTICE.split(), *odd]
    for _ in range(1500):
        text = LATTICE
        for _ in range(chance.randint(1, 2)):
            at = chance.choice([chance.randrange(len(text)), text.find("=", chance.randrange(len(text))) + 1])
            text = (
                text[:at] + "".join(chance.choices(pieces, k=chance.randint(0, 2))) + text[at + chance.randint(0, 3) :]
            )
        try:
            lattice = from_slf(parse_slf(text, PATH), PATH)
        except InputError:
            continue
        read += 1
        assert np.isfinite(lattice.times).all()
        assert lattice.nbest()
        assert lattice.rescored(ngram).nbest()
        assert set(lattice.closest(["b"], str)) <= set(lattice.words)
    assert read > 100


def test_the_lattice_in_the_htk_book(shared):
    lattice = read_lattice(shared / "formats/slf/theanolm/lattice.slf").lattice
    assert next(iter(lattice.nbest())) == ("it", "didn't", "elaborate")
