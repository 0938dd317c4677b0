"""`asrport features`."""

from dataclasses import replace
from pathlib import Path

import click

from asrport.errors import log
from asrport.workers.job import Job

from .corpus_options import CorpusSource, corpus_options
from .options import PATH, batch, claim, common


@click.command()
@click.argument("paths", metavar="IN OUT", nargs=-1, type=PATH)
@click.option(
    "-C", "--config", "configs", type=PATH, metavar="FILE", multiple=True, help="HTK config; may be repeated."
)
@click.option("--model", type=PATH, metavar="MODEL", help="In place of -C: write the frames that this model scores.")
@corpus_options
@batch
@common
def command(
    paths: tuple[Path, ...],
    configs: tuple[Path, ...],
    model: Path | None,
    corpus_source: CorpusSource,
    job: Job,
) -> None:
    """Turn audio into HTK parameter files, with the numbers that HCopy gives.

    IN is a recording or a parameter file, and OUT a file; or IN is a corpus, and OUT a folder. With -S, each line
    has a source and a target, as for HCopy; or it has only a source, and OUT is a folder. With --model, the files
    hold the model's centred and projected frames, of kind USER. Other commands compute features by themselves.

    \b
    Examples:
      asrport features -C config speech.wav speech.mfc
      asrport features -C config -S pairs.scp
      asrport features --model model recordings features
    """
    script = corpus_source.script
    if bool(configs) == (model is not None):
        raise click.UsageError("Give either -C CONFIG or --model MODEL.")
    if len(paths) not in ((0, 1) if script else (2,)):
        raise click.UsageError("Give IN and OUT, or -S with a list of pairs, or -S and a folder OUT.")

    from asrport.corpus.feature_files import (
        PARAMETER_FILE,
        FeatureWriter,
        read_pairs,
        targets_in,
        write_many,
        write_one,
    )
    from asrport.corpus.speakers import with_speakers
    from asrport.corpus.utterance import Corpus

    if model is None:
        writer = FeatureWriter.from_configs(configs)
    else:
        from asrport.model.folder import load_model

        loaded = load_model(model)
        writer = FeatureWriter(loaded.front_end, loaded.project)

    if corpus_source.speakers == "auto" and not writer.front_end.centres_by_speaker:
        corpus_source = replace(corpus_source, speakers="file")  # to guess them, every recording would be opened
    if script and not paths:
        listed, targets = read_pairs(script, job.skipped)
        corpus = with_speakers(Corpus(script.stem, tuple(listed)), corpus_source.speakers)
    elif script or paths[0].is_dir() or paths[1].is_dir():
        corpus = corpus_source.read(None if script else paths[0], job.skipped)
        targets = targets_in(paths[-1], corpus.utterances, writer.kind)
    else:
        claim(paths[1], PARAMETER_FILE, updates=["paths"])
        write_one(writer, *paths)
        return
    count = write_many(writer, corpus.utterances, targets, job)
    log.info("Wrote %d %s file%s.", count, writer.kind, "s" * (count > 1))
