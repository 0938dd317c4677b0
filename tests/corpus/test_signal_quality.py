import numpy as np
import pytest
import soundfile

from asrport.corpus.signal_quality import measure_quality
from asrport.corpus.utterance import Utterance


@pytest.mark.parametrize("limit", [1.0, 2.0, np.inf])
def test_float_samples_are_clipped_only_where_their_tops_are_flat(tmp_path, limit):
    samples = np.random.default_rng(0).normal(0, 1, 16_000)
    soundfile.write(tmp_path / "a.wav", samples.clip(-limit, limit), 16_000, "FLOAT")
    clipped = measure_quality(Utterance("a", tmp_path / "a.wav", "a", None, "a")).clipped
    assert clipped == pytest.approx((np.abs(samples) >= 0.99 * limit).mean(), abs=3e-4)
