"""Options and reporting that several commands share."""

import codecs
import functools
import logging
import os
import sys
from collections.abc import Callable, Container, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from asrport.errors import InputError, Skipped, log, some_of
from asrport.extras import install_remedy
from asrport.formats.file_names import exists
from asrport.formats.text import legacy_encoding
from asrport.workers.job import Job
from asrport.workers.threads import Workers

if TYPE_CHECKING:
    from asrport.formats.output_rule import OutputKind

Command = Callable[..., None]

_FEW = 3

PATH = click.Path(path_type=Path, allow_dash=True, readable=False)
"""Unchecked, because a missing file is bad input (exit 1) and not bad usage (exit 2)."""

OUTPUT = click.Path(path_type=Path, allow_dash=True, readable=False)
"""A path that is written. The command must `claim` it before its work."""

transforms_option = click.option(
    "--transforms", type=PATH, metavar="PATH", help="A folder of speakers' transforms, or one file for all speakers."
)


seeds_option = click.option(
    "--seed",
    "seeds",
    type=PATH,
    multiple=True,
    metavar="MODEL",
    help="The model to borrow from. Repeat it to let several compete.  [default: the bundled one]",
)


class _Messages(logging.Handler):
    """Prints each warning once, however many passes meet its cause, and never into the line of a progress bar.

    Of the utterances that are left out for one cause, the first is told at once, and the others by `tell_repeats`.
    """

    def __init__(self) -> None:
        super().__init__()
        self.warnings: set[str] = set()
        self.repeats: dict[str, dict[str, str]] = {}

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.levelno >= logging.WARNING:
            if message in self.warnings:
                return
            self.warnings.add(message)
            message = f"Warning: {message}"
        if cause := getattr(record, "cause", None):
            self.repeats.setdefault(cause, {})[vars(record)["utterance"]] = message
            if len(self.repeats[cause]) > 1:
                return
        _tell(message)

    def tell_repeats(self) -> None:
        """Print the warnings that were held back, as one line for each cause that has more than a few."""
        for messages in self.repeats.values():
            first, *others = messages
            if len(others) > _FEW:
                _tell(f"Warning: left out {len(others)} more for the same cause as {first}: {', '.join(others)}")
            elif others:
                _tell("\n".join(messages[name] for name in others))


def _tell(message: str) -> None:
    """Print on standard error. If its reader has left, the work goes on without messages."""
    bars = sys.modules.get("tqdm")
    try:
        with bars.tqdm.external_write_mode(sys.stderr) if bars else nullcontext():
            click.echo(message, err=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


def _check_encoding(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    try:
        if name:
            "".encode(codecs.lookup(name).name)
    except LookupError:
        raise click.BadParameter(f"no code page is called {name}; try cp1252, cp1250 or latin-1") from None
    return name


def _paths(ctx: click.Context, params: Iterable[click.Parameter]) -> list[Path]:
    values = (ctx.params.get(param.name or "") for param in params)
    listed = (one for value in values for one in (value if isinstance(value, tuple) else [value]))
    return [one for one in listed if isinstance(one, Path)]


def _guard(ctx: click.Context) -> None:
    if not ctx.meta.get("is_guarded"):
        from asrport.formats.output_rule import output_guard

        ctx.meta["is_guarded"] = True
        ctx.with_resource(output_guard(_paths(ctx, ctx.command.params)))


def claim(path: Path | None, kind: "OutputKind", updates: Container[str] = (), reads: Path | None = None) -> None:
    """Check before the work that `path` may be written: it is no input, and holds only an earlier `kind` of output.

    The inputs are `reads` and the command's other paths, except the parameters named in `updates`.
    """
    if path is None:
        return
    from asrport.formats.output_rule import claim_target

    _guard(ctx := click.get_current_context())
    named = _paths(ctx, (one for one in ctx.command.params if one.type is not OUTPUT and one.name not in updates))
    models = [folder for folder in named if any(exists(folder / name) for name in ("model.toml", "model.toml.gz"))]
    parts = [folder / name for folder in models for name in ("dict", "dict.gz")]  # no other could pass for an output
    claim_target(path, kind, [*named, *parts, *filter(None, [reads])])


def common(command: Command) -> Command:
    """Add `--encoding` and `--quiet`, which every command has."""

    @click.option("--encoding", metavar="NAME", callback=_check_encoding, help="Code page of text that is not Unicode.")
    @click.option("-q", "--quiet", is_flag=True, help="Print only results, warnings and errors.")
    @functools.wraps(command)
    def run(encoding: str | None, quiet: bool, **options: Any) -> None:
        legacy_encoding.set(encoding)
        log.handlers = [messages := _Messages()]
        log.setLevel(logging.WARNING if quiet else logging.INFO)
        _guard(click.get_current_context())
        try:
            command(**options)
        finally:
            messages.tell_repeats()

    return run


def _workers(jobs: int | None, scheduler: str | None, slurm: int | None) -> AbstractContextManager[Workers]:
    if not (scheduler or slurm):
        return nullcontext(Workers(jobs))
    if scheduler and slurm:
        raise click.UsageError("Give --scheduler or --slurm, not both.")
    try:
        if scheduler:
            from asrport.workers.cluster import connected

            return connected(scheduler)
        from asrport.workers.slurm import on_slurm
    except ModuleNotFoundError as error:
        raise InputError(f"a cluster needs {error.name}", install_remedy("cluster")) from None
    return on_slurm(slurm or 1, jobs)


def batch(command: Command) -> Command:
    """Add `--jobs`, a cluster's options and `--strict`, pass `job`, and count what was left out."""

    @click.option("-j", "--jobs", type=click.IntRange(1, 1024), help="Threads.  [default: one a core]")
    @click.option("--scheduler", metavar="ADDRESS", help="Work on a running Dask cluster, such as tcp://head:8786.")
    @click.option("--slurm", type=click.IntRange(1, 10**4), metavar="N", help="Work in N Slurm jobs of --jobs threads.")
    @click.option("--strict", is_flag=True, help="Finish, but exit with 1 if any utterance was left out.")
    @functools.wraps(command)
    def run(jobs: int | None, scheduler: str | None, slurm: int | None, strict: bool, **options: Any) -> None:
        skipped = Skipped()
        with _workers(jobs, scheduler, slurm) as workers:
            command(job=Job(workers, skipped), **options)
        if skipped:
            summary = f"{len(skipped)} utterance{'s' * (len(skipped) > 1)} left out: {some_of(skipped.reasons)}"
            if strict:
                raise InputError(summary, "mend them, or drop --strict")
            log.warning("%s", summary)

    return run
