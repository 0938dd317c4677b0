"""Long recordings of the synthetic toy language: aligned, decoded and ported to."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import synthetic
from error_counts import count_errors
from hypothesis import given
from hypothesis import strategies as st

from asrport.alignment.anchors import RUN_WORDS, common_runs
from asrport.corpus.features import extract
from asrport.corpus.read import read_corpus
from asrport.decoding.long_utterances import joined_hypotheses
from asrport.errors import Skipped
from asrport.formats.annotation.ctm import read_ctm
from asrport.formats.annotation.textgrid import read_textgrid
from asrport.frontend.front_end import DEFAULT_FRONT_END
from asrport.search.graph import Hypothesis
from asrport.workers.job import Job
from asrport.workers.threads import Workers

RATE = synthetic.RATE


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """A minute with silence, a tone and untranscribed speech in it, and 16 words that only the transcript has."""
    folder, rng = tmp_path_factory.mktemp("long"), np.random.default_rng(3)
    breaks = {
        5: np.zeros(6 * RATE),
        10: 0.1 * np.sin(np.arange(5 * RATE) / 3),
        15: synthetic.say(["ʃamilu", "uʃasemi", "eluʃim"] * 3, rng)[0],
    }
    sounds, written, spoken = [], [], []
    for number in range(25):
        words = [str(word) for word in rng.choice(synthetic.WORDS, 4)]
        samples, phones = synthetic.say(words, rng)
        origin, firsts = sum(map(len, sounds)) / RATE, np.cumsum([0, *map(len, words)])
        spoken += [(word, origin + phones[first][1]) for word, first in zip(words, firsts, strict=False)]
        written += words + ["ʃema", "iʃu"] * 8 * (number == 20)
        sounds += [samples, breaks.get(number, [])]
    soundfile.write(folder / "story.wav", np.concatenate(sounds), RATE)
    (folder / "story.txt").write_text(" ".join(written), "utf-8")
    return SimpleNamespace(folder=folder, words=[word for word, _ in spoken], starts=[start for _, start in spoken])


def test_alignment_recovers_after_each_disturbance(run, toy_model, long, tmp_path):
    result = run("align", toy_model, long.folder, "-o", tmp_path)
    intervals = read_textgrid(tmp_path / "story.TextGrid")[0].intervals
    found = [label for label in intervals if label.text not in ("", "[untranscribed]")]
    (mark,) = (label for label in intervals if label.text == "[untranscribed]" and label.start > long.starts[60])
    assert long.starts[63] < mark.start < mark.end - 4 < mark.end < long.starts[64]
    assert [label.text for label in found] == long.words
    assert [label.start for label in found] == pytest.approx(long.starts, abs=0.06)
    assert intervals[-1].end == pytest.approx(soundfile.info(long.folder / "story.wav").duration)
    assert "passed over sound" in result.stderr
    assert "not in the recording: 16 from word" in result.stderr


def test_decoding_joins_the_pieces(run, toy_model, toy_lm, long, tmp_path):
    name, *heard = run("decode", toy_model, long.folder, "--lm", toy_lm).stdout.split()
    counts = count_errors(long.words, heard)
    assert name == "story"
    assert counts.substitutions + counts.deletions < 0.1 * len(long.words)
    run("decode", toy_model, long.folder, "--lm", toy_lm, "--format", "ctm", "-o", tmp_path / "story.ctm")
    marked = read_ctm(tmp_path / "story.ctm")
    assert [word.word for word in marked] == heard
    assert marked[-1].start == pytest.approx(long.starts[-1], abs=0.06)


def test_port_passes_over_what_is_not_transcribed(run, toy_model, toy_test, long, tmp_path):
    lexicon = toy_test.folder / "lexicon.txt"
    result = run("port", long.folder, "--seed", toy_model, "--lexicon", lexicon, "-o", tmp_path / "model")
    assert "passed over sound" in result.stderr


def test_parts_hold_the_frames_of_their_own_times(long):
    utterances = read_corpus(long.folder, Skipped()).utterances
    (whole,) = extract(DEFAULT_FRONT_END, utterances, Job(Workers(1)))
    (part,) = whole.parts([(137, 420)])
    assert np.array_equal(part.uncentred(), whole.uncentred()[137:420])
    (afresh,) = extract(DEFAULT_FRONT_END, [part.utterance], Job(Workers(1)))
    assert (part.utterance.start, afresh.frame_count) == (pytest.approx(1.37), part.frame_count)


@given(st.text("ab", max_size=25), st.text("ab", max_size=25))
def test_common_runs_are_a_longest_common_subsequence(text, heard):
    written, spoken = ([one[at : at + RUN_WORDS] for at in range(len(one) - RUN_WORDS + 1)] for one in (text, heard))
    longest = np.zeros((len(written) + 1, len(spoken) + 1), int)
    for i, j in np.ndindex(len(written), len(spoken)):
        longest[i + 1, j + 1] = max(longest[i, j] + (written[i] == spoken[j]), longest[i, j + 1], longest[i + 1, j])
    runs = common_runs(text, heard, "?")
    assert len(runs) == longest[-1, -1]
    assert all(written[i] == spoken[j] for i, j in runs)
    assert all(a[0] < b[0] and a[1] < b[1] for a, b in itertools.pairwise(runs))


def test_joined_hypotheses_are_the_best_of_all_combinations():
    rng = np.random.default_rng(0)
    pieces = [[Hypothesis((f"{n}{word}",), -rng.random()) for word in "abc"] for n in range(4)]
    every = sorted(itertools.product(*pieces), key=lambda way: -sum(one.score for one in way))
    joined = joined_hypotheses([[], *pieces], 7)
    assert [one.words for one in joined] == [tuple(one.words[0] for one in way) for way in every[:7]]
    assert joined_hypotheses([[], []], 7) == []
