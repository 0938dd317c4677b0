import numpy as np
import soundfile

from asrport.corpus.check import overlong_reason
from asrport.corpus.utterance import Utterance


def test_a_transcript_is_overlong_beyond_fifty_words_a_second(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.zeros(32_000), 8000)

    def reason(count, *span):
        return overlong_reason(Utterance("a", tmp_path / "a.wav", "a", ("ba",) * count, "a", *span))

    assert reason(400) is reason(250, 1.0, 2.0) is None
    assert "4.00 s is too short for its 401 words" in reason(401)
    assert "1.00 s is too short" in reason(251, 1.0, 2.0)
