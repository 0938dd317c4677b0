"""TalkBank's transcripts and SayMore's folders."""

import pytest
from elan_files import eaf, tier

from asrport.corpus.read import read_corpus
from asrport.corpus.transcript_files import TierChoice, read_turns
from asrport.errors import InputError, Skipped

CHAT = """@UTF8
@Begin
@Participants:\tCHI Child,
\tMOT Mother
*MOT:\t0 ⌈ima:⌉+shu^ti ~0_1000~
\tkanki ? ~1000_2000~
%mor:\tpro|ima
\tn|shuti ~0_1~
*CHI:\tAna@s:spa [: ana] . ~%pic:"a.jpg"~
*MOT:\tari ~%snd:"a_1"_3000_4500~ . [+ bch]
@End
""".replace("~", "\x15")


def chat(folder, text, *wanted):
    (folder / "a.cha").write_text(text, encoding="utf-8")
    return [(" ".join(turn.words), *turn[1:4]) for turn in read_turns(folder / "a.cha", TierChoice(wanted))]


def test_chat_gives_the_speakers_lines(tmp_path):
    child = ("Ana@s:spa [: ana] .", 2, 3, "CHI")
    expected = [("ima shuti", 0, 1, "MOT"), ("kanki ?", 1, 2, "MOT"), child, ("ari", 3, 4.5, "MOT")]
    assert chat(tmp_path, CHAT) == chat(tmp_path, CHAT.replace("\t", "  ").replace("\x15", "•")) == expected
    assert chat(tmp_path, CHAT, "chi") == [child]


def test_chat_without_times_is_one_transcript(tmp_path):
    assert chat(tmp_path, "*A:\tari .\n*B:\tmana .\n*A:\tima ?\n") == [("ari . mana . ima ?", 0, None, "")]


@pytest.mark.parametrize(
    ("text", "message"),
    [(CHAT.replace("1000_2000", "soon"), ":5: has a time bullet"), ("*A:\ta\n*B b", ":2: has no sp"), ("a", "is not")],
)
def test_faults_in_chat_are_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        chat(tmp_path, text)


def test_saymore_gives_only_the_source_recordings(tmp_path):
    source = "Sessions/s/a_StandardAudio.wav"
    extras = [f"{source}_Annotations/0_to_1.5_Careful.wav", f"{source}.oralAnnotations.wav", "Sessions/s/a.mp4"]
    for name in (source, *extras, "People/Ana/Ana.person", "People/Ana/Ana_Consent.wav"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    text = eaf(tier("Transcription", [("%ignore%", 0, 1), ("ari", 1, 2)]), media=[{"MEDIA_URL": "renamed.wav"}])
    (tmp_path / f"{source}.annotations.eaf").write_text(text, encoding="utf-8")
    utterances = read_corpus(tmp_path, skipped := Skipped()).utterances
    assert ([(one.audio, one.words) for one in utterances], len(skipped)) == ([(tmp_path / source, ("ari",))], 0)
