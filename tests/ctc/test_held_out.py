"""The speakers that a forecast leaves out."""

from types import SimpleNamespace

import pytest

from asrport.ctc.held_out import held_out_speakers
from asrport.dataset.examples import Dataset


@pytest.mark.parametrize(
    ("minutes", "expected"),
    [
        ({"a": 10}, set()),
        ({"a": 6, "b": 5}, {"b"}),
        ({"a": 10, "b": 0.2}, set()),
        ({"a": 10, "b": 3, "c": 1, "d": 2}, {"b"}),
        ({"a": 10, "b": 1, "c": 1, "d": 0.5}, {"b", "c"}),
    ],
)
def test_they_have_enough_of_the_speech_and_never_most_of_it(minutes, expected):
    examples = tuple(
        SimpleNamespace(id=f"{name}{n}", speaker=name, features=SimpleNamespace(seconds=6.0))
        for name, amount in minutes.items()
        for n in range(round(10 * amount))
    )
    speakers, ids = held_out_speakers(Dataset(examples, {}))
    assert speakers == expected == {name[0] for name in ids}
