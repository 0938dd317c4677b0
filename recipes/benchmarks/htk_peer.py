"""HTK's programs, with an export of our `plain` model."""

import re
from itertools import product

import czech
from measure import Bench, Cost

_MODEL = "-C htk/model/config -H htk/model/hmmdefs"
_LIST = "htk/model/tiedlist"
_BEAMS = "-t 250 150 1000"  # the HTK Book's
_HDECODE = "-s 10.0 -p 0.0 -t 150.0 -v 80.0 -u 1500"  # the weight is the model's own


def _export(bench: Bench) -> None:
    czech.train_plain(bench)
    bench.once("export", "asrport export plain --htk htk/model")


def _script(bench: Bench, name: str) -> str:
    bench.write(f"htk/{name}.scp", [audio for _, audio in bench.table(f"{czech.corpus(bench, name)}/wav.scp")])
    return f"htk/{name}.scp"


def feature_pairs(bench: Bench) -> str:
    """A script for HCopy, whose targets are in `mfc`."""
    listed = bench.table(f"{czech.corpus(bench, 'train')}/wav.scp")
    bench.write("pairs.scp", [f"{audio} mfc/{name}.mfc" for name, audio in listed])
    return "pairs.scp"


def _alignment(bench: Bench) -> str:
    _export(bench)
    text = bench.table(f"{czech.corpus(bench, 'train')}/text")
    labels = [line for name, *words in text for line in (f'"*/{name}.lab"', *words, ".")]
    bench.write("htk/words.mlf", ["#!MLF!#", *labels])
    files = f"-S {_script(bench, 'train')} -I htk/words.mlf -i htk/aligned.mlf -l '*' -y lab"
    return f"HVite {_MODEL} {_BEAMS} -a -m -b SENT-START {files} htk/model/dict {_LIST}"


def align(bench: Bench) -> Cost:
    return bench.best(_alignment(bench))


def reestimate(bench: Bench) -> Cost:
    """From stored features and triphone labels, writing a binary model."""
    if not (bench.folder / "htk/aligned.mlf").exists():
        bench.run(_alignment(bench))
    bench.run(f"mkdir -p mfc htk/next; HCopy -C {czech.config(bench)} -S {feature_pairs(bench)}")
    labelled = re.findall(r'^"\*/(.*)\.lab"$', bench.read("htk/aligned.mlf"), re.MULTILINE)
    bench.write("htk/stored.scp", [f"mfc/{name}.mfc" for name in labelled])
    return bench.best(
        f"HERest -B -H htk/model/hmmdefs {_BEAMS} -S htk/stored.scp -I htk/aligned.mlf -M htk/next {_LIST}"
    )


def _prepare_hdecode(bench: Bench) -> None:
    """HDecode adds the pauses to words itself. It demands a model `sp`, and triphones even of context-free phones."""
    _export(bench)
    silence = re.search(r'~h "sil".*?<STATE> 3\s+(~s \S+)', bench.read("htk/model/hmmdefs"), re.DOTALL)
    pause = f'~h "sp" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 {silence[1]} <TRANSP> 3 0 0.1 0.9 0 0.5 0.5 0 0 0 <ENDHMM>'
    bench.write("htk/sp", [pause])
    listed = bench.table(_LIST)
    names = {row[0] for row in listed}
    phones = sorted({phone for name in names for phone in re.split("[-+]", name)})
    triphones = (
        (f"{left}-{row[0]}+{right}", row[-1])
        for row in listed
        if row[0] in phones
        for left, right in product(phones, phones)
    )
    unlisted = [f"{name} {model}" for name, model in triphones if name not in names and model != "sil"]
    bench.write("htk/list", [*map(" ".join, listed), *unlisted, "sp"])
    ways = [row for row in bench.table("htk/model/dict") if row[-1] != "sil"]
    entries = [" ".join([word, *(phone for phone in phones if phone[0].isalpha())]) for word, *phones in ways]
    bench.write("htk/dict", ["</s> [] sil", "<s> [] sil", *entries])


def decode(bench: Bench, name: str = "test", options: str = _HDECODE) -> Cost:
    _prepare_hdecode(bench)
    files = f"-S {_script(bench, name)} -i htk/heard.mlf -l '*' -w {czech.BIGRAM}"
    cost = bench.best(f"HDecode {_MODEL} -H htk/sp {options} {files} htk/dict htk/list")
    return bench.scored(cost, czech.corpus(bench, name), "htk/heard.mlf")
