"""The learner's file, and its bounded memory of speakers."""

import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport.errors import InputError
from asrport.model.folder import load_model
from asrport.online.live_speakers import MAX_SPEAKERS, Speakers
from asrport.online.memory import Memory, format_memory, read_memory

SAMPLE = Path(__file__).parents[1] / "samples" / "learning-1"


def test_version_1_opens_and_is_written_back_the_same():
    memory = read_memory(SAMPLE)
    assert (memory.speakers, memory.words) == (("Žofie",), ("ano",))
    assert memory.recall("density updates", np.zeros(3)).tolist() == [0, 30, 2]
    assert memory.for_copies(np.array([0, 1, 2, 1])).arrays["density updates"].tolist() == [0, 30, 2, 30]
    assert format_memory(memory) == SAMPLE.read_bytes()


def test_another_models_memory_is_refused():
    with pytest.raises(InputError, match="another model"):
        read_memory(SAMPLE).recall("density updates", np.zeros(4))
    with pytest.raises(InputError, match="another model"):
        read_memory(SAMPLE).for_copies(np.arange(5))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"learning 1", b"learning 2", "later release"),
        (b"[3]", b"[3000000000000]", "damaged"),
        (b"<f8", b"|O", "damaged"),
    ],
)
def test_a_file_with_a_right_checksum_is_still_checked(tmp_path, old, new, message):
    data = SAMPLE.read_bytes()[:-4].replace(old, new)
    (tmp_path / "learning").write_bytes(data + zlib.crc32(data).to_bytes(4, "little"))
    with pytest.raises(InputError, match=message):
        read_memory(tmp_path / "learning")


@given(at=st.integers(0, 200), cut=st.booleans())
def test_any_damage_is_noticed(tmp_path_factory, at, cut):
    data, path = bytearray(SAMPLE.read_bytes()), tmp_path_factory.mktemp("damaged") / "learning"
    data[at] ^= 1
    path.write_bytes(data[:at] if cut else data)
    with pytest.raises(InputError):
        read_memory(path)


def test_the_longest_silent_speaker_is_forgotten(toy_model):
    speakers = Speakers(load_model(toy_model), Memory())
    for number in range(3 * MAX_SPEAKERS):
        speakers.named("regular")
        speakers.named(f"guest {number}")
    names = speakers.remembered().speakers
    assert len(names) == MAX_SPEAKERS
    assert "regular" in names
    assert "guest 0" not in names
