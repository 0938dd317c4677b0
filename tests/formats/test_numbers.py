"""The native reader and printer of numbers, against NumPy's."""

import numpy as np
import pytest

from asrport._native.numbers import format_mixture, format_rows, scan_floats, scan_mixture


def scanned(text, count):
    values = np.empty(count, np.float32)
    return values if scan_floats(text, 0, values)[0] else None


def any_floats():
    bits = np.random.default_rng(0).integers(0, 1 << 32, 20_000, np.uint32)
    powers = np.arange(255, dtype=np.uint32) << 23
    values = np.concatenate([bits, powers, powers[1:] - 1, np.uint32([1, 0x7F7FFFFF, 1 << 31])]).view(np.float32)
    return values[np.isfinite(values)]


def test_every_float_comes_back_with_its_bits():
    values = any_floats()
    text = format_rows(values[None])
    assert scanned(text, len(values)).tobytes() == values.tobytes()
    assert np.array(text.split(), np.float64).astype(np.float32).tobytes() == values.tobytes()


def test_printed_digits_are_as_few_as_numpys():
    values = np.random.default_rng(1).normal(0, 30, 5000).astype(np.float32)
    assert [float(field) for field in format_rows(values[None]).split()] == [float(str(value)) for value in values]
    assert format_rows(np.float32([[0, 1, -0.25, 1200, 0.001234, 1.5e-7, 3e20]])) == (
        b" 0 1 -0.25 1200 0.001234 1.5e-7 3e20\n"
    )


def test_reads_what_c_prints():
    fields = ["1.234560e+02", "-.5", "+7.", "1E-3", "0." + "0" * 30 + "1" * 30, "1" * 30, "1e-99999999999"]
    assert scanned(" \r\n\t".join(fields).encode(), 7).tolist() == np.float32([float(f) for f in fields]).tolist()


@pytest.mark.parametrize("text", [b"", b"nan", b"inf", b"1e39", b"1e", b"1,5", b"-", b".", b"1.2.3", b"<MEAN>"])
def test_refuses_what_is_no_finite_number(text):
    assert scanned(text, 1) is None


def test_mixtures_round_trip():
    rows = np.random.default_rng(2).random((4, 7), np.float32)
    text, again = format_mixture(rows), np.empty_like(rows)
    assert scan_mixture(text.lower(), 0, again) == (True, len(text))
    assert np.array_equal(rows, again)
    assert not scan_mixture(text.replace(b"<MIXTURE> 2", b"<MIXTURE> 3"), 0, again)[0]


def test_the_border_is_checked():
    with pytest.raises(ValueError, match="outside"):
        scan_floats(b"1", 2, np.empty(1, np.float32))
    with pytest.raises(ValueError, match="finite"):
        format_rows(np.float32([[np.nan]]))
    with pytest.raises(ValueError, match="weight"):
        format_mixture(np.ones((1, 4), np.float32))
