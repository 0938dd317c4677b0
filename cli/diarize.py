"""`asrport diarize`."""

from pathlib import Path

import click

from asrport.errors import log
from asrport.frontend.encoder.source import DEFAULT_ENCODER
from asrport.workers.job import Job

from .corpus_options import CorpusSource, tier_option
from .neural_options import neural_options
from .options import OUTPUT, PATH, batch, claim, common
from .voice_options import voice_options


@click.command()
@click.argument("path", type=PATH, metavar="RECORDINGS")
@click.option(
    "-o", "--output", type=OUTPUT, required=True, metavar="OUT", help="A file or - for rttm, and else a folder."
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["rttm", "eaf", "textgrid"], case_sensitive=False),
    help="NIST's list of turns, ELAN or Praat.  [default: rttm if OUT is - or ends in .rttm, else eaf]",
)
@voice_options
@neural_options
@tier_option
@batch
@common
def command(
    path: Path,
    output: Path,
    kind: str | None,
    num_speakers: int | None,
    voices: Path | None,
    neural: bool,
    encoder: str | None,
    tiers: tuple[str, ...],
    job: Job,
) -> None:
    """Find who speaks when, in any language and without a model.

    ELAN files and TextGrids get a tier of empty segments for each voice, ready to be typed or drafted. A turn that is
    already on a speaker's tier, in such a file beside the recording, names that voice.

    \b
    Examples:
      asrport diarize interviews -o segmented --num-speakers 2
      asrport diarize meeting.mp4 -o meeting.rttm --voices people --neural
    """
    from asrport.annotations.output_folder import OutputFolder
    from asrport.api.diarizing import VoiceOptions, find_turns, write_turns
    from asrport.formats.output_rule import OutputKind, starting_with

    kind = kind or ("rttm" if str(output) == "-" or output.suffix.lower() == ".rttm" else "eaf")
    if not (folder := None if kind == "rttm" else OutputFolder(output, kind)):
        claim(output, OutputKind("an RTTM file", starting_with(b"SPEAKER ")))
    corpus = CorpusSource(speakers="keep", tiers=tiers).read(path, job.skipped)
    name = (encoder or DEFAULT_ENCODER) if neural else None
    written = write_turns(
        find_turns(corpus, VoiceOptions(num_speakers, voices), name, tiers, job, folder), folder or output, job
    )
    if folder:
        folder.name_those_left_alone(job.skipped)
    log.info("wrote the turns of %d recording%s to %s", written, "s" * (written > 1), output)
