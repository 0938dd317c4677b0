"""HTK's model definitions."""

import contextlib
import struct

import numpy as np
import pytest

from asrport.errors import InputError
from asrport.formats.htk.hmmdefs import read_hmmdefs

MACROS = """~o <HmmSetId> mine <StreamInfo> 1 2 <VecSize> 2<nullD><MFCC_0><DiagC>
~v "varFloor1" <Variance> 2 0.01 0.02
~u centre <Mean> 2 1 2
~v 'wide' <Variance> 2 3 4
~m "code1" ~u "centre" ~v "wide" <GConst> 6.1
~m "code2" <RClass> 1 <Mean> 2 5 6 <Variance> 2 7 8
~w "one" <SWeights> 1 1.0
~d "long" <Duration> 1 9.0
~r "rtree" <RegTree> 2 <Node> 1 2 3 <TNode> 2 1 <TNode> 3 1
~t "tee" <TransP> 3 0 0.75 0.25 0 0.5 0.5 0 0 0
~s "gaps" <NumMixes> 3 ~w "one" <Stream> 1 <Mixture> 1 0.25 ~m "code1" <Mixture> 3 0.75 ~m "code2" ~d "long"
~h "\\303\\251" <BeginHMM> <NumStates> 3 <State> 2 ~s "gaps" ~t "tee" <EndHMM>
~h "tied" <BeginHMM> <NumStates> 3 <State> 2 <NumMixes> 2 <TMix> code 5.0e-01*2 ~t "tee" <EndHMM>
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        (path := tmp_path / "hmmdefs").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_hmmdefs([path])

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_every_macro(read, encoding):
    found = read(MACROS.replace("\n", "\r\n").encode(encoding))
    assert (found.kind, found.dimension, list(found.hmms)) == ("MFCC_0", 2, ["é", "tied"])
    assert found.states[0].tolist() == [[0.25, 1, 2, 3, 4], [0.75, 5, 6, 7, 8]]
    assert found.states[1].tolist() == [[0.5, 1, 2, 3, 4], [0.5, 5, 6, 7, 8]]
    assert found.hmms["é"].transitions[0].tolist() == [0, 0.75, 0.25]
    assert found.variance_floor.tolist() == pytest.approx([0.01, 0.02])


def binary_model():
    def tag(code, *numbers):
        return b":%c" % code + b"".join(struct.pack(">h" if isinstance(n, int) else ">f", n) for n in numbers)

    state = tag(15, 2) + tag(20, 1, 1.5) + tag(21, 1, 2.5) + tag(24, 0.1)
    transitions = tag(27, 3, 0.0, 1.0, 0.0, 0.0, 0.5, 0.5, 0.0, 0.0, 0.0)
    return b"~o\n" + tag(6, 1) + b'<USER>~h "a"' + tag(0) + tag(4, 3) + state + transitions + tag(2)


def test_binary(read):
    assert read(binary_model()).states[0].tolist() == [[1, 1.5, 2.5]]


def test_a_file_of_one_model_is_named_after_it(read):
    text = "<BeginHMM><VecSize> 1<USER><NumStates> 3<State> 2<Mean> 1 0<Variance> 1 1"
    text += "<TransP> 3 0 1 0 0 .5 .5 0 0 0<EndHMM>"
    assert list(read(text).hmms) == ["hmmdefs"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("~o <STREAMINFO> 2 13 13", "several streams"),
        ("~o <VECSIZE> 2 <FULLC>", "full covariances"),
        ('~s "a" <MEAN> 1 0 <INVCOVAR> 1 1', "full covariances"),
        ('~s "a" <NUMMIXES> 4 <DPROB> 1*4', "discrete"),
        ('~o <VECSIZE> 2 <PARENTXFORM> ~a "st"', "semi-tied"),
        ("JBINHMM\n\0\0", "Julius"),
        ('\n\n~h "a" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 ~s "lost"', ':3: the macro "lost" is not defined'),
        ('~t "a" <TRANSP> 30000 0 1', "truncated"),
        ('~o <VECSIZE> 2 ~u "a" <MEAN> 3 1 2 3', "has 3 values"),
        ('~u "a" <MEAN> 2 1 nan', "finite number but found 'nan'"),
        ('~u "a" <MEAN> 1 1 ~u "a" <MEAN> 1 1', "defined twice"),
        ("\n", "is empty"),
        ("sil\nsp\n", "expected a definition"),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("original", [MACROS.encode(), binary_model()], ids=["text", "binary"])
def test_mutations_give_a_model_or_a_message(read, original):
    rng = np.random.default_rng(0)
    for _ in range(300):
        start, length, source = rng.integers(len(original)), rng.integers(6), rng.integers(len(original))
        with contextlib.suppress(InputError):
            found = read(original[:start] + original[source : source + rng.integers(6)] + original[start + length :])
            assert all(state.shape[1] == 1 + 2 * found.dimension for state in found.states)


def test_htks_text_and_binary_files_agree(shared):
    text, binary = (read_hmmdefs([shared / "formats/htk-golden" / name]) for name in ("hmmdefs", "hmmdefs.bin"))
    assert [(name, hmm.states) for name, hmm in text.hmms.items()] == [(n, h.states) for n, h in binary.hmms.items()]
    np.testing.assert_allclose(np.concatenate(text.states), np.concatenate(binary.states), rtol=1e-6)
