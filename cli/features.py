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

    IN is a recording or a parameter file, and OUT a file; or IN is a corpus, and OUT a folder, which becomes a corpus
    with the same transcripts and speakers. With -S, each line has a source and a target, as for HCopy; or it has only
    a source, and OUT is a folder. With --model, the files hold the model's centred and projected frames, of kind USER,
    for HTK's programs. Other commands compute features by themselves, or read those made with -C MODEL/config.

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

    from asrport.corpus.feature_corpus import write_feature_corpus
    from asrport.corpus.feature_files import PARAMETER_FILE, FeatureWriter, read_pairs, write_many, write_one
    from asrport.corpus.speakers import with_speakers
    from asrport.corpus.utterance import Corpus
    from asrport.formats.annotation.clip_table import TABLE_SUFFIXES

    if model is None:
        writer = FeatureWriter.from_configs(configs)
    else:
        from asrport.model.folder import load_model

        loaded = load_model(model)
        writer = FeatureWriter(loaded.front_end, loaded.project)

    names_no_speaker = corpus_source.speakers == "auto"
    if names_no_speaker and not writer.front_end.centres_by_speaker:
        corpus_source = replace(corpus_source, speakers="keep")  # to guess them, every recording would be opened
    if script and not paths:
        listed, targets = read_pairs(script, job.skipped)
        corpus = with_speakers(Corpus(script.stem, tuple(listed)), corpus_source.speakers)
        writer = writer.for_unknown_speakers([one.audio for one in listed]) if names_no_speaker else writer
        count = write_many(writer, corpus.utterances, targets, job)
    elif script or paths[0].is_dir() or paths[1].is_dir() or paths[0].suffix.lower() in TABLE_SUFFIXES:
        corpus = corpus_source.read(None if script else paths[0], job.skipped)
        count = write_feature_corpus(writer, corpus, paths[-1], job)
    else:
        claim(paths[1], PARAMETER_FILE, updates=["paths"])
        write_one(writer.for_unknown_speakers(paths[:1]) if names_no_speaker else writer, *paths)
        return
    log.info("Wrote %d %s file%s.", count, writer.kind, "s" * (count > 1))
