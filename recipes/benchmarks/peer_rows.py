"""The rows that put asrport beside another program."""

import importlib.util
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import czech
import htk_peer
import kaldi_peer
from measure import Bench, Cost
from table import Row, shown, versus, within

_BLAS_KERNELS = {"avx512": "SkylakeX", "avx2": "Haswell"}
_PROBE = "$PYTHON -m probes"
_JIWER = "import jiwer; jiwer.process_words(*([s.rpartition('(')[0] for s in open(f)] for f in ('ref', 'hyp')))"
_SCLITE = "sctk sclite -r ref -h hyp -i rm -o rsum stdout -f 0"


class Peer(NamedTuple):
    """`times` is the target: how many times our CPU time the peer should take."""

    name: str
    measure: Callable[[], Cost]
    times: float | None = None


def _installed(name: str) -> bool:
    if name == "Kaldi":
        found = os.getenv("KALDI_ROOT") and shutil.which("gmm-est")
    else:
        found = shutil.which(name) or importlib.util.find_spec(name.replace("-", "_"))
    if not found:
        print(f"Skipping {name}, which was not found.", file=sys.stderr)
    return bool(found)


def _beside(work: str, ours: Cost, *peers: Peer) -> Iterator[Row]:
    """A row for each peer that is installed, or else one of our own."""
    if not (present := [peer for peer in peers if _installed(peer.name)]):
        yield within(work, ours)
    for peer in present:
        yield versus(work, ours, peer.name, peer.measure(), peer.times)


def scoring(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    kaldi = Peer("kaldi-hmm-gmm", lambda: Cost(bench.ask(f"{_PROBE} kaldi_scoring plain")["seconds"]))
    for path, kernel in _BLAS_KERNELS.items() if _installed("threadpoolctl") else ():
        if bench.ask(f"ASRPORT_SIMD={path} {_PROBE} instruction_set")["path"] != path:
            print(f"Skipping {path}, which this processor lacks.", file=sys.stderr)
            continue
        found = bench.ask(f"ASRPORT_SIMD={path} OPENBLAS_CORETYPE={kernel} {_PROBE} scoring plain")
        work, ours = f"score all states, {path}", Cost(found["ours"])
        row = versus(work, ours, f"sgemm, {found['kernel']}", Cost(found["sgemm"]), 0.7)
        rates = {side: f"{found['operations'] / found[side] / 1e9:.0f} GFLOPS" for side in ("ours", "sgemm")}
        yield row._replace(ours=rates["ours"], theirs=rates["sgemm"])
        yield from _beside(work, ours, kaldi)


def features(bench: Bench) -> Iterator[Row]:
    pairs, empty = htk_peer.feature_pairs(bench), "rm -rf mfc; mkdir mfc"
    return _beside(
        "features from WAV",
        bench.best(f"asrport features -C {czech.config(bench)} -S {pairs} -j1", empty),
        Peer("HCopy", lambda: bench.best(f"HCopy -C {czech.config(bench)} -S {pairs}", empty), 3),
        Peer("kaldi-native-fbank", lambda: bench.best(f"{_PROBE} native_fbank {pairs}", empty), 3),
        Peer("Kaldi", lambda: kaldi_peer.features(bench)),
    )


def align(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    return _beside(
        "align",
        bench.best(f"asrport align plain {czech.corpus(bench, 'train')} -j1 -o aligned.mlf"),
        Peer("HVite", lambda: htk_peer.align(bench), 10),
        Peer("Kaldi", lambda: kaldi_peer.align(bench), 3),
    )


def _one_pass(bench: Bench, options: str) -> Cost:
    """From stored features, as the peers go."""
    accumulate = f"asrport accumulate plain {czech.corpus(bench, 'train')} {options} -j1 -o pass.stats"
    bench.run(accumulate)
    return bench.best(f"{accumulate}; asrport update plain pass.stats -o next", before="")


def reestimate(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    herest = Peer("HERest", lambda: htk_peer.reestimate(bench), 10)
    yield from _beside("one Baum-Welch pass", _one_pass(bench, "--baum-welch"), herest)
    yield from _beside("one Viterbi pass", _one_pass(bench, ""), Peer("Kaldi", lambda: kaldi_peer.reestimate(bench), 3))


def _real_time(bench: Bench, work: str, ours: Cost, times: int, megabytes: int | None = None) -> Row:
    seconds = bench.ask(f"{_PROBE} duration {czech.corpus(bench, 'test')}")["seconds"]
    row = versus(work, ours.with_wer(None), "the audio", Cost(seconds), times)._replace(ours=shown(ours))
    if megabytes is None:
        return row
    return row._replace(target=f"{times}, {megabytes} MB", met=row.met and ours.megabytes < megabytes)


def decode(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    work, ours = "decode in one pass", czech.decode(bench, "plain")
    yield _real_time(bench, work, ours, 20, 500)
    hdecode = Peer("HDecode", lambda: htk_peer.decode(bench), 10)
    yield from _beside(work, ours, hdecode, Peer("Kaldi", lambda: kaldi_peer.decode(bench, "deltas"), 3))


def train(bench: Bench) -> Iterator[Row]:
    training, decoding = czech.train_full(bench), czech.decode(bench, "full")
    recipe = Peer("Kaldi", lambda: kaldi_peer.train(bench).with_wer(kaldi_peer.decode(bench, "sat").wer), 5)
    yield from _beside("train from scratch", training.with_wer(decoding.wer), recipe)
    work = "decode, adapting to speakers"
    yield _real_time(bench, work, decoding, 10)
    yield from _beside(work, decoding, Peer("Kaldi", lambda: kaldi_peer.decode(bench, "sat"), 3))


def score(bench: Bench) -> Iterator[Row]:
    bench.run("$PYTHON -m random_words long 1 50000; $PYTHON -m random_words many 50000 20")
    yield within("score 50,000 words in one line", bench.best("asrport score long/ref long/hyp"))
    yield from _beside(
        "score a million words",
        bench.best("asrport score many/ref many/hyp"),
        Peer("jiwer", lambda: bench.best(f'cd many; $PYTHON -c "{_JIWER}"')),
        Peer("sctk", lambda: bench.best(f"cd many; {_SCLITE}")),
    )
