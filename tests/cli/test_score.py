import itertools
import json
import re
import subprocess
import sys

import pytest
import soundfile

MLF = '#!MLF!#\n"*/ann-1.{0}"\n{1}\n.\n"*/bob-1.{0}"\n{2}\n.\n'
REFERENCES = {
    "text": "ann-1 a b c\nbob-1 d e\n",
    "trn": "a b c (ann-1)\nd e (bob-1)\n",
    "mlf": MLF.format("lab", "a\nb\nc", "d\ne"),
    "ctm": "ann-1 1 0.0 1 a\nann-1 1 2.0 1 c\nann-1 1 1.0 1 b\nbob-1 1 0.0 1 d\nbob-1 1 1.0 1 e\n",
    "stm": "ann-1 1 ann 0.0 2.0 a b\nann-1 1 ann 2.0 3.0 c\nbob-1 1 bob 0.0 2.0 d e\n",
}
HYPOTHESES = {
    "text": "bob-1 d\nann-1 A x c y\n",
    "trn": "a x c y (ANN-1)\nd (bob-1)\n",
    "mlf": MLF.format("rec", "0 10000000 a\n10000000 20000000 x\n20000000 25000000 c\n25000000 30000000 y", "0 99 d"),
    "ctm": "ann-1 A 0.0 1 a\nann-1 A 1.0 1 x\nann-1 A 2.0 1 c\nann-1 A 3.0 1 y\nbob-1 A 0.0 1 d\n",
    "stm": "ann-1 1 s 0.0 4.0 a x c y\nbob-1 1 s 0.0 2.0 d\n",
}


def counts(result):
    return tuple(result[key] for key in ("words", "correct", "substitutions", "deletions", "insertions"))


@pytest.fixture
def write(tmp_path):
    def write_file(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write_file


@pytest.fixture
def score(run, write):
    def score_texts(reference, hypothesis, *options):
        return json.loads(run("score", write("ref", reference), "-", "--json", *options, stdin=hypothesis).stdout)

    return score_texts


@pytest.mark.parametrize(("left", "right"), list(itertools.product(REFERENCES, HYPOTHESES)))
def test_every_pairing_of_formats(score, left, right):
    result = score(REFERENCES[left], HYPOTHESES[right], "--speakers")
    assert (counts(result), result["wer"]) == ((5, 3, 1, 1, 1), 60)
    assert counts(result["speakers"]["bob"]) == (2, 1, 0, 1, 0)


def test_gaps_are_counted_and_named(run, write):
    files = write("ref", "u1 a b\nu2\nu3 c d e\n"), write("hyp", "u1 a b\nu2 x\nu4 y z\n")
    ran = run("score", *files, "--json")
    result = json.loads(ran.stdout)
    assert counts(result) == (5, 2, 0, 3, 3)
    assert (result["empty_references"], result["missing"], result["extra"]) == (["u2"], ["u3"], ["u4"])
    assert all(name in ran.stderr for name in ("u2", "u3", "u4"))
    assert counts(json.loads(run("score", *files, "--json", "--only-common").stdout)) == (2, 2, 0, 0, 1)


def test_nothing_recognised_and_nothing_said(score):
    assert score("u1 a b\n", "")["wer"] == 100
    assert score("u1\n", "u1 a\n")["wer"] is None


def test_files_with_no_id_in_common_are_refused(run, write):
    files = write("ref", "the cat sat\n"), write("hyp", "a cat sat\n")
    assert "none of its ids" in run("score", *files, code=1).stderr
    assert "33.33" in run("score", *files, "--ref-format", "lines", "--hyp-format", "lines").stdout


@pytest.mark.parametrize(
    ("reference", "hypothesis", "options", "expected"),
    [
        ("u Čaj", "u čaj", [], (1, 1, 0, 0, 0)),
        ("u Čaj", "u čaj", ["--case-sensitive"], (1, 0, 1, 0, 0)),
        ("u «well», - it's", "u well it's", ["--strip-punctuation"], (2, 2, 0, 0, 0)),
        ("u <s> a", "u a <UNK>", ["--ignore", "<s>", "--ignore", "<unk>"], (1, 1, 0, 0, 0)),
        ("u ab c\u030c", "u a d č", ["--unit", "character"], (3, 2, 1, 0, 0)),
        ("u (uh) a", "u a", ["--unit", "character", "--optional-words"], (3, 3, 0, 0, 0)),
        ("u S a", "u sil s a", ["--unit", "phone"], (2, 1, 1, 0, 0)),
        ("u ax b ao", "u ah b aa", ["-e", "ah", "ax", "-e", "aa", "AO"], (3, 3, 0, 0, 0)),
        ("u a b c", "u c a b", ["-e", "b", "c", "-e", "a", "b"], (3, 3, 0, 0, 0)),
        ("u a b c", "u c a b", ["-e", "a", "b", "-e", "c", "b"], (3, 3, 0, 0, 0)),
        ("u q a", "u a", ["-e", "???", "q"], (1, 1, 0, 0, 0)),
        ("u á b", "u ab", ["--unit", "character", "-e", "a", "á"], (2, 2, 0, 0, 0)),
        ("u a b c", "u a-sil+a a+b a-b+c b-d", ["--unit", "phone", "-s"], (3, 2, 1, 0, 0)),
        ("u d’un côté", "u d'un côté", ["--strip-punctuation"], (2, 2, 0, 0, 0)),
        ("u a b c d e", "u d e x y z", [], (5, 2, 0, 3, 3)),
        ("u a b c d e", "u d e x y z", ["--weights", "equal"], (5, 0, 5, 0, 0)),
        ("x/u a\ny/u b", "X/u.wav a\ny\\u b", [], (2, 2, 0, 0, 0)),
        ("r A s 0.0 1.0 a\nr B t 0.0 1.0 b", "r b 0.2 0.2 b", [], (2, 1, 0, 1, 0)),
    ],
)
def test_options_and_spellings(score, reference, hypothesis, options, expected):
    assert counts(score(reference, hypothesis, *options)) == expected


@pytest.mark.parametrize("hypothesis", ["u a šel", "u sil a ʃ ɛ l"])
def test_phones_through_a_lexicon(score, write, hypothesis):
    lexicon = write("lexicon.txt", "a a\na ʔ a\nšel ʃ ɛ l\nšla ʃ l a\n")
    assert counts(score("u A šla.", hypothesis, "--lexicon", lexicon)) == (4, 3, 0, 1, 1)


def test_a_word_that_the_lexicon_lacks_is_named(run, write):
    ran = run("score", write("ref", "u kdo"), write("hyp", "u ʃ"), "--lexicon", write("lexicon.txt", "šel ʃ ɛ l\n"))
    assert "kdo" in ran.stderr
    assert "PER 100.00" in ran.stdout


def test_a_kaldi_folder_gives_speakers_times_and_audio(run, write, tmp_path):
    write("text", "u1 a b\nu2 c\n")
    write("utt2spk", "u1 ann\nu2 bob\n")
    write("segments", "u1 r 0 1\nu2 r 1 2\n")
    write("wav.scp", "r r.wav\n")
    soundfile.write(tmp_path / "r.wav", [0.1, -0.1] * 8000, 8000)
    hypothesis, page = write("hyp", "r 1 0.1 0.2 a\nr 1 1.1 0.2 b\n"), tmp_path / "report.html"
    ran = run("score", tmp_path, hypothesis, "--json", "--speakers", "--report", page, "--corpus", tmp_path)
    assert {name: own["wer"] for name, own in json.loads(ran.stdout)["speakers"].items()} == {"ann": 50, "bob": 100}
    assert page.read_text().count("<audio") == 2


def test_differences_line_up(run, write):
    printed = run("score", write("ref", "u 我 b cat"), write("hyp", "u b dog \x1b"), "--diff", "--confusions", 1).stdout
    assert printed.splitlines()[1:4] == ["REF: 我 b *** cat", "HYP: ** b dog \ufffd", "     D    I   S"]
    assert "deletion" in printed


def test_several_systems_are_compared_with_the_first(run, write):
    files = [write(word, "".join(f"u{n} {word}\n" for n in range(30))) for word in ("a", "b")]
    first, second = json.loads(run("score", files[0], files[1], files[0], "--json").stdout)
    assert (first["interval"], second["against_first"]["difference"]) == ([100, 100], -100)
    assert "p < 0.001" in run("score", files[0], *files).stdout


def test_a_plain_run_does_not_import_numpy(write):
    path = str(write("text", "u a\n"))
    code = f"import sys, asrport.cli.main as m; m.asrport(['score', *[{path!r}] * 2], standalone_mode=False)"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'numpy' not in sys.modules"], check=True)


@pytest.mark.parametrize(
    ("test", "reference", "hypothesis", "options"),
    [
        ("1", "csrnab.ref", "csrnab.hyp", ["--speaker-pattern", "^..."]),
        ("3", "lvc_ref.stm", "lvc_hyp.ctm", []),
        ("3a", "lvc_refe.stm", "lvc_hyp.ctm", []),
        ("7", "tests.ref", "tests.hyp", ["--fragments", "--optional-words"]),
        ("7_noD", "tests.ref", "tests.hyp", ["--fragments"]),
        ("15_c", "test.turkish.ref", "test.turkish.hyp", []),
        ("15_d", "test.ukranian.ref", "test.ukranian.hyp", []),
        ("17", "test.vietnamese.ref.trn", "test.vietnamese.hyp.trn", []),
    ],
)
def test_equal_to_sclite_for_every_speaker(run, shared, test, reference, hypothesis, options):
    folder = shared / "formats/sclite/sctk"
    result = json.loads(run("score", folder / reference, folder / hypothesis, "--json", "--speakers", *options).stdout)
    rows = re.findall(
        r"\| *(\S+) *\| +\d+ +(\d+) *\| *(\d+) +(\d+) +(\d+) +(\d+) ", (folder / f"base/test{test}.raw").read_text()
    )
    ours = {name: counts(own) for name, own in result["speakers"].items()} | {"Sum": counts(result)}
    assert ours == {name: tuple(map(int, numbers)) for name, *numbers in rows}


def test_equal_to_hresults(run, shared):
    folder = shared / "formats/htk-golden"
    ran = run("score", folder / "words.mlf", folder / "recognised.mlf", "--weights", "htk", "--json")
    result, theirs = json.loads(ran.stdout), (folder / "hresults.txt").read_text()
    assert "[H={1}, D={3}, S={2}, I={4}, N={0}]".format(*counts(result)) in theirs
    assert f"S={result['utterances_with_errors']}, N={result['utterances']}]" in theirs
    ran = run("score", folder / "words.mlf", folder / "recognised.mlf", "--weights", "htk", "--format", "htk")
    assert ran.stdout.splitlines() == theirs.splitlines()[-3:-1]
