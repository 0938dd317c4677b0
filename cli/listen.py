"""`asrport listen`."""

import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from asrport.errors import log

from .options import PATH, common

if TYPE_CHECKING:
    from asrport.search.result import StreamResult


@click.command()
@click.argument("model_path", type=PATH, metavar="MODEL")
@click.option(
    "--pcm",
    type=click.IntRange(4000, 384_000),
    metavar="RATE",
    help="Read one channel of 16-bit little-endian samples from standard input, not the microphone.",
)
@click.option("--device", metavar="NAME", help="The microphone's number, or a part of its name.")
@click.option("--words", type=PATH, metavar="FILE", help="The commands: a word or phrase on each line.")
@click.option("--phrase", "phrases", multiple=True, metavar="TEXT", help="A command; give it once for each.")
@click.option("--grammar", type=PATH, metavar="FILE", help="An HTK grammar (EBNF) or word network (SLF).")
@click.option("--lm", type=PATH, metavar="FILE", help="An ARPA n-gram of any order.")
@click.option("--lexicon", type=PATH, multiple=True, metavar="FILE", help="Pronunciations.  [default: the model's]")
@click.option("--wake", metavar="PHRASE", help="Hear a command only just after this phrase.")
@click.option("--partial", is_flag=True, help="Also print the words so far, whenever they change.")
@click.option(
    "--wait",
    type=click.FloatRange(0.05, 10),
    metavar="SECONDS",
    help="The pause that ends an utterance.  [default: 0.2, or 0.5 if a sentence could go on]",
)
@click.option(
    "--sensitivity",
    type=click.FloatRange(-100, 100),
    default=0.0,
    show_default=True,
    help="Above 0, more commands and more other speech are accepted; try 3 or -3.",
)
@common
def command(
    model_path: Path,
    pcm: int | None,
    device: str | None,
    words: Path | None,
    phrases: tuple[str, ...],
    grammar: Path | None,
    lm: Path | None,
    lexicon: tuple[Path, ...],
    wake: str | None,
    partial: bool,
    wait: float | None,
    sensitivity: float,
) -> None:
    """Recognise live speech, and print a JSON object for each utterance as soon as it ends.

    Speech that is no sentence of the task has an empty text. Nothing is written to the model. Stop it with Ctrl-C.

    \b
    Examples:
      asrport listen model --words commands.txt
      asrport listen model --wake "hey robot" --phrase "turn left" --phrase "turn right"
      arecord -f S16_LE -r 16000 -t raw | asrport listen model --pcm 16000 --partial
    """
    if sum(map(bool, (words, phrases, grammar, lm))) > 1:
        raise click.UsageError("Give only one of --words, --phrase, --grammar and --lm.")
    if pcm and device:
        raise click.UsageError("--pcm reads standard input, so it takes no --device.")
    from asrport.api.recogniser import Recogniser
    from asrport.formats.audio.live import microphone, pipe_blocks
    from asrport.formats.output import write_text

    stdin: Any = sys.stdin.buffer
    rate, blocks = (pcm, pipe_blocks(stdin, pcm)) if pcm else microphone(device)
    recogniser = Recogniser(model_path, lm=lm, grammar=grammar, words=words or phrases or None, lexicon=lexicon)
    stream = recogniser.stream(rate, wake=wake, wait=wait, sensitivity=sensitivity)
    log.info("listening")
    with suppress(KeyboardInterrupt):  # a signal is how a service is meant to end
        for result in stream.results(blocks, partial):
            write_text(None, _line(result))


def _line(result: "StreamResult") -> str:
    def fields(one: Any) -> dict[str, object]:
        return {"text": one.text} | {name: round(getattr(one, name), 2) for name in ("start", "end", "confidence")}

    content = {"final": result.final, **fields(result), "words": list(map(fields, result.words))}
    return json.dumps(content, ensure_ascii=False) + "\n"
