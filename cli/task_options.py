"""The options that say what a decoder listens for, and how hard it searches."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .options import PATH, Command

if TYPE_CHECKING:
    from asrport.model.acoustic import Model
    from asrport.phonetics.lexicon import Lexicon
    from asrport.search.graph import Pruning
    from asrport.search.task import Task


@dataclass(frozen=True)
class TaskSource:
    lm: Path | None
    grammar: Path | None
    words: Path | None
    phones: bool
    lm_weight: float | None
    word_penalty: float | None
    effort: float

    @property
    def given(self) -> bool:
        return bool(self.path or self.phones)

    @property
    def path(self) -> Path | None:
        return self.lm or self.grammar or self.words

    def require(self) -> None:
        if not self.given:
            raise click.UsageError(
                "Give one of --lm, --grammar, --words and --phones.", click.get_current_context(silent=True)
            )

    def tuned(self, model: "Model") -> "Model":
        changes: dict[str, Any] = {"lm_weight": self.lm_weight, "word_penalty": self.word_penalty}
        given = {name: value for name, value in changes.items() if value is not None}
        return replace(model, settings=replace(model.settings, **given))

    def task(self, model: "Model", lexicon: "Lexicon") -> "Task":
        from asrport.search import task

        if self.lm:
            return task.ngram_task(self.lm, lexicon)
        if self.grammar:
            return task.grammar_task(self.grammar, lexicon)
        return task.word_list_task(self.words, lexicon) if self.words else task.phone_task(model, lexicon)

    @property
    def pruning(self) -> "Pruning":
        from asrport.search.graph import Pruning

        return Pruning().scaled(self.effort)


_OPTIONS = (
    click.option("--lm", type=PATH, metavar="FILE", help="An ARPA n-gram of any order."),
    click.option("--grammar", type=PATH, metavar="FILE", help="An HTK grammar (EBNF) or word network (SLF)."),
    click.option("--words", type=PATH, metavar="FILE", help="One word an utterance, from the first column."),
    click.option("--phones", is_flag=True, help="Any sequence of phones."),
    click.option(
        "--lm-weight", type=click.FloatRange(0.01, 100), help="Language-model weight.  [default: the model's]"
    ),
    click.option(
        "--word-penalty",
        type=click.FloatRange(-1000, 1000),
        help="Added to the score for each word.  [default: the model's]",
    ),
    click.option(
        "--effort",
        type=click.FloatRange(0.05, 100),
        default=1.0,
        show_default=True,
        help="Widens or narrows all beams; time grows about in step.",
    ),
)


def task_options(command: Command) -> Command:
    """Pass them as `task_source`."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        source = TaskSource(**{name: options.pop(name) for name in TaskSource.__dataclass_fields__})
        if sum(map(bool, (source.lm, source.grammar, source.words, source.phones))) > 1:
            raise click.UsageError("Give only one of --lm, --grammar, --words and --phones.")
        command(task_source=source, **options)

    return functools.reduce(lambda decorated, option: option(decorated), reversed(_OPTIONS), run)
