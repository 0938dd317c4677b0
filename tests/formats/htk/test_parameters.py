import gzip
import struct

import numpy as np
import pytest

from asrport.errors import InputError
from asrport.formats.htk.parameter_kind import ParameterKind
from asrport.formats.htk.parameters import Parameters, holds_parameters, read_parameters, write_parameters

FRAMES = np.column_stack([np.random.default_rng(0).normal(5, 10, (9, 3)), np.full(9, 7)]).astype(np.float32)
PARAMETERS = Parameters(FRAMES, ParameterKind.parse("MFCC_0_D"), 0.01)


def test_kinds_have_htks_codes():
    assert ParameterKind.parse("mfcc_Z_A_D_0").code == 6 + 0o400 + 0o1000 + 0o4000 + 0o20000
    assert str(ParameterKind.from_code(11 + 0o100 + 0o400 + 0o200)) == "PLP_E_D_N"


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("checksum", [False, True])
def test_round_trip(tmp_path, compressed, checksum):
    write_parameters(tmp_path / "a", PARAMETERS, compressed, checksum)
    found = read_parameters(tmp_path / "a")
    assert holds_parameters(tmp_path / "a")
    assert (found.kind, found.frame_step) == (PARAMETERS.kind, 0.01)
    np.testing.assert_allclose(found.frames, FRAMES, rtol=0, atol=1e-3 * compressed)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_either_byte_order_with_a_checksum(tmp_path, order, pack):
    body, checksum = FRAMES.astype(f"{order}f4").tobytes(), 0
    for (word,) in struct.iter_unpack(f"{order}H", body):
        checksum = (checksum * 65536 + word) % 36897
    header = struct.pack(f"{order}iihh", 9, 100000, 16, 9 + 0o10000)
    (tmp_path / "a").write_bytes(pack(header + body + struct.pack(f"{order}H", checksum)))
    np.testing.assert_array_equal(read_parameters(tmp_path / "a").frames, FRAMES)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:-20], "header promises 158"),
        (lambda data: b"\x07" + data[1:], "header promises"),
        (lambda data: data[:30] + b"xx" + data[32:], "checksum"),
        (lambda data: b"", "not an HTK"),
        (lambda data: struct.pack("<i", 26) + bytes(104), "Sphinx"),
        (lambda data: struct.pack(">iihhf", 1, 100000, 4, 9, np.nan), "not finite"),
    ],
)
def test_faults_are_named(tmp_path, damage, cause):
    write_parameters(path := tmp_path / "a.mfc", PARAMETERS, checksum=True)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=cause):
        read_parameters(path)


@pytest.mark.parametrize("compressed", [False, True])
def test_mutations_are_read_or_refused(tmp_path, compressed):
    write_parameters(path := tmp_path / "a.mfc", PARAMETERS, compressed)
    original, random = path.read_bytes(), np.random.default_rng(0)
    for _ in range(300):
        data = bytearray(original)
        data[random.integers(20)] = random.integers(256)
        path.write_bytes(data)
        try:
            frames = read_parameters(path).frames
        except InputError:
            continue
        assert np.isfinite(frames).all()


def test_real_sphinx_files_are_refused_by_name(shared):
    for name in ("goforward.mfc", "tidigits/man.ah.1b.mfc"):
        with pytest.raises(InputError, match="Sphinx"):
            read_parameters(shared / "formats/sphinx_mfc/pocketsphinx" / name)
