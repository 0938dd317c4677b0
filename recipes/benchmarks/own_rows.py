"""The rows that have no peer: start-up, porting, threads and scale."""

from collections.abc import Iterator

import czech
from measure import Bench, Cost
from table import Row, alone, shown

_REPEATS = 10
_WITH_ENCODER = "$PYTHON -m probes fetch_encoder; rm -rf cache/features"
_MBOSHI = "speech/targets/mboshi"
_ARABIC = "speech/targets/ar"


def start(bench: Bench) -> Iterator[Row]:
    yield alone("`asrport --help`", bench.best("asrport --help"))
    bench.run("$PYTHON -m random_words few 100 10")
    yield alone("score 1,000 words", bench.best("asrport score few/ref few/hyp"))
    yield alone("load the seed", Cost(min(bench.ask("$PYTHON -m probes seed_load")["seconds"] for _ in range(3))))


def port(bench: Bench) -> Iterator[Row]:
    command = f"asrport port {czech.corpus(bench, 'train-25')} --lexicon {czech.LEXICON} -j1 -o ported"
    yield alone("port on 25 minutes", bench.best(command))


def _on_two_cores(work: str, cost: Cost) -> Row:
    return Row(work, f"{cost.wall:.0f} s wall on two threads, {shown(cost)}")


def neural_port(bench: Bench) -> Iterator[Row]:
    """The encoder is here already, but none of its frames."""
    command = f"asrport port {czech.corpus(bench, 'train-25')} --lexicon {czech.LEXICON} --neural -j2 -o ported-neural"
    yield _on_two_cores("port --neural on 25 minutes", bench.best(command, _WITH_ENCODER))


def field(bench: Bench) -> Iterator[Row]:
    ported = bench.best(f"asrport port {_MBOSHI}/train-60 --neural -j2 -o mboshi", _WITH_ENCODER)
    yield _on_two_cores("port --neural on 60 minutes", ported)
    drafted = bench.best(f"asrport transcribe mboshi {_MBOSHI}/test -j2 -o drafts", f"{_WITH_ENCODER}; rm -rf drafts")
    yield _on_two_cores("transcribe 26 minutes with that model", drafted)


def online(bench: Bench) -> Iterator[Row]:
    bench.run(f"asrport port --lexicon {_ARABIC}/lexicon.txt -o arabic")
    found = bench.ask(f"$PYTHON -m online arabic {_ARABIC}/train {_ARABIC}/train-order.txt")
    yield alone("recognise a one-second word and learn from it", Cost(found["seconds"]))


def _speed_up(work: str, one: float, two: float) -> Row:
    return Row(f"two threads: {work}", f"{two:.3g} s wall", "one thread", f"{one:.3g} s wall", f"{one / two:.2f}")


def threads(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    bare = bench.ask("$PYTHON -m probes two_threads")
    yield _speed_up("bare sgemm, not asrport", bare["one"], bare["two"])
    commands = {
        "decode": f"decode plain {czech.corpus(bench, 'test')} --lm {czech.BIGRAM} -o heard.txt",
        "Baum-Welch on 5 hours": f"accumulate {_sources_model(bench)} {_sources(bench, 1)} --baum-welch -o pass.stats",
    }
    for work, command in commands.items():
        yield _speed_up(work, *(bench.best(f"asrport {command} -j{jobs}").wall for jobs in (1, 2)))
    yield _speed_up("train", *(czech.train_full(bench, jobs).wall for jobs in (1, 2)))
    bench.run("cmp full/hmmdefs full-2/hmmdefs")


def _sources(bench: Bench, repeats: int) -> str:
    """The seed's sources so many times over, with new ids, speakers and paths, so that no features are shared."""
    bench.once("wav-sources", "$PYTHON -m wav_copies wav/sources speech/sources/*/")
    folder, copies = f"wav/sources-{repeats}", [f"r{number}" for number in range(repeats)]
    audio, text, speakers = (bench.table(f"wav/sources/{name}") for name in ("wav.scp", "text", "utt2spk"))
    bench.write(f"{folder}/wav.scp", [f"{copy}{id_} {copy}/{id_}.wav" for copy in copies for id_, _ in audio])
    bench.write(f"{folder}/text", [copy + " ".join(row) for copy in copies for row in text])
    bench.write(f"{folder}/utt2spk", [f"{copy}{id_} {copy}{speaker}" for copy in copies for id_, speaker in speakers])
    bench.run("; ".join(f"ln -sfn ../sources/audio {folder}/{copy}" for copy in copies))
    return folder


def _sources_model(bench: Bench) -> str:
    """The seed with the sources' words. It does not adapt to speakers, so each command is one pass."""
    _sources(bench, 1)
    bench.once("sources-model", "asrport port --lexicon wav/sources/lexicon.txt -o sources-model")
    manifest = bench.read("sources-model/model.toml").replace("speaker_adaptive = true", "speaker_adaptive = false")
    bench.write("sources-model/model.toml", manifest.splitlines())
    return "sources-model"


def scale(bench: Bench) -> Iterator[Row]:
    """`accumulate` computes the features, and `align` finds them in the cache."""
    model, small, large = _sources_model(bench), _sources(bench, 1), _sources(bench, _REPEATS)
    bench.run("rm -rf cache")
    for name, output in (("accumulate", "pass.stats"), ("align", "aligned.mlf")):
        few, many = (bench.run(f"asrport {name} {model} {corpus} -j1 -o {output}") for corpus in (small, large))
        yield Row(f"{name} 50 hours", shown(many), "5 hours", shown(few), f"{few.cpu / many.cpu:.3f}")
    bench.run("rm -rf cache aligned.mlf")


def vocabulary(bench: Bench) -> Iterator[Row]:
    czech.train_plain(bench)
    bench.once("large-text", "$PYTHON -m large_vocabulary speech/targets/cs large")
    building = bench.once("large-lm", "asrport lm large/text.txt --vocabulary large/lexicon.txt -o large/lm.arpa")
    with (bench.folder / "large/lm.arpa").open(encoding="utf-8") as arpa:
        entries = sum(int(line.partition("=")[2]) for line in arpa.readlines(200) if line.startswith("ngram "))
    yield alone(f"build a synthetic trigram of {entries / 1e6:.1f} million entries", building)
    yield alone(
        "decode with it and 100,000 words", czech.decode(bench, "plain", "large/lm.arpa --lexicon large/lexicon.txt")
    )
