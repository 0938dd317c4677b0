"""Which tiers hold what was said, in the layouts that ELAN, FLEx, Toolbox, SayMore and aligners leave."""

import pytest
from elan_files import eaf, tier

from asrport.corpus.transcript_files import TierChoice, read_turns
from asrport.errors import InputError
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.annotation.textgrid_writer import format_textgrid


def timed(*texts, shift=0):
    return [(text, 2 * place + shift, 2 * place + shift + 1) for place, text in enumerate(texts)]


def under(parent, name, *texts, **attributes):
    return tier(name, [(text, place) for place, text in enumerate(texts)], PARENT_REF=parent, **attributes)


SAID, OTHER = ("ima shuti", "ari", "mana"), ("what name", "yes", "no")
LAYOUTS = {
    "translation first": [tier("Free Translation", timed(*OTHER)), tier("Kichwa", timed(*SAID))],
    "named by its language": [tier("Español", timed(*OTHER, shift=0.3)), tier("Ana", timed(*SAID))],
    "known by its type": [tier("B", timed(*OTHER), LINGUISTIC_TYPE_REF="Traducción"), tier("A", timed(*SAID))],
    "a mirror": [tier("runa", timed(*SAID)), tier("mishu", timed(*OTHER))],
    "dependent": [tier("default", timed(*SAID)), under("default", "text-en", *OTHER)],
    "toolbox": [
        tier("ref@A", timed("s.001", "s.002", "s.003")),
        under("ref@A", "ft@A", *OTHER),
        under("ref@A", "tx@A", *SAID),
    ],
    "numbered root": [tier("A", timed("1", "2", "3")), under("A", "A-en", *OTHER), under("A", "A-qug", *SAID)],
    "empty root": [tier("segments", timed("", "", "")), under("segments", "Transcription", *SAID)],
    "flex": [
        tier("interlinear-text-title-en", [("A story", 0, 9)]),
        tier("A_phrase-segnum-en", timed("1", "2", "3")),
        under("A_phrase-segnum-en", "A_phrase-gls-en", *OTHER),
        under("A_phrase-segnum-en", "A_phrase-txt-es", *SAID),
    ],
    "flex, with any language's code": [
        tier("PS_phrase-segnum-en", timed("1", "2", "3")),
        under("PS_phrase-segnum-en", "PS_phrase-txt-mas", *SAID),
    ],
    "flex, word by word": [
        tier("A_phrase", timed("1", "2", "3")),
        under("A_phrase", "A_phrase-txt-qug", "", "", ""),
        tier("A_word-txt-qug", [("ima", 0), ("shuti", 0), ("ari", 1), ("mana", 2)], PARENT_REF="A_phrase"),
    ],
    "initials": [tier("MB_Transcription", timed(*SAID)), tier("notes", timed(*OTHER))],
    "topics": [tier("Inhalt", [("Boat", 0, 6)]), tier("Ana", timed(*SAID))],
    "gestures": [tier("RH", [("up", n / 20, (n + 1) / 20) for n in range(12)]), tier("Ana", timed(*SAID))],
    "one person's two tiers": [
        tier("x", [("points", 0.2, 0.7)], PARTICIPANT="A"),
        tier("tx", timed(*SAID), PARTICIPANT="A"),
    ],
    "a translation that runs ahead": [tier("Ana", timed(*SAID)), tier("EN", timed(*OTHER * 4, shift=0.2))],
    "english is spoken": [tier("English", timed(*SAID)), tier("notes", timed(*OTHER))],
    "a draft": [tier("Ana", timed(*SAID)), tier("Ana - words", timed("x", "y")), tier("Ana - doubts", timed("x"))],
    "aligned": [
        tier("Ana", timed(*SAID)),
        tier("words", timed("ima", "shuti", "ari", "mana")),
        tier("phones", timed("x")),
    ],
    "coded": [tier("hands", timed("up", "up", shift=1), LINGUISTIC_TYPE_REF="code"), tier("A", timed(*SAID))],
    "pauses": [tier("SD", timed("0.44", "1.2", shift=1)), tier("L1", timed(*SAID))],
}
TYPES = '<LINGUISTIC_TYPE LINGUISTIC_TYPE_ID="code" CONTROLLED_VOCABULARY_REF="cv"/>'


def turns(folder, *tiers, wanted=(), suffix=".eaf"):
    if suffix == ".eaf":
        text = eaf(*tiers, types=TYPES)
    else:
        text = format_textgrid([Tier(name, [Label(*row) for row in rows]) for name, rows, _ in tiers], 9)
    (path := folder / f"a{suffix}").write_text(text, encoding="utf-8")
    return read_turns(path, TierChoice(wanted))


@pytest.mark.parametrize(
    ("layout", "suffix"),
    [(layout, ".eaf") for layout in LAYOUTS]
    + [(layout, ".TextGrid") for layout in ("translation first", "a mirror", "a draft", "aligned", "pauses", "topics")],
)
def test_what_was_said_is_found(tmp_path, layout, suffix):
    found = turns(tmp_path, *LAYOUTS[layout], suffix=suffix)
    assert [(" ".join(turn.words), turn.start, turn.end) for turn in found] == timed(*SAID)


@pytest.mark.parametrize("suffix", [".eaf", ".TextGrid"])
@pytest.mark.parametrize("name", ["Free Translation", "free*"])
def test_the_user_overrules_the_choice(tmp_path, suffix, name):
    found = turns(tmp_path, *LAYOUTS["translation first"], wanted=[name], suffix=suffix)
    assert tuple(" ".join(turn.words) for turn in found) == OTHER
    with pytest.raises(InputError, match=r"no tier called x.*Free Translation, Kichwa"):
        turns(tmp_path, *LAYOUTS["translation first"], wanted=["x"], suffix=suffix)


@pytest.mark.parametrize("first", [tier("dialect", timed("Otavalo")), tier("words (earlier)", timed("ima", "shuti"))])
def test_another_tier_before_an_alignment_is_not_its_transcript(tmp_path, first):
    found = turns(tmp_path, first, tier("words", timed("ima", "shuti")), tier("phones", timed("i")), suffix=".TextGrid")
    assert [(turn.words, turn.end) for turn in found] == [(("ima", "shuti"), None)]


def test_a_tier_of_words_without_times_gives_its_parents_utterances(tmp_path):
    words = tier("w", [("ima", 0), ("shuti", 0), ("ari", 1)], PARENT_REF="A")
    found = turns(tmp_path, tier("A", timed("x", "y")), words, wanted=["w"])
    assert [turn.words for turn in found] == [("ima", "shuti"), ("ari",)]


@pytest.mark.parametrize(
    ("tiers", "speakers"),
    [
        ([("L1", "Ana"), ("L2", "Bo")], ["Ana", "Bo"]),
        ([("tx@A", ""), ("tx@B", "")], ["A", "B"]),
        ([("H1", "[NAME]"), ("H2", "[NAME]")], ["H1", "H2"]),
        ([("transcription", "Ana"), ("Bo", "")], ["Ana", "Bo"]),
        ([("default", "")], [""]),
    ],
)
def test_participants_are_speakers(tmp_path, tiers, speakers):
    made = [tier(name, timed("a", shift=place / 2), PARTICIPANT=who) for place, (name, who) in enumerate(tiers)]
    assert [turn.speaker for turn in turns(tmp_path, *made)] == speakers


@pytest.mark.parametrize("suffix", [".eaf", ".TextGrid"])
def test_codes_that_take_turns_are_people(tmp_path, suffix):
    names = ["CHI", "MOT", "PS", "Mas"]
    made = [tier(name, [("ima shuti", n, n + 1)]) for n, name in enumerate(names)]
    made += [tier("POS", [("n v", 0, 1)]), tier("nt", [("a dog barks", 5, 6)])]
    assert [turn.speaker for turn in turns(tmp_path, *made, suffix=suffix)] == names


@pytest.mark.parametrize("suffix", [".eaf", ".TextGrid"])
def test_a_tier_of_speakers_names_them(tmp_path, suffix):
    found = turns(tmp_path, tier("Speaker", [("A", 0, 2.2), ("B", 2.2, 5)]), tier("Runa", timed(*SAID)), suffix=suffix)
    assert [(" ".join(turn.words), turn.speaker) for turn in found] == list(zip(SAID, "ABB", strict=True))
    found = turns(tmp_path, tier("speaker", timed("Ari", "Ari")), tier("Bo", timed("a", shift=1)), suffix=suffix)
    assert [turn.speaker for turn in found] == ["speaker", "Bo", "speaker"]


@pytest.mark.parametrize(("layout", "named"), [("topics", ["Inhalt"]), ("a mirror", ["mishu"]), ("toolbox", [])])
def test_a_tier_that_could_be_speech_is_named(tmp_path, layout, named):
    (tmp_path / "a.eaf").write_text(eaf(*LAYOUTS[layout]), encoding="utf-8")
    read_turns(tmp_path / "a.eaf", choice := TierChoice())
    assert list(choice.doubtful) == named


def test_empty_segments_are_not_filled_from_a_translation(tmp_path):
    found = turns(tmp_path, tier("Transcription", timed("", "")), tier("English", timed("a", "b")))
    assert [(turn.words, turn.start, turn.tier) for turn in found] == [
        ((), 0, "Transcription"),
        ((), 2, "Transcription"),
    ]


def test_a_file_of_translations_alone_is_named(tmp_path):
    with pytest.raises(InputError, match=r"no tier that seems.*--tier: it has gloss"):
        turns(tmp_path, tier("gloss", timed(*OTHER)))


@pytest.mark.parametrize(
    ("name", "tiers", "count"),
    [
        ("01_MASTER_K1", {"default"}, 194),
        ("Conversacion_cotidiana", {"H1_Transcripción", "H2_Transcripción"}, 157),
        ("DOC_FR_2020_CHOIX_5", {"L1", "L2", "Observateur"}, 38),
        ("test3-elan", {"MainLine"}, 2),
        ("test4-elan", {"K-Spch", "W-Spch"}, 22),
    ],
)
def test_real_files(shared, name, tiers, count):
    found = read_turns(shared / f"formats/elan/{name}.eaf", TierChoice())
    assert ({turn.tier for turn in found}, len(found)) == (tiers, count)
