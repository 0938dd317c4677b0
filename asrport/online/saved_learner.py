"""An online learner that starts or resumes from a model folder, and is saved to one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from asrport.dataset.examples import Dataset
from asrport.decoding.scorer_choice import warn_of_unchanged_head
from asrport.errors import log, some_of
from asrport.model.acoustic import Model
from asrport.model.folder import learning_file, save_model
from asrport.model.scorers import CtcScorer
from asrport.online.learner import DecodedUtterance, Learner, LearningMethod
from asrport.online.memory import Memory, format_memory, read_memory
from asrport.online.working_model import Units, working_model
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.open_lexicon import OpenLexicon
from asrport.phonetics.transcripts import resolve
from asrport.search.graph import Pruning
from asrport.search.task import Task

_NOTE = "learnt online from"


@dataclass(frozen=True)
class SavedLearner:
    """An online learner with its task, its lexicon, and the model as it was `loaded`."""

    learner: Learner
    task: Task
    lexicon: Lexicon
    loaded: Model

    @staticmethod
    def of(
        path: Path | None, loaded: Model, fitted: Model, lexicon: Lexicon, task: Task, units: Units,
        method: LearningMethod, pruning: Pruning,
    ) -> "SavedLearner":  # fmt: skip
        """Start a learner, resuming from the state saved at `path` if there is one.

        `fitted` is the model at `path` with every phone of the lexicon, and the search's settings.
        """
        model = Dataset((), lexicon.entries).builder(fitted).model
        memory = read_memory(file) if (file := path and learning_file(path)) else Memory()
        if file and model.mixtures is not loaded.mixtures:
            log.warning("the lexicon has new phones, so counting starts afresh from the model as it is")
            memory = Memory()
        if task.kind == "own" and isinstance(fitted.scorers.get("own"), CtcScorer):
            warn_of_unchanged_head(fitted, "learning in service", task)
        elif task.kind in fitted.scorers:
            log.warning("the CTC head does not learn in service, so from now on the GMMs do this task alone")
        model, origin = working_model(model, task.entries, units)
        learner = Learner(model, task, OpenLexicon.of(lexicon), method, memory.for_copies(origin), pruning)
        return SavedLearner(learner, task, lexicon, loaded)

    def model(self) -> Model:
        """Return the adapted model to save: with the merged lexicon, the loaded settings, and no phone CTC head."""
        learner, loaded = self.learner, self.loaded
        history = [step for step in loaded.history[-1:] if not step.startswith(_NOTE)]
        return replace(
            _without_fixed_heads(learner.model(), loaded),
            lexicon=Lexicon(
                {**loaded.lexicon.entries, **self.lexicon.entries},
                {**loaded.lexicon.ipa, **self.lexicon.ipa},
                orthography=loaded.lexicon.orthography,
            ),
            settings=loaded.settings,
            history=(*loaded.history[:-1], *history, self.progress),
        )

    def save(self, path: Path) -> None:
        """Write the adapted model and the learner's state to a model folder."""
        save_model(self.model(), path, learning=format_memory(self.learner.memory()))

    @cached_property
    def _any_word(self) -> OpenLexicon:
        return OpenLexicon.of(self.lexicon)

    def learn_transcript(self, decoded: DecodedUtterance, transcript: Sequence[str] | None) -> str | None:
        """Make a supervised update from the transcript. Return None, or the reason why none can be made."""
        tokens = [token for token in resolve(transcript or (), self.lexicon) if not token.noise]
        if not tokens:
            return "it has no transcript; give one, or --unsupervised"
        if missing := [token.text for token in tokens if not (token.entry or self._any_word.spelt(token.text))]:
            return f"the lexicon lacks {some_of(missing)}"
        if not self.learner.learn_supervised(decoded, [token.entry or token.text for token in tokens]):
            return "it is too short for its transcript"
        return None

    @property
    def progress(self) -> str:
        """The history line that says how many of the utterances gave an update."""
        return f"{_NOTE} {self.learner.updates} of {self.learner.utterances} utterances"


def _without_fixed_heads(model: Model, loaded: Model) -> Model:
    """Keep only a head that does the model's own task alone. Elsewhere it would soon hold the learning GMMs back."""
    if isinstance(scorer := loaded.scorers.get("own"), CtcScorer):
        return replace(model, heads={scorer.head: loaded.heads[scorer.head]}, scorers={"own": scorer})
    return replace(model, heads={}, scorers={})
