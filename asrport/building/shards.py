"""One pass of re-estimation as separate commands, like HERest's `-p`: what `accumulate` and `update` do."""

import hashlib
import operator
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from asrport.adaptation.fmllr import with_fmllr
from asrport.corpus.utterance import Corpus
from asrport.dataset.examples import prepare
from asrport.errors import InputError, log
from asrport.mapping.model_lexicon import model_and_lexicon
from asrport.model.acoustic import Model
from asrport.model.folder import load_model
from asrport.training.accumulation import AlignmentMethod, accumulate, model_statistics
from asrport.training.growth import grow
from asrport.training.statistics import Statistics
from asrport.training.statistics_file import Shard, empty_statistics, read_statistics, write_statistics
from asrport.training.update import Smoothing, reestimate
from asrport.workers.job import Job
from asrport.workers.threads import tree_sum


def accumulate_shard(
    model_path: Path,
    corpus: Corpus,
    shard: tuple[int, int],
    lexicon_paths: Sequence[Path],
    alphabet: str | None,
    method: AlignmentMethod,
    output: Path,
    job: Job,
) -> None:
    """Write the statistics of shard K of N. Shards are equal runs of the utterances, sorted by speaker.

    A speaker's cepstral mean and fMLLR transform come from all of their speech, so the sum does not depend on where the
    cuts fall.
    """
    model = load_model(model_path)
    extended, lexicon = model_and_lexicon(model, lexicon_paths, alphabet, corpus)
    if len(extended.phones) > len(model.phones):
        raise InputError("lacks some of the lexicon's phones", "add them with `asrport port --seed`", model_path)
    (number, shards), ordered = shard, sorted(corpus.utterances, key=lambda one: (one.speaker, one.id))
    part = ordered[(number - 1) * len(ordered) // shards : number * len(ordered) // shards]
    speakers, names = {one.speaker for one in part}, {one.id for one in part}
    statistics = empty_statistics(model)
    if part:
        utterances = [one for one in ordered if one.speaker in speakers]
        dataset = with_fmllr(model, prepare(model.front_end, utterances, lexicon, job), job.workers)
        dataset = dataset.only(example for example in dataset.examples if example.id in names)
        if dataset.examples:
            statistics = accumulate(model_statistics, model, dataset, job.workers, method, job.skipped)
    digest = hashlib.sha256(ascii([(one.id, one.speaker, one.words) for one in ordered]).encode()).hexdigest()[:32]
    write_statistics(output, statistics, model, Shard(str(model_path), corpus.name, digest, number, shards))
    log.info("shard %d of %d: %s", number, shards, _summary(statistics))


def update_model(model: Model, paths: Sequence[Path], smoothing: Smoothing, densities: int | None) -> Model:
    """Return the model re-estimated from the sum of the statistics files, and split towards `densities` if given."""
    total = tree_sum(_each_shard_once(model, paths), operator.add)
    if not total.densities.counts.any():
        raise InputError("the statistics hold no frames", "see what `asrport accumulate` left out")
    model = reestimate(model, total, smoothing)
    if densities:
        model = grow(model, densities)
    return model.noted(f"re-estimated on {_summary(total)}; {len(model.mixtures.weights)} densities")


def _each_shard_once(model: Model, paths: Sequence[Path]) -> Iterator[Statistics]:
    """Yield each file's statistics, refusing overlapping shards and warning of missing ones.

    Files are taken in the order of their names, so that the order of the arguments changes no byte.
    """
    corpora: dict[str, tuple[Shard, dict[int, Path]]] = {}
    for path in sorted(paths):
        statistics, origin = read_statistics(path, model)
        first, seen = corpora.setdefault(origin.corpus_digest, (origin, {}))
        if origin.number in seen or origin.shards != first.shards:
            other = seen.get(origin.number, seen[first.number])
            raise InputError(f"may count the same speech as {other}", "give each shard of one division once", path)
        seen[origin.number] = path
        yield statistics
    for first, seen in corpora.values():
        if missing := list(islice((str(n) for n in range(1, first.shards + 1) if n not in seen), 20)):
            counts = len(seen), first.shards, first.corpus_name
            log.warning("only %d of the %d shards of %s are here; missing: %s", *counts, ", ".join(missing))


def _summary(statistics: Statistics) -> str:
    return f"{statistics.densities.counts.sum():.0f} frames, log-likelihood {statistics.per_frame:.3f} a frame"
