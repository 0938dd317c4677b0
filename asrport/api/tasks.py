"""The user's choice of decoding task (n-gram, grammar, word list or phone loop), before any file is read."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asrport.model.acoustic import Model
    from asrport.phonetics.lexicon import Lexicon
    from asrport.search.graph import Pruning
    from asrport.search.task import Task


@dataclass(frozen=True)
class TaskSource:
    """The options that choose a decoding task and tune its search.

    At most one of the first four is given, but `phones` may have an `lm`. `words` is a file, or the words and phrases
    themselves. `grammar` is a file, or its text.
    """

    lm: Path | None = None
    grammar: Path | str | None = None
    words: Path | tuple[str, ...] | None = None
    phones: bool = False
    lm_weight: float | None = None
    word_penalty: float | None = None
    effort: float = 1.0
    free_loop: bool = False

    @property
    def given(self) -> bool:
        """Whether a task was named."""
        return bool(self.lm or self.grammar or self.words or self.phones)

    @property
    def path(self) -> Path | None:
        """The task's file, if it has one."""
        return next((one for one in (self.lm, self.grammar, self.words) if isinstance(one, Path)), None)

    def tuned(self, model: "Model") -> "Model":
        """Return the model with the LM weight and word insertion penalty that were given."""
        changes: dict[str, Any] = {"lm_weight": self.lm_weight, "word_penalty": self.word_penalty}
        given = {name: value for name, value in changes.items() if value is not None}
        from asrport.model.scorers import CtcScorer

        old, new, scorers = model.settings, replace(model.settings, **given), dict(model.scorers)
        for kind, scorer in scorers.items():
            if isinstance(scorer, CtcScorer):  # its scores have another scale, so its weights change in proportion
                penalty = scorer.word_penalty + (new.word_penalty - old.word_penalty) * scorer.lm_weight / old.lm_weight
                weight = scorer.lm_weight * (new.lm_weight / old.lm_weight)
                scorers[kind] = replace(scorer, lm_weight=weight, word_penalty=penalty)
        return replace(model, settings=new, scorers=scorers)

    def task(self, model: "Model", lexicon: "Lexicon") -> "Task":
        """Read and return the named task, or the phone loop if none is named."""
        from asrport.search import task

        if self.phones or not self.given:
            return task.phone_task(model, lexicon, self.lm, self.free_loop)
        if self.lm:
            return task.ngram_task(self.lm, lexicon)
        if self.grammar:
            return task.grammar_task(self.grammar, lexicon)
        return task.word_list_task(self.words or (), lexicon)

    @property
    def pruning(self) -> "Pruning":
        """The default beams, scaled by `effort`."""
        from asrport.search.graph import Pruning

        return Pruning().scaled(self.effort)
