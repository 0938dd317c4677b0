import numpy as np
import soundfile

from asrport.corpus.read import read_corpus
from asrport.corpus.speakers import with_speakers
from asrport.errors import Skipped


def test_short_files_without_a_speaker_become_one_and_the_rest_keep_theirs(tmp_path):
    (tmp_path / "anna").mkdir()
    for name, seconds in {"anna/x": 1, "long": 40, **{f"word {n}": 1 for n in range(5)}}.items():
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(8000 * seconds), 8000)
    corpus = read_corpus(tmp_path, Skipped())
    speakers = [utterance.speaker for utterance in with_speakers(corpus, "auto").utterances]
    assert sorted(speakers) == ["anna", "long"] + ["unnamed"] * 5
    assert len({utterance.speaker for utterance in with_speakers(corpus, "file").utterances}) == 7


def test_clips_in_folders_of_their_own_are_joined_by_the_folder_above(tmp_path):
    for name in (f"{chapter}/{number}/{number}" for chapter in ("one", "two") for number in range(5)):
        (tmp_path / name).parent.mkdir(parents=True)
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(24_000), 8000)
    corpus = with_speakers(read_corpus(tmp_path, Skipped()), "auto")
    assert [utterance.speaker for utterance in corpus.utterances] == ["one"] * 5 + ["two"] * 5
