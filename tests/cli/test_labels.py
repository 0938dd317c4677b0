"""Transcripts of phones and timed labels as input, and states and phones as output, on the synthetic toy language."""

import numpy as np
import pytest

from asrport.formats.annotation.ctm import CtmWord, format_ctm
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid_writer import format_textgrid
from asrport.formats.htk.mlf import format_mlf, read_mlf
from asrport.model.folder import load_model
from asrport.training.statistics_file import read_statistics


def spans(path):
    """Each utterance's phones, with their first and last frames."""
    return {
        name[2:-4]: [(one.text, round(100 * one.start), round(100 * one.end)) for one in labels if one.text != "sil"]
        for name, labels in read_mlf(path)
    }


def write_mlf(path, labels):
    path.write_text(format_mlf((f"*/{name}.lab", own) for name, own in labels.items()), "utf-8")
    return path


@pytest.fixture(scope="module")
def aligned(run, toy_model, toy_test, tmp_path_factory):
    path = tmp_path_factory.mktemp("labels") / "aligned.mlf"
    run("align", toy_model, toy_test.folder, "-o", path, "-j", 1)
    return path


@pytest.fixture(scope="module")
def late(toy_test):
    """The true phones, 40 ms too late: no aligner would put them there."""
    return {
        name: [Label(phone, round(start + 0.04, 2), round(end + 0.04, 2)) for phone, start, end in phones]
        for name, phones in toy_test.phones.items()
    }


@pytest.mark.parametrize("kind", ["mlf", "ctm", "textgrid"])
def test_timed_phones_are_held_where_they_are(run, toy_model, toy_test, late, tmp_path, kind):
    labels = tmp_path / "labels"
    if kind == "mlf":
        write_mlf(labels, {name: [one._replace(text=f"x-{one.text}+y") for one in own] for name, own in late.items()})
    elif kind == "ctm":
        rows = (CtmWord(name, "1", a, b - a, f"{phone}_I") for name, own in late.items() for phone, a, b, *_ in own)
        labels.write_text(format_ctm(rows), "utf-16")
    else:
        labels.mkdir()
        for name, own in late.items():
            (labels / f"{name}.TextGrid").write_text(format_textgrid([Tier("Phones", own)], own[-1].end), "utf-8")
    run("align", toy_model, toy_test.folder, "--labels", labels, "-o", tmp_path / "out.mlf", "-j", 1)
    expected = {name: [(x, round(100 * a), round(100 * b)) for x, a, b, *_ in own] for name, own in late.items()}
    assert spans(tmp_path / "out.mlf") == expected


def test_timed_words_keep_their_edges(run, toy_model, toy_test, aligned, tmp_path):
    run("align", toy_model, toy_test.folder, "-o", tmp_path / "words.ctm", "--labels", aligned, "-j", 1)
    run("align", toy_model, toy_test.folder, "-o", tmp_path / "out.mlf", "--labels", tmp_path / "words.ctm", "-j", 1)
    first, second = (
        [(one.word, one.start) for _, own in read_mlf(path) for one in own if one.word]
        for path in (aligned, tmp_path / "out.mlf")
    )
    assert first == second
    assert [word for word, _ in first] == [word for _, words in sorted(toy_test.words.items()) for word in words]


@pytest.mark.parametrize("pauses", [[], [Label("sil")]])
def test_a_transcript_of_phones_is_not_read_as_words(run, toy_model, toy_test, tmp_path, pauses):
    phones = {name: [Label(phone) for phone, _, _ in own] for name, own in toy_test.phones.items()}
    mlf = write_mlf(tmp_path / "phones.mlf", {name: pauses + own + pauses for name, own in phones.items()})
    (tmp_path / "letters").write_text("s e s\nmasi m a s i\nlu l u\nʃe ʃ e\n", "utf-8")
    options = "-I", mlf, "--lexicon", tmp_path / "letters", "-o", tmp_path / "out.mlf", "-j", 1
    assert "read as phones" in run("align", toy_model, toy_test.folder, *options).stderr
    found = {name: [phone for phone, _, _ in own] for name, own in spans(tmp_path / "out.mlf").items()}
    assert found == {name: [one.text for one in own] for name, own in phones.items()}


def test_statistics_follow_the_labels_and_not_the_model(run, toy_model, toy_test, late, tmp_path):
    labels = write_mlf(tmp_path / "late.mlf", late)
    model = load_model(toy_model)
    states = model.states_of(model.phones[model.phone_index["a"]])
    frames = sum(round(100 * (one.end - one.start)) for own in late.values() for one in own if one.text == "a")
    for method in ([], ["--baum-welch"]):
        run("accumulate", toy_model, toy_test.folder, "--labels", labels, *method, "-o", tmp_path / "stats", "-j", 1)
        counts = read_statistics(tmp_path / "stats", model)[0].densities.counts
        assert model.mixtures.by_state(counts)[states].sum() == pytest.approx(frames, abs=0.1)


@pytest.mark.parametrize("command", ["adapt-map", "adapt-mllr", "pdts", "adapt-online", "split"])
def test_each_adapter_learns_what_the_labels_say(run, toy_model, toy_test, late, tmp_path, command):
    swap = {"a": "i", "i": "a"}
    wrong = {name: [one._replace(text=swap.get(one.text, one.text)) for one in own] for name, own in late.items()}
    means = []
    for labels in (late, wrong):
        options = "--labels", write_mlf(tmp_path / "labels", labels), "-o", tmp_path / "model", "-j", 1
        run(command, toy_model, toy_test.folder, *options)
        model = load_model(tmp_path / "model")
        rows = [model.mixtures.densities_of(model.states_of(model.phones[model.phone_index[x]])) for x in "ai"]
        means.append([np.average(model.mixtures.means[one], 0, model.mixtures.weights[one]) for one in rows])
    (a, i), (wrong_a, wrong_i) = means
    assert (wrong_a - wrong_i) @ (a - i) < 0.95 * (a - i) @ (a - i)


def test_training_needs_no_lexicon_beside_labels(run, toy_test, aligned, tmp_path):
    (tmp_path / "list").write_text("".join(f"{toy_test.folder / name}.wav\n" for name in toy_test.words), "utf-8")
    options = "--context", "mono", "--no-sat", "--densities", 30, "-j", 1
    run("train", "-S", tmp_path / "list", "--labels", aligned, *options, "-o", tmp_path / "model")
    lexicon = load_model(tmp_path / "model").lexicon
    assert {word: "".join(ways[0].phones) for word, ways in lexicon.entries.items()} == {
        word: word for words in toy_test.words.values() for word in words
    }
    run("align", tmp_path / "model", toy_test.folder, "-o", tmp_path / "out.mlf", "-j", 1)
    first, second = (
        [one[1] for own in spans(path).values() for one in own] for path in (aligned, tmp_path / "out.mlf")
    )
    assert np.abs(np.subtract(first, second)).mean() < 1


def test_states_make_up_their_phones_and_are_read_back(run, toy_model, toy_test, aligned, tmp_path):
    states = tmp_path / "states.mlf"
    run("align", toy_model, toy_test.folder, "--detail", "states", "-o", states, "-j", 1)
    for (_, phones), (_, lines) in zip(read_mlf(aligned), read_mlf(states), strict=True):
        assert [one.end for one in lines[:-1]] == [one.start for one in lines[1:]]
        names = ["sil", *(one.text for one in phones), "sil"]
        for left, phone, right in zip(names, phones, names[2:], strict=False):
            own = [one for one in lines if phone.start <= one.start < phone.end]
            assert sum(one.score for one in own) == pytest.approx(phone.score, abs=1e-3)
            assert own[0].word == phone.word
            if phone.text != "sil":
                assert [one.text for one in own] == [f"{left}-{phone.text}+{right}[{state}]" for state in (2, 3, 4)]
    run("align", toy_model, toy_test.folder, "--labels", states, "-o", tmp_path / "out.mlf", "-j", 1)
    assert spans(tmp_path / "out.mlf") == spans(aligned)


def test_hvites_labels_held_fixed_get_hvites_scores(run, shared, tmp_path):
    golden, model = shared / "formats/htk-golden", tmp_path / "model"
    parts = "--list", golden / "hmmlist", "-C", golden / "config", "--lexicon", golden / "dict"
    run("import", golden / "hmmdefs", *parts, "-o", model)
    run("align", model, "-S", golden / "wav.scp", "--labels", golden / "aligned.mlf", "-o", tmp_path / "out.mlf")
    ours, theirs = (
        [x for _, own in read_mlf(path) for x in own] for path in (tmp_path / "out.mlf", golden / "aligned.mlf")
    )
    assert [one[:3] for one in ours] == [one[:3] for one in theirs]
    assert [one.score for one in ours] == pytest.approx([one.score for one in theirs], abs=0.02)


def test_decode_writes_the_phones_inside_its_words(run, toy_model, toy_test, tmp_path):
    run("decode", toy_model, toy_test.folder, "--format", "mlf", "--detail", "phones", "-o", tmp_path / "out", "-j", 1)
    lines = [one for _, own in read_mlf(tmp_path / "out") for one in own]
    assert len(lines) > 50
    assert "".join(one.text for one in lines) == "".join(one.word for one in lines if one.word)


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        (lambda own: [one._replace(start=None, end=None) for one in own], "lacks a start or an end"),
        (lambda own: own[::-1], "overlaps"),
        (lambda own: [one._replace(start=one.start * 9, end=one.end * 9) for one in own], "its sound only to"),
        (lambda own: [one._replace(text="Q") for one in own], "the phone Q"),
        (lambda own: [], "there are no labels"),
    ],
)
def test_an_utterance_with_bad_labels_is_named_and_left_out(run, toy_model, toy_test, late, tmp_path, spoilt, cause):
    name = next(iter(late))
    labels = write_mlf(tmp_path / "labels", late | {name: spoilt(late[name])})
    result = run("accumulate", toy_model, toy_test.folder, "--labels", labels, "-o", tmp_path / "stats", "-j", 1)
    assert any(name in line and cause in line for line in result.stderr.splitlines())
