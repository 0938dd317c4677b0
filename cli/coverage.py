"""`asrport coverage`."""

import json
from pathlib import Path

import click

from asrport.errors import Skipped

from .lexicon_options import lexicon_options
from .options import PATH, common


@click.command()
@click.argument("target", type=PATH)
@click.argument("pool", type=PATH, nargs=-1, required=True, metavar="POOL...")
@lexicon_options
@click.option("--language", metavar="CODE", help="Let eSpeak NG pronounce the target's words that no lexicon has.")
@click.option("--top", type=click.IntRange(1), default=10, show_default=True, help="Languages to show in the table.")
@click.option("--json", "in_json", is_flag=True, help="Print JSON, with the whole order.")
@common
def command(
    target: Path,
    pool: tuple[Path, ...],
    lexicon_paths: tuple[Path, ...],
    alphabet: str | None,
    language: str | None,
    top: int,
    in_json: bool,
) -> None:
    """Measure how many of a language's monophones, triphones and quinphones a pool of languages has, and put the
    languages in the order in which each adds the most.

    TARGET and each POOL is a corpus folder or a file of one sentence a line, with a lexicon.txt in its folder.
    --lexicon and --alphabet are the target's. No audio is needed.

    \b
    Examples:
      asrport coverage recordings sources/* --lexicon lexicon.txt
      asrport coverage stories.txt sources/* --language cs --json
    """
    from asrport.formats.output import write_text
    from asrport.porting.coverage import (
        coverage_json,
        format_coverage,
        measure_coverage,
        read_pool,
        read_sentence_phones,
    )

    skipped = Skipped()
    results = measure_coverage(
        read_sentence_phones(target, lexicon_paths, alphabet, language, skipped), read_pool(pool, skipped)
    )
    write_text(
        None,
        json.dumps(coverage_json(results), ensure_ascii=False, indent=2) + "\n"
        if in_json
        else format_coverage(results, top),
    )
