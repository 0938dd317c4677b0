"""`asrport lexicon`"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from asrport.errors import InputError, Skipped, log

from .corpus_options import tier_option
from .lexicon_options import lexicon_options, spelling_option
from .options import OUTPUT, PATH, claim, common


def _transcripts(sources: Sequence[Path], tiers: Sequence[str]) -> Iterator[Sequence[str]]:
    from asrport.corpus.texts import read_written

    lines = (line for source in sources for line in read_written(source, Skipped(), tiers))
    return (line.split("\t")[0].split() for line in lines)  # what follows a tab is a count or a gloss


@click.command()
@click.argument("sources", nargs=-1, type=PATH)
@click.option("--language", metavar="CODE", help="Have eSpeak NG pronounce the words, as in cs, sw or en-us.")
@click.option("--graphemes", is_flag=True, help="Use each word's letters as its phones.")
@spelling_option
@lexicon_options
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="The lexicon to write.  [default: standard output]")
@tier_option
@common
def command(
    sources: tuple[Path, ...],
    language: str | None,
    graphemes: bool,
    spelling: Path | None,
    lexicon_paths: tuple[Path, ...],
    alphabet: str | None,
    output: Path | None,
    tiers: tuple[str, ...],
) -> None:
    """Write or convert a pronunciation lexicon.

    With --language, --spelling or --graphemes, SOURCES are word lists, texts or corpus folders, and their words are
    added to any --lexicon. Otherwise SOURCES are lexicons to merge. --alphabet ipa, arpabet or xsampa rewrites them in
    clean IPA.

    \b
    Examples:
      asrport lexicon recordings --language cs -o lexicon.txt
      asrport lexicon words.txt --graphemes -o lexicon.txt
      asrport lexicon cmudict.dict extra.csv --alphabet arpabet -o ipa.txt
    """
    from asrport.formats.output import write_text
    from asrport.phonetics.alphabets import PHONETIC_ALPHABETS
    from asrport.phonetics.compose import in_ipa, with_espeak_words
    from asrport.phonetics.lexicon import LEXICON_FILE, format_lexicon, read_lexicon
    from asrport.phonetics.orthography_guess import log_orthography, with_orthography
    from asrport.phonetics.spelled_lexicon import with_grapheme_words, with_spelled_words
    from asrport.phonetics.spelling_table import read_spelling

    has_words = graphemes + (language is not None) + (spelling is not None)
    if has_words > 1:
        raise click.UsageError("give only one of --language, --spelling and --graphemes")
    if not sources and (has_words or not lexicon_paths):
        raise click.UsageError("name a word list, a corpus or a lexicon")
    if not has_words and any(source.is_dir() for source in sources):
        raise click.UsageError("a corpus needs --language CODE or --graphemes")
    claim(output, LEXICON_FILE, updates=["lexicon_paths"] if has_words else ["lexicon_paths", "sources"])
    lexicon = read_lexicon(lexicon_paths if has_words else sources + lexicon_paths, alphabet)
    if alphabet in PHONETIC_ALPHABETS:
        lexicon = in_ipa(lexicon)
    text, table = list(_transcripts(sources, tiers)) if has_words else [], read_spelling(spelling) if spelling else None
    lexicon = with_orthography(lexicon, text, table)
    if language is not None:
        lexicon = with_espeak_words(lexicon, text, language)
    elif table:
        lexicon = with_spelled_words(lexicon, text, table)
    elif graphemes:
        lexicon = with_grapheme_words(lexicon, text)
    log_orthography(text, lexicon)
    if not lexicon:
        raise InputError("holds no words that can be pronounced", "give a word list or transcripts", sources[0])
    write_text(output, format_lexicon(lexicon))
    log.info("%d words, %d phones", len(lexicon), len(lexicon.phones))
