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
from table import Row, alone, versus

_BLAS_KERNELS = {"avx512": "SkylakeX", "avx2": "Haswell"}
_PROBE = "$PYTHON -m probes"
_JIWER = "import jiwer; jiwer.process_words(*([s.rpartition('(')[0] for s in open(f)] for f in ('ref', 'hyp')))"
_SCLITE = "sctk sclite -r ref -h hyp -i rm -o rsum stdout -f 0"


class Peer(NamedTuple):
    """`program` is all that a row needs of a larger toolkit."""

    name: str
    measure: Callable[[], Cost]
    program: str = ""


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
    if not (present := [peer for peer in peers if _installed(peer.program or peer.name)]):
        yield alone(work, ours)
    for peer in present:
        yield versus(work, ours, peer.name, peer.measure())


def scoring(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    kaldi = Peer("kaldi-hmm-gmm", lambda: Cost(bench.ask(f"{_PROBE} kaldi_scoring plain")["seconds"]))
    for path, kernel in _BLAS_KERNELS.items() if _installed("threadpoolctl") else ():
        if bench.ask(f"ASRPORT_SIMD={path} {_PROBE} instruction_set")["path"] != path:
            print(f"Skipping {path}, which this processor lacks.", file=sys.stderr)
            continue
        found = bench.ask(f"ASRPORT_SIMD={path} OPENBLAS_CORETYPE={kernel} {_PROBE} scoring plain")
        work, ours = f"score all states, {path}", Cost(found["ours"])
        row = versus(work, ours, f"sgemm, {found['kernel']}", Cost(found["sgemm"]))
        rates = {side: f"{found['operations'] / found[side] / 1e9:.0f} GFLOPS" for side in ("ours", "sgemm")}
        yield row._replace(ours=rates["ours"], theirs=rates["sgemm"])
        yield from _beside(work, ours, kaldi)


def features(bench: Bench) -> Iterator[Row]:
    pairs, empty = htk_peer.feature_pairs(bench), "rm -rf mfc; mkdir mfc"
    return _beside(
        "features from WAV",
        bench.best(f"asrport features -C {czech.config(bench)} -S {pairs} -j1", empty),
        Peer("HCopy", lambda: bench.best(f"HCopy -C {czech.config(bench)} -S {pairs}", empty)),
        Peer("kaldi-native-fbank", lambda: bench.best(f"{_PROBE} native_fbank {pairs}", empty)),
        Peer("Kaldi", lambda: kaldi_peer.features(bench), "compute-mfcc-feats"),
    )


def align(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    return _beside(
        "align",
        bench.best(f"asrport align plain {czech.corpus(bench, 'train')} -j1 -o aligned.mlf"),
        Peer("HVite", lambda: htk_peer.align(bench)),
        Peer("Kaldi", lambda: kaldi_peer.align(bench)),
    )


def _one_pass(bench: Bench, options: str) -> Cost:
    """From stored features, as the peers go."""
    accumulate = f"asrport accumulate plain {czech.corpus(bench, 'train')} {options} -j1 -o pass.stats"
    bench.run(accumulate)
    return bench.best(f"{accumulate}; asrport update plain pass.stats -o next", before="")


def reestimate(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    herest = Peer("HERest", lambda: htk_peer.reestimate(bench))
    yield from _beside("one Baum-Welch pass", _one_pass(bench, "--baum-welch"), herest)
    yield from _beside("one Viterbi pass", _one_pass(bench, ""), Peer("Kaldi", lambda: kaldi_peer.reestimate(bench)))


def _real_time(bench: Bench, work: str, ours: Cost) -> Row:
    seconds = bench.ask(f"{_PROBE} duration {czech.corpus(bench, 'test')}")["seconds"]
    return versus(work, ours, "the audio", Cost(seconds))


def decode(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    work, ours = "decode in one pass", czech.decode(bench, "plain")
    yield _real_time(bench, work, ours)
    hdecode = Peer("HDecode", lambda: htk_peer.decode(bench))
    yield from _beside(work, ours, hdecode, Peer("Kaldi", lambda: kaldi_peer.decode(bench, "deltas")))
    listing = f"asrport decode plain {czech.corpus(bench, 'test')} --lm {czech.BIGRAM} --nbest 200 -j1 -o heard.nbest"
    yield versus("decode to lists of 200 sentences", bench.best(listing), "the best alone", ours.with_wer(None))


def train(bench: Bench) -> Iterator[Row]:
    training, decoding = czech.train_full(bench), czech.decode(bench, "full")
    recipe = Peer("Kaldi", lambda: kaldi_peer.train(bench).with_wer(kaldi_peer.decode(bench, "sat").wer))
    yield from _beside("train from scratch", training.with_wer(decoding.wer), recipe)
    work = "decode, adapting to speakers"
    yield _real_time(bench, work, decoding)
    yield from _beside(work, decoding, Peer("Kaldi", lambda: kaldi_peer.decode(bench, "sat")))


def score(bench: Bench) -> Iterator[Row]:
    for name, shape in {"short": "1 5000", "long": "1 50000", "many": "50000 20"}.items():
        bench.run(f"$PYTHON -m random_words {name} {shape}")
    short, long = (bench.best(f"asrport score {name}/ref {name}/hyp") for name in ("short", "long"))
    yield versus("score 50,000 words in one line", long, "5,000 words", short)
    yield from _beside(
        "score a million words",
        bench.best("asrport score many/ref many/hyp"),
        Peer("jiwer", lambda: bench.best(f'cd many; $PYTHON -c "{_JIWER}"')),
        Peer("sctk", lambda: bench.best(f"cd many; {_SCLITE}")),
    )
