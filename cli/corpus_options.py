"""The options of every command that reads a corpus."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from asrport.corpus.utterance import Corpus, Level
from asrport.errors import Skipped

from .options import PATH, Command

tier_option = click.option(
    "--tier",
    "tiers",
    metavar="NAME",
    multiple=True,
    help="Tier of what was said, in ELAN files and TextGrids; repeat it, or use *.  [default: found by itself]",
)


@dataclass(frozen=True)
class CorpusSource:
    """The options that say how to read a corpus, apart from the CORPUS argument."""

    script: Path | None = None
    mlf: Path | None = None
    speakers: str = "auto"
    tiers: tuple[str, ...] = ()
    labels: Path | None = None
    level: Level = "auto"

    def read(self, path: Path | None, skipped: Skipped) -> Corpus:
        """Read the corpus at `path`, or the one that `-S` lists, and assign its speakers."""
        from asrport.corpus.read import read_corpus
        from asrport.corpus.speakers import with_speakers
        from asrport.formats.file_names import as_file

        if (path is None) == (self.script is None):
            advice = "Give a CORPUS or -S, not both." if path else "Give a CORPUS, or a list of recordings with -S."
            raise click.UsageError(advice, click.get_current_context(silent=True))
        path = path and click.get_current_context().with_resource(as_file(path))
        corpus = with_speakers(read_corpus(path, skipped, self.script, self.mlf, tier=self.tiers), self.speakers)
        if labels := self.labels or (self.mlf if self.level == "phones" else None):
            from asrport.corpus.timed_labels import with_labels

            return with_labels(corpus, labels, self.level, bool(self.labels), skipped)
        if self.level != "auto":
            return replace(corpus, utterances=tuple(replace(one, level=self.level) for one in corpus.utterances))
        return corpus


def _check_speakers(ctx: click.Context, param: click.Parameter, rule: str) -> str:
    if rule not in ("auto", "one", "file") and "%" not in rule:
        raise click.BadParameter("give auto, one, file, or a mask with % for each character of the speaker's name")
    return rule


def corpus_options(command: Command) -> Command:
    """Add `-S`, `-I`, `--tier` and `--speakers`, and pass them as `corpus_source`."""

    @click.option("-S", "--script", type=PATH, metavar="FILE", help="List of recordings, in place of CORPUS.")
    @click.option("-I", "--mlf", type=PATH, metavar="FILE", help="Master label file with the transcripts.")
    @tier_option
    @click.option(
        "--speakers",
        metavar="RULE",
        default="auto",
        show_default=True,
        callback=_check_speakers,
        help="Who speaks: auto (utt2spk, participant, tier or sub-folder), one, file, or a mask such as '%%%_*'.",
    )
    @functools.wraps(command)
    def run(script: Path | None, mlf: Path | None, speakers: str, tiers: tuple[str, ...], **options: Any) -> None:
        command(corpus_source=CorpusSource(script, mlf, speakers, tiers), **options)

    return run


def labelled_corpus_options(command: Command) -> Command:
    """Add the `corpus_options`, and `--labels` and `--transcripts` for a command that aligns the corpus."""

    @corpus_options
    @click.option(
        "--labels",
        type=PATH,
        metavar="PATH",
        help="Timed words or phones to hold fixed, in place of transcripts: an MLF, a CTM file, or TextGrids.",
    )
    @click.option(
        "--transcripts",
        type=click.Choice(["words", "phones"]),
        help="What the transcripts or --labels are made of.  [default: told from them]",
    )
    @functools.wraps(command)
    def run(corpus_source: CorpusSource, labels: Path | None, transcripts: Level | None, **options: Any) -> None:
        if labels and corpus_source.mlf:
            raise click.UsageError("--labels takes the place of -I; give only one of them.")
        if (labels or transcripts) and (options.get("unsupervised") or options.get("pcm")):
            raise click.UsageError("Unsupervised learning reads no --labels or --transcripts.")
        command(corpus_source=replace(corpus_source, labels=labels, level=transcripts or "auto"), **options)

    return run
