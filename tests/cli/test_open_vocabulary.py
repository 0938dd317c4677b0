"""From recordings and their transcripts alone to words that were never seen."""

import shutil

import numpy as np
import pytest
import soundfile
import synthetic

import asrport
from asrport.formats.table import cell_text
from asrport.model.folder import load_model
from asrport.model.vocabulary import with_language_models

WRITTEN = str.maketrans("aiuemlsʃ", "аиуемлсш")
UNSEEN = ["ʃasi", "lemu"]


def in_cyrillic(written, folder):
    shutil.copytree(written.folder, folder, ignore=shutil.ignore_patterns("lexicon.txt"))
    lines = (f"{name} {' '.join(words).translate(WRITTEN).capitalize()}.\n" for name, words in written.words.items())
    (folder / "text").write_text("".join(lines), encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def recordings(toy_test, tmp_path_factory):
    return in_cyrillic(toy_test, tmp_path_factory.mktemp("cyrillic") / "recordings")


@pytest.fixture(scope="module")
def model(run, toy_model, recordings):
    (recordings.parent / "more.txt").write_text("Сум-сум, 42 мил.\n", encoding="utf-8")
    run(
        "port", recordings, "--seed", toy_model, "--text", recordings.parent / "more.txt", "-o", recordings.parent / "m"
    )
    return recordings.parent / "m"


@pytest.fixture(scope="module")
def unseen(tmp_path_factory):
    """A recording of two new words round a known one, and the true start of each."""
    path = tmp_path_factory.mktemp("unseen") / "new.wav"
    samples, phones = synthetic.say([UNSEEN[0], "masi", UNSEEN[1]], np.random.default_rng(3))
    soundfile.write(path, samples, synthetic.RATE)
    path.with_suffix(".txt").write_text("шаси маси лему", encoding="utf-8")
    return path, [phones[at][1] for at in (0, 4, 8)]


def test_the_model_keeps_its_spelling_and_letters(model):
    assert "ш → ʃ\n" in (model / "spelling.txt").read_text(encoding="utf-8")
    assert "version = 3" in (model / "model.toml").read_text() and not (model / "words.arpa").exists()
    assert set(load_model(model).letter_ngram.vocabulary) == {*"аиуемлсш-", "<space>"}


def test_the_letters_score_alike_after_saving(model, toy_test):
    loaded = load_model(model)
    text = [[word.translate(WRITTEN) for word in words] for words in toy_test.words.values()]
    made = with_language_models(loaded, [*text, ["сум-сум", "мил"]]).letter_ngram
    known, new = ([*"маси"], [*"сима"])
    assert loaded.letter_ngram.log_probability(known) == pytest.approx(made.log_probability(known), abs=1e-3)
    assert made.log_probability(known) > made.log_probability(new) + 3


def test_known_words_are_recognised(run, model, toy_train, tmp_path):
    corpus = in_cyrillic(toy_train, tmp_path / "more")
    heard = dict(line.partition(" ")[::2] for line in run("decode", model, corpus).stdout.splitlines())
    right = [heard[name] == " ".join(words).translate(WRITTEN) for name, words in toy_train.words.items()]
    assert np.mean(right) > 0.8


def test_new_words_are_spelt_with_times_and_confidences(model, unseen):
    recogniser = asrport.Recogniser(model)
    words = recogniser.recognise(unseen[0]).words
    assert "".join(word.text for word in words) == "шасимасилему"
    assert words[0].start == pytest.approx(unseen[1][0], abs=0.03) and all(0 < word.confidence < 1 for word in words)
    recogniser.learn(unseen[0], "шаси маси лему")
    assert recogniser.recognise(unseen[0]).text.replace(" ", "") == "шасимасилему"
    assert recogniser.model.history[-1].endswith("1 of 1 utterances")
    assert not np.isin(recogniser.model.mixtures.means, load_model(model).mixtures.means).all()


def test_lists_hold_whole_words_and_their_scores_add_up(run, model, recordings):
    head, _, *rows = run("decode", model, recordings, "--nbest", 5, "--word-penalty", -3).stdout.splitlines()
    weight, cells = float(head.split()[-2].partition("=")[2]), [row.split("\t") for row in rows]
    assert len({(row[0], row[-1]) for row in cells}) == len(cells) > 12
    loaded = load_model(model)
    for _, _, total, acoustic, language, length, words in cells:
        assert float(total) == pytest.approx(float(acoustic) + weight * float(language) - 3 * int(length), abs=0.01)
        assert len(words.split()) == int(length)
        letters = ["<space>" if letter == " " else letter for letter in cell_text(words)]
        bonus = loaded.settings.letter_bonus * len(letters)
        assert float(language) == pytest.approx(loaded.letter_ngram.log_probability(letters) + bonus, abs=0.01), words


def test_no_word_is_unknown(run, model, unseen, tmp_path):
    result = run("align", model, unseen[0].parent, "-o", tmp_path / "a.ctm")
    rows = [line.split() for line in (tmp_path / "a.ctm").read_text(encoding="utf-8").splitlines()]
    assert [float(row[2]) for row in rows] == pytest.approx(unseen[1], abs=0.03) and "lexicon" not in result.stderr
    (tmp_path / "words").write_text("лему\nшасимасилему\nжук\n", encoding="utf-8")
    assert run("decode", model, unseen[0], "--words", tmp_path / "words").stdout == "new шасимасилему\n"


def test_an_edited_table_is_obeyed_without_any_speech(run, model, toy_model, recordings, tmp_path):
    table = (model / "spelling.txt").read_text(encoding="utf-8")
    (tmp_path / "table").write_text(table.replace("ш → ʃ", "ш → s\nма → l"), encoding="utf-8")
    given = "--seed", toy_model, "--spelling", tmp_path / "table", "--text", recordings
    run("port", *given, "-o", tmp_path / "m")
    made = load_model(tmp_path / "m")
    assert made.lexicon.entries[made.lexicon.spelled("маси")][0].phones == ("ма", "с", "и")
    assert made.phones[made.phone_index["ш"]].source == "s"
    assert "only one" in run("port", *given, "--language", "ru", "-o", tmp_path / "m", code=1).stderr


def test_speech_corrects_a_wrong_guess(toy_model, recordings, tmp_path):
    text = shutil.copytree(recordings, tmp_path / "misspelt") / "text"
    text.write_text(text.read_text(encoding="utf-8").lower().replace("ш", "x"), encoding="utf-8")
    sounds = asrport.port(text.parent, seed=toy_model, jobs=1).spelling.sounds
    assert (sounds["x"], sounds["с"]) == (("ʃ",), ("s",))


def test_a_lexicons_model_recognises_its_words(run, toy_model, toy_test):
    heard = run("decode", toy_model, toy_test.folder).stdout
    assert heard.splitlines() == sorted((toy_test.folder / "text").read_text(encoding="utf-8").splitlines())


def test_a_model_without_a_language_model_needs_a_task(run, toy_model, toy_test, tmp_path):
    run("port", "--lexicon", toy_test.folder / "lexicon.txt", "--seed", toy_model, "-o", tmp_path / "m")
    assert "version = 1" in (tmp_path / "m/model.toml").read_text()
    assert "Give one of --lm" in run("decode", tmp_path / "m", toy_test.folder, code=2).stderr


def test_training_needs_no_lexicon(recordings, unseen):
    trained = asrport.train(recordings, jobs=1)
    assert trained.spelling.sounds["ш"] == ("ʃ",)
    assert asrport.Recogniser(trained).recognise(unseen[0]).text.replace(" ", "") == "шасимасилему"


@pytest.mark.parametrize("name", ["spelling.txt", "letters.arpa"])
def test_a_cut_file_is_named(run, model, name, tmp_path):
    path = shutil.copytree(model, tmp_path / "m") / name
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-3]))
    assert name in run("info", tmp_path / "m", code=1).stderr
