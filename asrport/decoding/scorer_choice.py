"""The decoder that a model's scorers ask for on a task."""

from dataclasses import replace

from asrport.decoding.ctc_decoder import CtcDecoder
from asrport.decoding.decoder import Decoder
from asrport.decoding.nbest_rescoring import NbestRescorer
from asrport.errors import InputError, log, some_of
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.model.scorers import CtcScorer
from asrport.phonetics.ipa import NON_SPEECH
from asrport.search.ctc import word_units
from asrport.search.task import Task

_FOR_WORDS = CtcScorer(lm_weight=1.2, unit_bonus=0.6, word_penalty=-0.5)
_TASK_OPTIONS = {"own": "no task", "lm": "--lm", "grammar": "--grammar or --words", "phones": "--phones"}


def decoder_for(model: Model, task: Task) -> Decoder:
    """Return a decoder on the GMMs, on a CTC head, or on the GMMs with a head that rescores."""
    scorer = model.scorers.get(task.kind)
    if isinstance(scorer, CtcScorer):
        return CtcDecoder.of_head(model, task, scorer)
    return Decoder.of(model, task, NbestRescorer.of(model, task, scorer) if scorer else None)


def front_end_for(model: Model, task: Task) -> FrontEnd:
    """Return the front end whose frames that decoder takes."""
    scorer = model.scorers.get(task.kind)
    return model.heads[scorer.head].front_end(model.front_end) if scorer else model.front_end


def with_scorer(model: Model, task: Task, choice: str | None, has_own_pronunciations: bool) -> Model:
    """Return the model with the user's `choice` of scorer for the task: "gmm", a kind of head, or None for its own.

    Its own gives way to the GMMs where its head cannot say a word, or would ignore the user's pronunciations.
    """
    scorer, others = (
        model.scorers.get(task.kind),
        {kind: one for kind, one in model.scorers.items() if kind != task.kind},
    )
    if choice in ("characters", "phones"):
        kind = next((kind for kind in model.heads if kind == choice), None)
        if kind is None:
            remedy = "leave out --scorer, or make the model with --neural from transcribed speech"
            raise InputError(f"the model has no CTC head on {choice}", remedy)
        if kind == "characters" and task.kind == "phones":
            raise InputError("a CTC head on characters cannot recognise phones", "leave out --scorer or --phones")
        if kind == "phones" and task.spelling:
            raise InputError("a CTC head on phones needs a task on words", "give --lm, --grammar or --words")
        usual = CtcScorer() if task.kind == "own" and kind == "characters" else replace(_FOR_WORDS, head=kind)
        scorer = replace(scorer, gmm_weight=0.0) if isinstance(scorer, CtcScorer) and scorer.head == kind else usual
    elif choice == "gmm":
        scorer = None
    elif isinstance(scorer, CtcScorer) and task.kind != "own":
        head, by_letters = model.heads[scorer.head], scorer.head == "characters"
        spoken = ((word, ways[0]) for word, ways in task.entries.items() if not NON_SPEECH.issuperset(ways[0].phones))
        if lacking := [word for word, way in spoken if not word_units(head, by_letters, word, way)]:
            log.warning("the CTC head cannot say %s, so the GMMs decode instead", some_of(lacking))
        scorer = None if lacking or (by_letters and has_own_pronunciations) else scorer
    return replace(model, scorers=others | ({task.kind: scorer} if scorer else {}))


def warn_of_unchanged_head(model: Model, cause: str, task: Task | None = None) -> None:
    """Tell the user that a change to the GMMs hardly affects this task, or on those that a CTC head searches."""
    kinds = [kind for kind, scorer in model.scorers.items() if isinstance(scorer, CtcScorer)]
    if options := [_TASK_OPTIONS[kind] for kind in kinds if task is None or kind == task.kind]:
        log.warning(
            "%s changes only the GMMs, and with %s this model searches with its CTC head; "
            "decode with --scorer gmm, or run `asrport port` again to teach the head",
            cause,
            " or with ".join(options),
        )
