"""Only what was said becomes words, whatever else a text's layout holds."""

import pytest

from asrport.corpus.lexicon_choice import read_texts
from asrport.corpus.texts import read_written
from asrport.corpus.transcript_files import TierChoice, read_turns
from asrport.errors import InputError, Skipped
from asrport.formats.prose import cut_into_sentences

SAID = ["ima shuti", "ari mashi", "mana yachani"]


def rows(layout, head=""):
    return head + "".join(layout.format(text, n=n, m=n + 1) + "\n" for n, text in enumerate(SAID))


TIMED = {
    "audacity": rows("{n}.000\t{m}.000\t{}\n\\\t80.0\t900.0"),
    "audacity with commas": rows("{n},000\t{m},000\t{}"),
    "exported from ELAN": rows("tx@A\tAna\t00:00:0{n}.100\t00:00:0{m}.000\t{}"),
    "speakers": rows("{n}.5\t{m}.0\tAna\t{}"),
    "titled": rows("{n}\t{}\twhat it means", "No.\tSentence\tEnglish\n"),
    "stamps": rows("00:0{n} {}"),
    "subtitles": rows("{m}\n00:00:0{n},000 --> 00:00:0{m},000\n{}\n"),
    "trn": rows("<s> {} </s> (a_{n})"),
    "stm": rows("talk 1 ana {n}.5 {m}.0 <o,f0> {{ {} / x }}"),
    "toolbox": rows("\\ref a.{n}\n\\tx {}\n\\ge what\n  then\n", "\\_sh v3.0 Text\n"),
    "a dialogue": "Ana: {}\nBo: {}\nAna: {}".format(*SAID),
    "ids": rows("ana_{n} {}"),
    "numbered": rows("{m}. {}"),
}
LISTS = {
    "a.csv": rows('{},"what, then"', "My words,\n,\nText,Gloss\n"),
    "b.csv": rows("{}", "sentence\n"),
    "c.tsv": rows("{n}\tqug\t{}"),
    "d.txt": rows("{}\twhat it means {n}"),
    "f.csv": rows("{m};{}", "Nr.;Satz\n"),
    "g.csv": rows("story,{}", "id,sentence\n"),
    "h.txt": rows("{n}.5;{m}.0;{}"),
    "e.csv": rows("u{n};{}", "id;sentence\n"),
}


def write(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize("layout", TIMED)
def test_times_and_ids_are_not_words(tmp_path, layout):
    path = write(tmp_path, "a.txt", TIMED[layout])
    assert read_written(path, Skipped()) == SAID
    assert [" ".join(turn.words) for turn in read_turns(path, TierChoice())] == [" ".join(SAID)]


@pytest.mark.parametrize("name", LISTS)
def test_titles_and_glosses_are_not_words(tmp_path, name):
    assert read_texts([write(tmp_path, name, LISTS[name])], Skipped()) == [text.split() for text in SAID]


@pytest.mark.parametrize(
    "text",
    [
        "1 2 3 4 5\n1 5 6 7 8\n9 2 3 4 1",
        "call 5 5 5 1 2\ncall 5 5 1 2 3",
        "yes (laughs)\nno (sighs)",
        "ma1 a\nta2 b\nka3 c",
    ],
)
def test_spoken_numbers_and_remarks_stay(tmp_path, text):
    assert read_written(write(tmp_path, "a.txt", text), Skipped()) == text.split("\n")


def test_a_column_can_be_named(tmp_path):
    path = write(tmp_path, "a.csv", rows("what,{}", "English,Kichwa\n"))
    assert read_written(path, Skipped(), ["kichwa"]) == SAID
    with pytest.raises(InputError, match="no column called x"):
        read_written(path, Skipped(), ["x"])


@pytest.mark.parametrize(
    "sentences",
    [
        [
            "Dr. Li came on 3. May, e.g. by boat.",
            '"Why?" she asked.',
            "¿Ima?",
            "It cost 2.50 [a bang. Loud] then…",
            "No!",
        ],
        ["वह घर गया।", "क्या हुआ?", "ሰላም ነው።", "كيف حالك؟", "好。"],
        ["Ma?a ta? Ana ?u.", "Sa?i ko."],
        ["ima shuti .", "ari !", "mana"],
    ],
)
def test_a_paragraph_is_cut(sentences):
    assert cut_into_sentences([" ".join(sentences)]) == sentences


def test_wrapped_lines_are_joined_and_utterances_are_kept():
    lines = ["The dog ran off. We looked for", "it by the river and in the old", "barn. It came home.", "", "The end"]
    middle = "We looked for it by the river and in the old barn."
    assert cut_into_sentences(lines) == ["The dog ran off.", middle, "It came home.", "The end"]
    utterances = ["Yes. Go on.", "Where to?", "Over there.", "Stop."]
    assert cut_into_sentences(utterances) == utterances
