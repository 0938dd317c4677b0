"""Training a model's CTC head on characters, and choosing on held-out speech how it is used.

The head averages several networks. The first never hears a few utterances, on which it is compared with the GMMs.
The second starts without some speakers, whose errors forecast those on a new voice, and then learns from them too.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from asrport.adaptation.fmllr import with_fmllr
from asrport.ctc.examples import TrainingSet, long_enough, written_words
from asrport.ctc.held_out import held_out_speakers, held_out_utterances
from asrport.ctc.training import Run, pretrained_weights, train_networks, with_outputs
from asrport.ctc.tuning import calibrated, character_errors
from asrport.dataset.encoder_output import on_front_end
from asrport.dataset.examples import Dataset
from asrport.decoding.confidence import NBEST_DEPTH
from asrport.decoding.scorer_choice import decoder_for, front_end_for
from asrport.errors import log, some_of
from asrport.lm.character_lm import estimate_character_lm
from asrport.model.acoustic import Model
from asrport.model.ctc.head import CtcHead, HeldOutResult
from asrport.model.ctc.network import Weights
from asrport.model.ctc.units import Units
from asrport.model.scorers import ADAPTED_CHARACTERS, CtcScorer, Scorer
from asrport.model.vocabulary import with_language_models
from asrport.search.graph import Hypothesis, Pruning
from asrport.search.task import default_task
from asrport.training.stages import Stages
from asrport.workers.job import Job

_LEAST_MINUTES, _LEAST_UTTERANCES = 1.0, 6
_RARE = 3
_GMM_WEIGHT = 0.9
_FORECAST_EFFORT, _UPDATE_EFFORT = 0.2, 0.15
_FORECAST_GAIN, _DATA_EXPONENT = 0.85, 0.25
"""A forecast's network is alone, and has had fewer epochs and less speech. The CER falls as speech^-exponent."""


@dataclass(frozen=True)
class HeadTraining:
    """How to train a character head: so many `networks`, each for the share `effort` of the usual epochs.

    `text` is all that is not a transcript. `train_gmms` makes the model again, as a stage of the given name, from a
    part of the speech. So errors are counted on speech that neither the head nor the GMMs have heard.
    """

    text: Sequence[Sequence[str]]
    train_gmms: Callable[[str, Dataset], Model]
    job: Job
    stages: Stages
    networks: int = 2
    effort: float = 0.9

    def with_head(self, model: Model, dataset: Dataset) -> Model:
        """Return the model with a new head, unless there is too little speech or the GMMs do better without it."""
        if (usable := _usable(model, dataset)) is None:
            return model
        units, dataset = usable
        held_ids = held_out_utterances(dataset)
        rival = self._gmms_without("model for comparison", dataset, held_ids)
        dataset = on_front_end(rival.front_end, dataset, self.job.workers)
        data = self._training_set(rival, units, dataset)
        start = pretrained_weights(rival.heads["phones"], data) if "phones" in rival.heads else None
        second_start, voice_scorer, voice_cer = self._forecast(data, dataset, start)
        runs = [Run(data.numbers_without(held_ids), start), Run(data.numbers_without(()), second_start)]
        runs += [Run(data.numbers_without(()), start)] * (self.networks - 2)
        networks = self._train(data, runs, self.effort, "the networks")
        scorer, results = self._tested(rival, data, dataset, networks[0], held_ids, held_ids)
        rival = replace(rival, heads={"characters": CtcHead(data.config, units, (networks[0],))})
        rival = replace(rival, scorers={"own": ADAPTED_CHARACTERS} if model.spelling else {})
        gmm_cer = character_errors(_recognised(rival, dataset, units, held_ids, 1, self.job)[1]).wer
        head = replace(CtcHead.trained(data.config, units, networks, of_phones=False), held_out=tuple(results))
        if voice_scorer:  # known voices make the confidences too high, and the forecast's brief training too low
            slope, offset = (scorer.slope + voice_scorer.slope) / 2, (scorer.offset + voice_scorer.offset) / 2
            scorer = replace(scorer, slope=round(slope, 3), offset=round(offset, 3))
        return _with_better_scorer(model, head, scorer, gmm_cer, voice_cer)

    def with_updated_head(self, model: Model, dataset: Dataset, old: Model) -> Model:
        """Return the model with the old one's character head, trained briefly on all this speech, and its scorers."""
        if (usable := _usable(model, dataset)) is None:
            return model
        units, dataset = usable
        head = old.heads["characters"]
        data = self._training_set(replace(model, heads={"characters": head}), units, dataset)
        columns = [head.units.columns.get(name, -1) for name in units.names]
        runs = [Run(data.numbers_without(()), with_outputs(weights, columns)) for weights in head.networks]
        networks = self._train(data, runs, _UPDATE_EFFORT, "the networks")
        heads = {**model.heads, "characters": CtcHead.trained(data.config, units, networks, of_phones=False)}
        scorers = {task: scorer for task, scorer in old.scorers.items() if scorer.head == "characters"}
        model = replace(model, heads=heads, scorers={**model.scorers, **scorers})
        return _told(model, f"the network that spells: updated from an earlier model, on {dataset.minutes:.1f} minutes")

    def _forecast(
        self, data: TrainingSet, dataset: Dataset, start: Weights | None
    ) -> tuple[Weights | None, CtcScorer | None, float | None]:
        """Train briefly without some speakers. Return the network, a calibrated scorer, and a new voice's CER."""
        speakers, test_ids = held_out_speakers(dataset)
        if not speakers:
            return start, None, None
        unheard = {example.id for example in dataset.examples if example.speaker in speakers}
        numbers, effort = data.numbers_without(unheard), _FORECAST_EFFORT if start else self.effort
        [weights] = self._train(data, [Run(numbers, start)], effort, "the forecast")
        gmms = self._gmms_without("model for the forecast", dataset, unheard)
        scorer, results = self._tested(gmms, data, dataset, weights, test_ids, unheard)
        share = data.minutes(numbers) / data.minutes(data.numbers_without(()))
        return weights, scorer, character_errors(results).wer * _FORECAST_GAIN * share**_DATA_EXPONENT

    def _training_set(self, model: Model, units: Units, dataset: Dataset) -> TrainingSet:
        return TrainingSet(model, units, with_fmllr(model, dataset, self.job.workers), self.job, self.stages.folder)

    def _train(self, data: TrainingSet, runs: Sequence[Run], effort: float, name: str) -> Sequence[Weights]:
        checkpoint = self.stages.file(f"{name.split()[-1]}.safetensors")
        return train_networks(data, runs, effort, self.job.workers.jobs, checkpoint, name)

    def _gmms_without(self, stage: str, dataset: Dataset, ids: Collection[str]) -> Model:
        gmms = self.train_gmms(stage, dataset.only(example for example in dataset.examples if example.id not in ids))
        return with_language_models(gmms, self._text_without(dataset, ids))

    def _text_without(self, dataset: Dataset, ids: Collection[str]) -> list[Sequence[str]]:
        return [*(written_words(example) for example in dataset.examples if example.id not in ids), *self.text]

    def _tested(
        self, model: Model, data: TrainingSet, dataset: Dataset, weights: Weights, ids: set[str], unheard: set[str]
    ) -> tuple[CtcScorer, list[HeldOutResult]]:
        """Return the scorer calibrated on these utterances, and their results. The n-gram lacks `unheard` text."""
        units = data.units
        spelt = (list(filter(None, map(units.letters, words))) for words in self._text_without(dataset, unheard))
        ngram = estimate_character_lm(filter(None, spelt), units.symbols)
        trial = replace(model, heads={"characters": CtcHead(data.config, units, (weights,))}, letter_ngram=ngram)
        scorer = CtcScorer(gmm_weight=_GMM_WEIGHT if model.spelling else 0.0)  # only a spelling says any word
        lists, results = _recognised(
            replace(trial, scorers={"own": scorer}), dataset, units, ids, NBEST_DEPTH, self.job
        )
        return calibrated(scorer, lists, [result.reference for result in results]), results


def _with_better_scorer(model: Model, head: CtcHead, scorer: Scorer, gmm_cer: float, voice_cer: float | None) -> Model:
    """Return the model with the head as its own task's scorer, if its held-out CER is below that of the GMMs' search.

    Otherwise the head rescores that search where the model has a spelling, and is left out where it has a lexicon.
    With a spelling the head is nearly always the better, so the GMMs must win by two standard errors.
    """
    counts = character_errors(head.held_out)
    trial = f"{counts.wer:.1f} % of {counts.words} held-out characters wrong"
    margin = 2 * math.sqrt(counts.errors) * 100 / max(1, counts.words)
    if counts.wer < gmm_cer or (model.spelling and counts.wer <= gmm_cer + margin):
        step = f"a network that spells: it got {trial}"
    elif model.spelling:
        step, scorer = (
            f"the network only rescores: alone, it got {trial}, and as such {gmm_cer:.1f} %",
            ADAPTED_CHARACTERS,
        )
    else:
        return _told(model, f"the network is left out: alone, it got {trial}, against {gmm_cer:.1f} % without it")
    if model.spelling:
        model = replace(model, scorers={"lm": ADAPTED_CHARACTERS, "grammar": ADAPTED_CHARACTERS})
    model = replace(model, heads={**model.heads, "characters": head}, scorers={**model.scorers, "own": scorer})
    step += "; expect about that with these voices"
    if voice_cer is None:
        return _told(model, f"{step}; for a new voice it cannot tell, without more speech by a second speaker")
    return _told(model, f"{step}, and about {max(voice_cer, min(counts.wer, gmm_cer)):.0f} % with a new voice")


def _told(model: Model, step: str) -> Model:
    log.info("%s", step)
    return model.noted(step)


def _usable(model: Model, dataset: Dataset) -> tuple[Units, Dataset] | None:
    """Return the head's units and the examples that it can learn from, or say why there can be no head."""
    if model.letter_ngram is None:
        log.warning("no word can be spelt, so the model is made without the network that spells")
        return None
    usable = long_enough(units := Units.of(model.letter_ngram.vocabulary), dataset)
    if len(usable.examples) < _LEAST_UTTERANCES or usable.minutes < _LEAST_MINUTES:
        amount = f"{60 * usable.minutes:.0f} s of speech in {len(usable.examples)} utterances"
        log.warning("%s is too little to train a network on, so the model is made without one", amount)
        return None
    counts = Counter(letter for one in usable.examples for word in written_words(one) for letter in units.letters(word))
    if rare := [f"{letter} ({counts[letter]}x)" for letter in units.symbols if counts[letter] < _RARE]:
        log.warning("heard too seldom for the network to learn: %s", some_of(rare, 20))
    return units, usable


def _recognised(
    model: Model, dataset: Dataset, units: Units, ids: Collection[str], nbest: int, job: Job
) -> tuple[list[list[Hypothesis]], list[HeldOutResult]]:
    """Return the N-best lists of these utterances, and the results in the head's letters."""
    task, speakers = default_task(model), {example.speaker for example in dataset.examples if example.id in ids}
    dataset = dataset.only(example for example in dataset.examples if example.speaker in speakers)  # for their means
    examples = [one for one in on_front_end(front_end_for(model, task), dataset, job.workers).examples if one.id in ids]
    decoder = decoder_for(model, task)
    found = list(decoder.recognise([one.features for one in examples], job.workers, decoder.widened(Pruning()), nbest))
    words = (
        (written_words(one), decoder.task.spelled(best.words)) for one, (best, _) in zip(examples, found, strict=True)
    )
    texts = ([units.text(units.targets(some)) for some in pair] for pair in words)
    return [one.hypotheses for one in found], [
        HeldOutResult(one.id, *pair) for one, pair in zip(examples, texts, strict=True)
    ]
