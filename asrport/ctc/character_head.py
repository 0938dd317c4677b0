"""Training a model's CTC head on characters, and choosing on held-out speech how it is used."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from asrport.adaptation.fmllr import with_fmllr
from asrport.arrays import Floats
from asrport.ctc.examples import TrainingSet, long_enough, written_words
from asrport.ctc.training import pretrained_weights, train_network
from asrport.ctc.tuning import character_errors, greedy_path, tuned_scorer
from asrport.dataset.encoder_output import on_front_end
from asrport.dataset.examples import Dataset
from asrport.decoding.scorer_choice import decoder_for, front_end_for
from asrport.errors import log, some_of
from asrport.lm.character_lm import estimate_character_lm
from asrport.model.acoustic import Model
from asrport.model.ctc.head import CtcHead, HeldOutResult
from asrport.model.ctc.network import Weights, log_posteriors
from asrport.model.ctc.units import Units
from asrport.model.scorers import OPEN_VOCABULARY, CtcScorer
from asrport.model.vocabulary import with_language_models
from asrport.search.graph import Pruning
from asrport.search.task import default_task
from asrport.workers.job import Job

_LEAST_MINUTES, _LEAST_UTTERANCES = 1.0, 6
_HELD_SHARE, _LEAST_HELD_MINUTES, _MOST_HELD_MINUTES = 0.06, 0.3, 3.0
_RARE = 3

Text = Sequence[Sequence[str]]


class _Split(NamedTuple):
    training: Dataset
    held_out: Dataset


def with_character_head(
    model: Model,
    dataset: Dataset,
    text: Text,
    train_gmms: Callable[[Dataset], Model],
    job: Job,
    checkpoint: Path | None,
) -> Model:
    """Return the model with a character head, unless there is too little speech or the GMMs do better without it.

    `text` is all that is not a transcript. `train_gmms` makes the model again from a part of the speech, so that the
    head and the GMMs are compared on speech that neither has heard.
    """
    if model.letter_ngram is None:
        log.warning("no word can be spelt, so the model is made without the network that spells")
        return model
    units = Units.of(model.letter_ngram.vocabulary)
    if (split := _split(units, dataset)) is None:
        return model
    text = [*map(written_words, split.training.examples), *text]
    rival = with_language_models(train_gmms(split.training), text)
    speech = on_front_end(rival.front_end, dataset.only(split.training.examples + split.held_out.examples), job.workers)
    data = TrainingSet(rival, units, with_fmllr(rival, speech, job.workers), job, checkpoint and checkpoint.parent)
    held_ids = {example.id for example in split.held_out.examples}
    held = {number: example for number, example in enumerate(data.examples) if example.id in held_ids}
    references = [HeldOutResult(example.id, units.text(example.targets), "") for example in held.values()]

    def log_probs(weights: Weights) -> list[Floats]:
        return [log_posteriors(data.config, weights, data.frames(number) @ weights["input"]) for number in held]

    def greedy_cer(weights: Weights) -> float:
        pairs = zip(references, log_probs(weights), strict=True)
        return character_errors(one._replace(hypothesis=units.text(greedy_path(rows))) for one, rows in pairs).wer

    numbers = [number for number in range(len(data.examples)) if number not in held]
    weights = train_network(data, numbers, pretrained_weights(rival, data), greedy_cer, job.workers.jobs, checkpoint)
    head = CtcHead.trained(data.config, units, [weights], of_phones=False)
    spelt = filter(None, (list(filter(None, map(units.letters, words))) for words in text))
    trial = replace(rival, heads={"characters": head}, letter_ngram=estimate_character_lm(spelt, units.symbols))
    scorer, results = tuned_scorer(trial, log_probs(head.networks[0]), references)
    rival = replace(rival, heads=trial.heads, scorers={"own": OPEN_VOCABULARY} if model.spelling else {})
    gmm_cer = character_errors(_recognised(rival, speech, units, references, job)).wer
    return with_better_scorer(model, replace(head, held_out=tuple(results)), scorer, gmm_cer)


def with_better_scorer(model: Model, head: CtcHead, scorer: CtcScorer, gmm_cer: float) -> Model:
    """Return the model with the head as its own task's scorer, if its held-out CER is below that of the GMMs' search.

    Otherwise the head rescores that search where the model has a spelling, and is left out where it has a lexicon.
    """
    counts, heads = character_errors(head.held_out), {**model.heads, "characters": head}
    trial = f"{counts.wer:.1f} % of {counts.words} held-out characters wrong"
    if counts.wer < gmm_cer:
        model = replace(model, heads=heads, scorers={**model.scorers, "own": scorer})
        step = f"a network that spells: it got {trial}; expect about that with these voices"
    elif model.spelling:
        model = replace(model, heads=heads, scorers=dict.fromkeys(("own", "lm", "grammar"), OPEN_VOCABULARY))
        step = f"the network only rescores: alone, it got {trial}, and as such {gmm_cer:.1f} %"
        step += "; expect about that with these voices"
    else:
        step = f"the network is left out: alone, it got {trial}, against {gmm_cer:.1f} % without it"
    log.info("%s", step)
    return model.noted(step)


def _split(units: Units, dataset: Dataset) -> _Split | None:
    """Hold out a few utterances from all over the corpus. Return None, and say why, if there is too little speech."""
    usable = long_enough(units, dataset)
    if len(usable.examples) < _LEAST_UTTERANCES or usable.minutes < _LEAST_MINUTES:
        amount = f"{60 * usable.minutes:.0f} s of speech in {len(usable.examples)} utterances"
        log.warning("%s is too little to train a network on, so the model is made without one", amount)
        return None
    counts = Counter(letter for one in usable.examples for word in written_words(one) for letter in units.letters(word))
    if rare := [f"{letter} ({counts[letter]}x)" for letter in units.symbols if counts[letter] < _RARE]:
        log.warning("heard too seldom for the network to learn: %s", some_of(rare, 20))
    minutes = min(max(_HELD_SHARE * usable.minutes, _LEAST_HELD_MINUTES), _MOST_HELD_MINUTES)
    every = min(round(usable.minutes / minutes), len(usable.examples) // 2)
    held = {example.id for example in usable.examples[every // 2 :: every]}
    return _Split(*(usable.only(one for one in usable.examples if (one.id in held) == side) for side in (False, True)))


def _recognised(
    model: Model, dataset: Dataset, units: Units, references: Sequence[HeldOutResult], job: Job
) -> list[HeldOutResult]:
    """Return the results with what the model recognises, in the head's letters. Speakers' means come from `dataset`."""
    task = default_task(model)
    features = {one.id: one.features for one in on_front_end(front_end_for(model, task), dataset, job.workers).examples}
    decoder = decoder_for(model, task)
    found = decoder.recognise([features[one.id] for one in references], job.workers, decoder.widened(Pruning()))
    texts = (units.text(units.targets(task.spelled(example.words))) for example, _ in found)
    return [one._replace(hypothesis=text) for one, text in zip(references, texts, strict=True)]
