"""The Czech speech that every toolkit gets, and our two models of it."""

from measure import HERE, Bench, Cost

LEXICON = "speech/targets/cs/lexicon.txt"
BIGRAM = "speech/targets/cs/lm.arpa"
LEAVES, DENSITIES = 750, 7000


def corpus(bench: Bench, name: str) -> str:
    """A Kaldi data folder of WAV copies. `train` is the 60 minutes."""
    original = "train-60" if name == "train" else name
    bench.once(f"wav-{name}", f"$PYTHON -m wav_copies wav/{name} speech/targets/cs/{original}")
    return f"wav/{name}"


def config(bench: Bench) -> str:
    bench.write("mfcc.conf", (HERE / "mfcc.conf").read_text().splitlines())
    return "mfcc.conf"


def _train(bench: Bench, name: str, options: str, jobs: int = 1) -> Cost:
    size = f"--leaves {LEAVES} --densities {DENSITIES}"
    command = f"asrport train {corpus(bench, 'train')} --lexicon {LEXICON} {size} {options} -j{jobs} -o {name}"
    return bench.once(name, f"rm -rf cache {name}; {command}")


def train_full(bench: Bench, jobs: int = 1) -> Cost:
    """Make `full`, with the whole training schedule; or the same again with more threads."""
    return _train(bench, "full" if jobs == 1 else f"full-{jobs}", "", jobs)


def train_plain(bench: Bench) -> Cost:
    """Make `plain`: cross-word triphones on cepstra with deltas, which HTK can run too."""
    return _train(bench, "plain", f"-C {config(bench)} --lda 0 --no-sat --no-perturb")


def decode(bench: Bench, model: str, task: str = BIGRAM) -> Cost:
    test = corpus(bench, "test")
    cost = bench.best(f"asrport decode {model} {test} --lm {task} -j1 -o heard.txt")
    return bench.scored(cost, test, "heard.txt")
