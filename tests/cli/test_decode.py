"""`asrport decode`, on the synthetic toy language and against HVite."""

import shutil

import numpy as np
import pytest
import soundfile
import synthetic

from asrport.formats.annotation.ctm import parse_ctm
from asrport.formats.htk.mlf import parse_mlf, read_mlf
from asrport.lm.ngram import read_ngram

ANY_WORDS = f"< {' | '.join(synthetic.WORDS)} >"


def sentences(text):
    return {name: words for name, *words in map(str.split, text.splitlines())}


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def decode(run, toy_model, toy_test):
    def decode(*options, corpus=toy_test.folder, code=0):
        return run("decode", toy_model, corpus, "-j1", *options, code=code)

    return decode


@pytest.fixture(scope="module")
def heard(decode, toy_lm):
    return decode("--lm", toy_lm).stdout


@pytest.fixture
def corpus(toy_test, tmp_path):
    return shutil.copytree(toy_test.folder, tmp_path / "corpus")


def test_text_and_trn_hold_what_was_said(decode, heard, toy_lm, toy_test):
    assert sentences(heard) == toy_test.words
    expected = [f"{' '.join(words)} ({name})" for name, words in sentences(heard).items()]
    assert decode("--lm", toy_lm, "--format", "trn").stdout.splitlines() == expected


def test_ctm_and_mlf_have_the_true_times(decode, toy_lm, toy_test):
    marked = parse_ctm(decode("--lm", toy_lm, "--format", "ctm").stdout, None)
    entries = dict(parse_mlf(decode("--lm", toy_lm, "--format", "mlf").stdout, None))
    for name, words in toy_test.words.items():
        firsts = np.cumsum([0, *map(len, words[:-1])])
        own = [word for word in marked if word.recording == name]
        assert [word.word for word in own] == [label.text for label in entries[f"*/{name}.rec"]] == words
        assert [word.start for word in own] == pytest.approx([toy_test.phones[name][at][1] for at in firsts], abs=0.06)
        assert [word.start for word in own] == pytest.approx([label.start for label in entries[f"*/{name}.rec"]])
    assert all(0.5 < word.confidence < 1 for word in marked)


def test_ctm_times_count_from_the_start_of_the_recording(decode, toy_lm, toy_test, tmp_path):
    name = next(iter(toy_test.words))
    samples, rate = soundfile.read(toy_test.folder / f"{name}.wav")
    soundfile.write(tmp_path / "long.wav", np.append(np.zeros(2 * rate), samples), rate)
    written(tmp_path / "wav.scp", "long long.wav\n")
    written(tmp_path / "segments", "part long 2 -1\n")
    first = parse_ctm(decode("--lm", toy_lm, "--format", "ctm", corpus=tmp_path).stdout, None)[0]
    assert (first.recording, first.start) == ("long", pytest.approx(2 + toy_test.phones[name][0][1], abs=0.06))


def test_nbest_keeps_the_scores_apart(decode, heard, toy_lm):
    def rows(*options):
        mark, columns, *lines = decode("--lm", toy_lm, "--nbest", 5, "--lm-weight", 100, *options).stdout.splitlines()
        assert mark.startswith("# asrport nbest 1 ")
        return [dict(zip(columns.split("\t"), line.split("\t"), strict=True)) for line in lines]

    plain, ngram = rows(), read_ngram(toy_lm)
    assert {row["id"]: row["words"].split() for row in plain if row["rank"] == "1"} == sentences(heard)
    assert len({(row["id"], row["words"]) for row in plain}) == len(plain) > len(sentences(heard))
    for row in plain:
        assert float(row["language"]) == pytest.approx(ngram.log_probability(row["words"].split()), abs=1e-3)
    best = [
        [float(row["acoustic"]) for row in own if row["rank"] == "1"] for own in (plain, rows("--word-penalty", -9))
    ]
    assert best[1] == pytest.approx(best[0], abs=0.5)


def test_transcripts_have_no_bearing(decode, heard, toy_lm, corpus):
    written(corpus / "text", "".join(f"{name} nonsense\n" for name in list(sentences(heard))[:3]))
    assert decode("--lm", toy_lm, corpus=corpus).stdout == heard
    (corpus / "text").unlink()
    assert decode("--lm", toy_lm, "-j2", corpus=corpus).stdout == heard


def test_language_model_in_capitals_with_htks_marks(decode, heard, toy_lm, tmp_path):
    text = toy_lm.read_text(encoding="utf-8").replace("<s>", "SENT-START").replace("</s>", "SENT-END")
    for word in synthetic.WORDS:
        text = text.replace(word, word.upper())
    result = decode("--lm", written(tmp_path / "lm", text))
    assert result.stdout != heard == result.stdout.lower()
    assert "not in the lexicon" not in result.stderr


def test_words_without_a_pronunciation_are_named(decode, toy_lm, tmp_path):
    lm = written(tmp_path / "lm", toy_lm.read_text(encoding="utf-8").replace("masi", "zebra"))
    result = decode("--lm", lm)
    assert "cannot be recognised: zebra" in result.stderr
    assert "zebra" not in result.stdout
    assert "none of its words" in decode("--words", written(tmp_path / "words", "zebra\n"), code=1).stderr
    assert "no sentence" in decode("--grammar", written(tmp_path / "grammar", "( lu zebra )"), code=1).stderr


def test_words_and_phones(decode, toy_test, tmp_path):
    single = sentences(decode("--words", written(tmp_path / "words", "\n".join(synthetic.WORDS))).stdout)
    phones = sentences(decode("--phones").stdout)
    assert all(len(words) == 1 for words in single.values())
    assert all(single[name] == words for name, words in toy_test.words.items() if len(words) == 1)
    assert sum(phones[name] == list("".join(words)) for name, words in toy_test.words.items()) >= 6


@pytest.mark.parametrize("shape", ["( quiet {} quiet )", "( quiet {} )", "( SENT-START {} SENT-END )"])
def test_grammar_that_spells_out_its_silence(shape, decode, heard, corpus):
    lexicon = (corpus / "lexicon.txt").read_text(encoding="utf-8")
    written(corpus / "lexicon.txt", lexicon + "quiet [] sil\n")
    assert decode("--grammar", written(corpus / "grammar", shape.format(ANY_WORDS)), corpus=corpus).stdout == heard


def test_an_utterance_without_a_path_keeps_its_line(decode, corpus):
    soundfile.write(corpus / "v0-000.wav", np.random.default_rng(0).normal(0, 0.01, 800), synthetic.RATE)
    (corpus / "v1-001.wav").write_bytes(b"broken")
    grammar = written(corpus / "grammar", f"( masi {ANY_WORDS} | {ANY_WORDS} )")
    result = decode("--grammar", grammar, corpus=corpus)
    assert sentences(result.stdout)["v0-000"] == []
    assert "2 utterances left out: v1-001, v0-000" in result.stderr
    assert '"*/v0-000.rec"\n.\n' in decode("--grammar", grammar, "--format", "mlf", corpus=corpus).stdout
    assert "v0-000\t0\t" in decode("--grammar", grammar, "--nbest", 2, corpus=corpus).stdout
    for alone in ("v0-000.wav", "v1-001.wav"):
        assert not decode("--grammar", grammar, corpus=corpus / alone, code=1).stdout


def test_output_replaces_only_results(decode, heard, toy_lm, corpus):
    output = corpus / "result"
    for options in (["--nbest", 2], ["--format", "mlf"], ["--format", "ctm"], []):
        decode("--lm", toy_lm, "-o", output, *options)
    assert output.read_text(encoding="utf-8") == heard
    for own in (corpus / "text", corpus / "lexicon.txt", corpus / "v0-000.wav", shutil.copy(toy_lm, corpus)):
        assert "left alone" in decode("--lm", toy_lm, "-o", own, code=1).stderr


@pytest.mark.parametrize("options", [["--phones", "--words", "w"], ["--phones", "--nbest", 2, "--format", "ctm"]])
def test_bad_usage(options, decode):
    assert "Usage" in decode(*options, code=2).stderr


@pytest.mark.parametrize("grammar", ["grammar", "network.slf"])
def test_hvites_words_times_and_scores(grammar, run, shared, tmp_path, monkeypatch):
    golden, model = shared / "formats/htk-golden", tmp_path / "model"
    monkeypatch.chdir(golden)
    run("import", "hmmdefs", "--list", "hmmlist", "-C", "config", "--lexicon", "dict", "-o", model)
    result = run("decode", model, "-S", "wav.scp", "--grammar", grammar, "--word-penalty", -20, "--format", "mlf")
    ours, theirs = parse_mlf(result.stdout, None), read_mlf(golden / "recognised.mlf")
    assert [name for name, _ in ours] == [name for name, _ in theirs]
    for (_, found), (_, expected) in zip(ours, theirs, strict=True):
        assert [label[:3] for label in found] == [label[:3] for label in expected]
        assert [label.score - 20 for label in found] == pytest.approx([label.score for label in expected], abs=0.05)
