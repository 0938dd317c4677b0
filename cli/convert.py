"""`asrport convert`."""

from functools import partial
from pathlib import Path

import click

from asrport.errors import InputError, Skipped, log, some_of

from .corpus_options import tier_option
from .options import OUTPUT, PATH, claim, common

_KINDS = ["eaf", "textgrid", "srt", "vtt", "txt", "flextext"]


@click.command()
@click.argument("path", type=PATH, metavar="IN")
@click.option(
    "-o", "--output", type=OUTPUT, required=True, metavar="OUT", help="A folder, or a file for one transcript."
)
@click.option("--format", "kind", type=click.Choice(_KINDS, case_sensitive=False), help="[default: as OUT ends]")
@click.option("--language", default="und", show_default=True, metavar="CODE", help="FLEx's vernacular writing system.")
@tier_option
@common
def command(path: Path, output: Path, kind: str | None, language: str, tiers: tuple[str, ...]) -> None:
    """Turn finished transcripts into ELAN files, TextGrids, subtitles, text or texts for FLEx.

    IN is a transcript or a corpus. A warning lists whatever the new format cannot hold.

    \b
    Examples:
      asrport convert story.eaf -o story.flextext --language mdw
      asrport convert recordings -o subtitles --format srt
    """
    from asrport.annotations.output_folder import OutputFolder
    from asrport.corpus.transcript_files import TierChoice
    from asrport.formats.output import write_text
    from asrport.formats.output_rule import OutputKind
    from asrport.transcription.converting import read_for_conversion

    ending = "" if output.is_dir() else output.suffix.lower()[1:]
    if not (kind := kind or ending) or kind not in _KINDS:
        raise click.UsageError("Give --format, or an OUT that ends in one of the formats.")
    if is_file := ending in _KINDS or str(output) == "-":
        claim(output, OutputKind("a converted transcript", lambda _: False))  # one that was edited is never replaced
    folder, skipped = None if is_file else OutputFolder(output, kind), Skipped()
    transcripts = read_for_conversion(path, TierChoice.of(tiers), skipped)
    if not transcripts or (is_file and len(transcripts) > 1):
        raise InputError(f"holds {len(transcripts)} transcripts", "give -o a folder" * bool(transcripts), path)
    if folder:
        free = folder.claim(one.name for one in transcripts)
        makers = {one.name: partial(one.format, kind, language=language) for one in transcripts if one.name in free}
        written = folder.write_each(makers, skipped)
        folder.name_those_left_alone(skipped)
    else:
        write_text(output, transcripts[0].format(kind, output, language))
        written = 1
    if losses := dict.fromkeys(loss for one in transcripts for loss in one.losses(kind)):
        log.warning("%s cannot hold %s", kind, some_of(losses, 20))
    log.info("wrote %d file%s to %s", written, "s" * (written != 1), output)
    if skipped:
        raise InputError(f"not converted: {some_of(skipped.reasons)}", "see the warnings above")
