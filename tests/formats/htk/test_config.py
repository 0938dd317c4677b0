import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport.errors import InputError
from asrport.formats.htk.config import format_config, read_config


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_modules_comments_quotes_and_includes(tmp_path, encoding):
    (tmp_path / "base").write_text("NUMCEPS = 10\nNUMCHANS = 20\n")
    text = '# a = b\r\n#include "base"\r\n\r\nHPARM: numchans\t= 26 # why\r\nHWAVEFILTER = "sox # $"  \r\n'
    (tmp_path / "config").write_bytes(text.encode(encoding))
    assert read_config(tmp_path / "config") == {"NUMCEPS": "10", "NUMCHANS": "26", "HWAVEFILTER": "sox # $"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [("NUMCEPS 12", "config:2: .* not a setting"), ('#include "config"', "loop"), ('#include "gone"', "missing")],
)
def test_faults_are_named(tmp_path, line, cause):
    (tmp_path / "config").write_text(f"A = 1\n{line}\n")
    with pytest.raises(InputError, match=cause):
        read_config(tmp_path / "config")


@given(st.dictionaries(st.text("AZ_", min_size=1), st.text('a1 #=:"')))
def test_round_trip(tmp_path_factory, config):
    path = tmp_path_factory.getbasetemp() / "round-trip.conf"
    path.write_text(format_config(config))
    assert read_config(path) == config
