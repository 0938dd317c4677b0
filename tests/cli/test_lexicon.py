import numpy as np
import soundfile


def test_a_word_list(run):
    result = run("lexicon", "-", "--language", "cs", stdin="Den, den [smích]\nv\t12\n")
    assert result.stdout == "den d e n\nv v\n"


def test_a_corpus_adds_to_a_lexicon(run, tmp_path):
    (tmp_path / "corpus").mkdir()
    soundfile.write(tmp_path / "corpus/a.wav", np.zeros(1600), 16000)
    (tmp_path / "corpus/a.lab").write_text("Čaj, ano!", encoding="utf-8")
    (tmp_path / "own").write_text("ano n o\n")
    run("lexicon", tmp_path / "corpus", "--graphemes", "--lexicon", tmp_path / "own", "-o", tmp_path / "out")
    assert (tmp_path / "out").read_text(encoding="utf-8") == "ano n o\nČaj č a j\n"


def test_lexicons_are_merged_in_ipa(run, tmp_path):
    (tmp_path / "a").write_text("she SH IY0\n")
    (tmp_path / "b.csv").write_text("word,phones\na,AH0\nshe,SH IY\n")
    assert run("lexicon", tmp_path / "a", tmp_path / "b.csv", "--alphabet", "arpabet").stdout == "a ə\nshe ʃ i\n"


def test_refusals(run, tmp_path):
    words = tmp_path / "words"
    words.write_text("a\n")
    assert "QQ is in x" in run("lexicon", "-", "--alphabet", "arpabet", stdin="x QQ\n", code=1).stderr
    assert "--language" in run("lexicon", words, code=1).stderr
    assert "left alone" in run("lexicon", words, "--graphemes", "-o", words, code=1).stderr
    assert "no words" in run("lexicon", "-", "--graphemes", stdin="...", code=1).stderr
    assert "only one of" in run("lexicon", words, "--graphemes", "--language", "cs", code=2).stderr
