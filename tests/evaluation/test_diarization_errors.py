"""The diarization error rate, against worked examples and NIST's md-eval."""

import json
import random
import re
import shutil
import subprocess

import pytest

from asrport.errors import InputError
from asrport.formats.annotation.rttm import SpeakerTurn, format_rttm, read_rttm

PARTS = "der", "missed", "false_alarm", "confusion"
SAID = [SpeakerTurn("r", 0, 6, "ann"), SpeakerTurn("r", 5, 8, "bob"), SpeakerTurn("r", 9, 10, "ann")]
HEARD = [SpeakerTurn("r", 0, 7, "1"), SpeakerTurn("r", 7, 9.5, "2"), SpeakerTurn("r", 9.5, 12, "1")]


@pytest.fixture
def score(run, tmp_path):
    def score_turns(reference, hypothesis, *options):
        (tmp_path / "ref").write_text(reference if isinstance(reference, str) else format_rttm(reference))
        (tmp_path / "hyp").write_text(format_rttm(hypothesis))
        return json.loads(run("score", tmp_path / "ref", tmp_path / "hyp", "--json", *options).stdout)

    return score_turns


def test_a_worked_example(score):
    """Of 10 s, the overlap at 5 is missed, the pause at 8 is a false alarm, and 6-7 and 9-9.5 are confused."""
    assert [score(SAID, HEARD)[part] for part in PARTS] == pytest.approx([35, 10, 10, 15])
    stm = "r 1 ann 0.0 6.0 a\nr 1 bob 5.0 8.0 b\nr 1 ann 9.0 10.0 c\n"
    assert score(stm, HEARD)["der"] == pytest.approx(35)
    assert score(SAID, HEARD, "--collar", "0.5")["der"] == pytest.approx(100 * 0.5 / 5)


def test_recordings_without_a_partner_are_named(score):
    result = score([*SAID, SpeakerTurn("q", 0, 10, "ann")], [*SAID, SpeakerTurn("s", 0, 5, "ann")])
    assert (result["missing"], result["extra"], result["missed"], result["der"]) == (["q"], ["s"], 50, 50)
    assert score(SAID, [])["missed"] == 100


@pytest.mark.parametrize(
    "line", ["r 1 0 1 <NA> <NA> Ann Lee <NA>", "r 1 0 -1 <NA> <NA> a", "r 1 0,5 1 <NA> <NA> a", "r 1"]
)
def test_a_bad_line_is_named(tmp_path, line):
    (tmp_path / "f").write_text(f"SPKR-INFO r 1 <NA> <NA> <NA> unknown a <NA>\nSPEAKER {line}\n")
    with pytest.raises(InputError, match="f:2"):
        read_rttm(tmp_path / "f")


def random_turns(rng, prefix):
    turns = []
    for recording in "abcdef":
        for speaker in range(rng.randint(1, 4)):
            times = sorted(rng.sample(range(60_000), 2 * rng.randint(1, 8)))
            spans = zip(times[::2], times[1::2], strict=True)
            turns += [SpeakerTurn(recording, a / 1000, b / 1000, f"{prefix}{speaker}") for a, b in spans]
    return turns


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs md-eval")
@pytest.mark.parametrize(("seed", "collar", "has_uem"), [(0, 0, False), (1, 0.25, False), (2, 1, True)])
def test_random_turns_are_counted_as_md_eval_counts_them(score, tmp_path, seed, collar, has_uem):
    rng = random.Random(seed)
    (tmp_path / "uem").write_text("".join(f"{name} 1 0 20\n{name} 1 25 70\n" for name in "abcdef"))
    said = [*random_turns(rng, "s"), SpeakerTurn("a", 30, 35, None)]
    ours = score(said, random_turns(rng, "h"), "--collar", collar, *["--uem", tmp_path / "uem"] * has_uem)
    command = ["sctk", "md-eval", "-r", "ref", "-s", "hyp", "-c", str(collar), *["-u", "uem"] * has_uem]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    names = "SCORED SPEAKER", "MISSED SPEAKER", "FALARM SPEAKER", "SPEAKER ERROR"
    theirs = [float(re.search(rf"{name} TIME = *([\d.]+)", printed)[1]) for name in names]
    seconds = [ours[part] * ours["speech_seconds"] / 100 for part in PARTS[1:]]
    assert [ours["speech_seconds"], *seconds] == pytest.approx(theirs, abs=0.006)
