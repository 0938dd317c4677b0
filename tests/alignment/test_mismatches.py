"""Short recordings of the synthetic toy language whose transcripts leave things out, or add them."""

import csv
from itertools import pairwise

import numpy as np
import pytest
import soundfile
import synthetic

import asrport
from asrport.alignment.matching import without_mismatches
from asrport.corpus.read import read_corpus
from asrport.dataset.examples import prepare
from asrport.errors import Skipped
from asrport.formats.annotation.ctm import read_ctm
from asrport.formats.annotation.textgrid import read_textgrid
from asrport.model.folder import load_model
from asrport.workers.job import Job

MARK = "[untranscribed]"
SAID = ["masi", "lu", "ʃema", "sali", "ume", "iʃu", "mela", "asu", "ʃil", "esam"]
TRANSCRIPTS = {
    "exact": SAID,
    "before": SAID[3:],
    "between": SAID[:3] + SAID[6:],
    "after": SAID[:7],
    "word": SAID[:6] + SAID[7:],
    "added": [*SAID[:5], "esam", "mela", "masi", *SAID[5:]],
    "misheard": [*SAID[:3], "mela", *SAID[4:]],
}
LEFT_OUT = {"before": (0, 2), "between": (3, 5), "after": (7, 9), "word": (6, 6)}


@pytest.fixture(scope="module")
def said():
    """The samples, and the start and end of each word."""
    samples, phones = synthetic.say(SAID, np.random.default_rng(8))
    edges = np.cumsum([0, *map(len, SAID)])
    return samples, [(phones[first][1], phones[last - 1][2]) for first, last in pairwise(edges)]


@pytest.fixture(scope="module")
def corpus(said, tmp_path_factory):
    folder = tmp_path_factory.mktemp("flawed")
    for name, words in TRANSCRIPTS.items():
        soundfile.write(folder / f"{name}.wav", said[0], synthetic.RATE)
        (folder / f"{name}.lab").write_text(" ".join(words), "utf-8")
    return folder


@pytest.fixture(scope="module")
def grids(run, toy_model, corpus, tmp_path_factory):
    folder = tmp_path_factory.mktemp("grids")
    run("align", toy_model, corpus, "-o", folder, "--report", folder / "report.html")
    return folder


def labels(folder, name, tier=0):
    return [label for label in read_textgrid(folder / f"{name}.TextGrid")[tier].intervals if label.text]


def row(folder, name):
    with (folder / "alignments.tsv").open(encoding="utf-8") as file:
        (found,) = (one for one in csv.DictReader(file, delimiter="\t") if one["utterance"] == name)
    return found


@pytest.mark.parametrize("name", LEFT_OUT)
def test_untranscribed_speech_is_marked_and_the_words_keep_their_times(grids, said, name):
    (first, last), times = LEFT_OUT[name], said[1]
    found = labels(grids, name)
    assert [label.text for label in found] == [*SAID[:first], MARK, *SAID[last + 1 :]]
    expected = [*times[:first], (times[first][0], times[last][1]), *times[last + 1 :]]
    assert np.array([label[1:3] for label in found]) == pytest.approx(np.array(expected), abs=0.12)
    assert [label.text for label in labels(grids, name, 1)] == list("".join(TRANSCRIPTS[name]))


def test_the_table_and_the_page_point_at_the_place(grids, said):
    between, exact = row(grids, "between"), row(grids, "exact")
    assert between["doubtful"] == "yes"
    place = float(between["look_from"]), float(between["look_to"])
    assert place == pytest.approx((said[1][3][0], said[1][5][1]), abs=0.12)
    assert between["reasons"] in (grids / "report.html").read_text("utf-8")
    assert (exact["doubtful"], exact["look_from"]) == ("no", "")
    assert [one.partition(":")[0] for one in exact["confidences"].split()] == SAID


def test_unspoken_words_are_named_and_get_no_times(grids, said):
    found = labels(grids, "added")
    assert [label.text for label in found] == SAID
    assert np.array([label[1:3] for label in found]) == pytest.approx(np.array(said[1]), abs=0.06)
    assert row(grids, "added")["reasons"].endswith(": esam mela masi")


def test_a_wrong_word_keeps_its_place_with_a_low_confidence(toy_model, corpus, said):
    words = asrport.align(toy_model, corpus)["misheard"].words
    assert [word.text for word in words] == TRANSCRIPTS["misheard"]
    assert words[3].confidence < 0.1
    assert min(word.confidence for word in (*words[:2], *words[5:])) > 0.8
    assert words[3].start == pytest.approx(said[1][3][0], abs=0.15)


def test_marks_stay_out_of_ctm_and_can_be_fed_back(run, toy_model, grids, said, tmp_path):
    soundfile.write(tmp_path / "a.wav", said[0], synthetic.RATE)
    (tmp_path / "a.lab").write_text(" ".join(label.text for label in labels(grids, "between")), "utf-8")
    result = run("align", toy_model, tmp_path, "-o", tmp_path / "a.ctm")
    found = read_ctm(tmp_path / "a.ctm")
    assert [word.word for word in found] == TRANSCRIPTS["between"]
    assert [word.start for word in found] == pytest.approx([a for a, _ in said[1][:3] + said[1][6:]], abs=0.06)
    assert "; 0 doubtful" in result.stderr


def test_trainers_get_only_what_agrees(toy_model, corpus, said):
    model, job = load_model(toy_model), Job()
    dataset = prepare(model.front_end, read_corpus(corpus, Skipped()).utterances, model.lexicon, job)
    examples = without_mismatches(model, dataset, job).examples
    assert next(one for one in dataset.examples if one.id == "exact") in examples
    assert [word for one in examples if one.id.startswith("added") for word in one.words] == SAID
    between = [one.features.utterance for one in examples if one.id.startswith("between")]
    assert [word for one in between for word in one.words] == TRANSCRIPTS["between"]
    assert all(one.end < said[1][3][0] + 0.1 or one.start > said[1][5][1] - 0.1 for one in between)
