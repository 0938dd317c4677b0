"""probes NAME ARGUMENT...: measurements from inside a process, printed as JSON. Each imports only what it times."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path

_FRAMES = 2048
_ROUNDS = 15


def _least_cpu(*tasks: Callable[[], object]) -> list[float]:
    """The tasks take turns, so that each meets the same machine."""

    def timed(task: Callable[[], object]) -> float:
        start = time.process_time()
        task()
        return time.process_time() - start

    return [min(times) for times in zip(*([timed(task) for task in tasks] for _ in range(_ROUNDS)), strict=True)]


def _scoring_problem(model: str) -> tuple:
    """The model's mixtures, and frames drawn from them."""
    import numpy as np

    from asrport.model.folder import load_model

    mixtures, rng = load_model(Path(model)).mixtures, np.random.default_rng(0)
    chosen = rng.integers(len(mixtures.weights), size=_FRAMES)
    return mixtures, rng.normal(mixtures.means[chosen], np.sqrt(mixtures.variances[chosen])).astype(np.float32)


def instruction_set() -> dict:
    from asrport._native import scoring

    return {"path": scoring.instruction_set()}


def duration(corpus: str) -> dict:
    import soundfile

    return {"seconds": sum(soundfile.info(audio).duration for audio in Path(corpus).glob("audio/*.wav"))}


def scoring(model: str) -> dict:
    """Our scores of all states, beside the bare product of (x, x²) with every density's constants."""
    import numpy as np
    from threadpoolctl import threadpool_info

    mixtures, frames = _scoring_problem(model)
    powers = np.hstack([frames, frames**2])
    constants = np.hstack([mixtures.means / mixtures.variances, -0.5 / mixtures.variances]).T.copy()
    product = np.empty((_FRAMES, len(mixtures.weights)), np.float32)
    square, other, squared = np.ones((3, 1536, 1536), np.float32)
    ours, same, large = _least_cpu(
        lambda: mixtures.scores(frames),
        lambda: np.matmul(powers, constants, out=product),
        lambda: np.matmul(square, other, out=squared),
    )
    operations = 2 * _FRAMES * constants.size
    return {
        "ours": ours,
        "sgemm": min(same, large * operations / (2 * len(square) ** 3)),
        "operations": operations,
        "kernel": threadpool_info()[0].get("architecture") if threadpool_info() else "unknown",
    }


def kaldi_scoring(model: str) -> dict:
    """Kaldi's quickest way: all the densities as one mixture and all the frames at once. It sums no states."""
    import kaldi_hmm_gmm

    mixtures, frames = _scoring_problem(model)
    gmm = kaldi_hmm_gmm.DiagGmm(len(mixtures.weights), mixtures.dimension)
    gmm.set_weights(mixtures.weights / len(mixtures))
    gmm.set_invvars_and_means(1 / mixtures.variances, mixtures.means)
    gmm.compute_gconsts()
    return {"seconds": _least_cpu(lambda: gmm.log_likelihoods_matrix(frames))[0]}


def native_fbank(pairs: str) -> dict:
    """13 cepstra without deltas or dither, as raw floats."""
    import kaldi_native_fbank as knf
    import numpy as np
    import soundfile

    options = knf.MfccOptions()
    options.frame_opts.dither, options.mel_opts.num_bins = 0, 26
    for audio, target in map(str.split, Path(pairs).read_text().splitlines()):
        samples, rate = soundfile.read(audio, dtype="int16")
        computer = knf.OnlineMfcc(options)
        computer.accept_waveform(rate, samples.astype(np.float32).tolist())
        computer.input_finished()
        np.array([computer.get_frame(frame) for frame in range(computer.num_frames_ready)]).tofile(target)
    return {}


def fetch_encoder() -> dict:
    from asrport.frontend.encoder.loading import find_encoder, load_encoder
    from asrport.frontend.encoder.source import DEFAULT_ENCODER

    return {"width": load_encoder(find_encoder(DEFAULT_ENCODER)).width}


def seed_load() -> dict:
    from asrport.porting.seed import load_seed

    start = time.process_time()
    load_seed(None)
    return {"seconds": time.process_time() - start}


def two_threads() -> dict:
    """Wall time of matrix products that share nothing, on one thread and on two: what the machine allows."""
    from concurrent.futures import ThreadPoolExecutor

    import numpy as np

    left, right = np.ones((2, 1024, 1024), np.float32)

    def wall(threads: int) -> float:
        start = time.perf_counter()
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: (left @ right)[0, 0], range(40)))
        return time.perf_counter() - start

    ones, twos = zip(*((wall(1), wall(2)) for _ in range(3)), strict=True)
    return {"one": min(ones), "two": min(twos)}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
