"""Giving a ported model a network that spells, if speech that neither has heard shows it to beat the mixtures."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrport.adaptation.fmllr import with_fmllr
from asrport.arrays import Floats
from asrport.ctc.examples import Drills, spellable, written_words
from asrport.ctc.phone_head import primed_weights
from asrport.ctc.training import fit_network
from asrport.ctc.tuning import as_spelt, best_weights, character_errors, likeliest_outputs
from asrport.dataset.encoder_output import on_front_end
from asrport.dataset.examples import Dataset
from asrport.decoding.confidence import NBEST_DEPTH, Calibration, word_log_odds
from asrport.decoding.decoder import Decoder
from asrport.decoding.nbest_rescoring import SecondOpinion
from asrport.errors import log, some_of
from asrport.evaluation.word_errors import EditAligner
from asrport.lm.character_lm import estimate_character_lm
from asrport.lm.ngram import NGram
from asrport.model.acoustic import Model
from asrport.model.ctc.network import Weights, letter_table
from asrport.model.ctc.primer import Primer
from asrport.model.ctc.speller import Attempt, Speller
from asrport.model.vocabulary import with_language_models
from asrport.model.widening import widened, with_primer_input
from asrport.search.ctc import SCORE_UNIT, LetterSearch, Outputs
from asrport.search.graph import Pruning
from asrport.search.task import default_task
from asrport.workers.job import Job

_LEAST_MINUTES, _LEAST_UTTERANCES = 1.0, 6
_HELD_SHARE, _LEAST_HELD_MINUTES, _MOST_HELD_MINUTES = 0.06, 0.3, 3.0
_RARE = 3
_USUAL_LINE = Calibration(0.5, -0.6)

Text = Sequence[Sequence[str]]


class Split(NamedTuple):
    taught: Dataset
    held_out: Dataset


def split_for_teaching(model: Model, dataset: Dataset) -> Split | None:
    """A few utterances from all over the corpus are held out. None, with the reason told, if there is too little."""
    if model.letter_ngram is None:
        log.warning("no word can be spelt, so the model is made without the network that spells")
        return None
    usable = spellable(outputs := Outputs.of(model.letter_ngram), dataset)
    if len(usable.examples) < _LEAST_UTTERANCES or usable.minutes < _LEAST_MINUTES:
        amount = f"{60 * usable.minutes:.0f} s of speech in {len(usable.examples)} utterances"
        log.warning("%s is too little to train a network on, so the model is made without one", amount)
        return None
    heard = Counter(
        letter for one in usable.examples for word in written_words(one) for letter in outputs.letters(word)
    )
    if rare := [f"{letter} ({heard[letter]}x)" for letter in outputs.names[2:] if heard[letter] < _RARE]:
        log.warning("heard too seldom for the network to learn: %s", some_of(rare, 20))
    minutes = min(max(_HELD_SHARE * usable.minutes, _LEAST_HELD_MINUTES), _MOST_HELD_MINUTES)
    every = min(round(usable.minutes / minutes), len(usable.examples) // 2)
    held = {example.id for example in usable.examples[every // 2 :: every]}
    return Split(*(usable.only(one for one in usable.examples if (one.id in held) == side) for side in (False, True)))


def with_speller(model: Model, rival: Model, split: Split, text: Text, job: Job, saved: Path | None) -> Model:
    """`rival` is the model as it would be without the held-out speech, and `text` all that is not a transcript."""
    assert model.letter_ngram is not None and model.front_end.encoding is not None
    outputs, held_ids = Outputs.of(model.letter_ngram), {example.id for example in split.held_out.examples}
    text = [*map(written_words, split.taught.examples), *text]
    rival, ngram = with_language_models(rival, text), _letter_ngram(outputs, text)
    everything = on_front_end(
        rival.front_end, split.taught.only(split.taught.examples + split.held_out.examples), job.workers
    )
    drills = Drills(rival, outputs, with_fmllr(rival, everything, job.workers), job, saved and saved.parent)
    held = [number for number, drill in enumerate(drills) if drill.id in held_ids]
    written = [as_spelt(outputs, drills[number].targets) for number in held]

    def tables_of(weights: Weights) -> list[Floats]:
        own = {name: np.asarray(values) for name, values in weights.items()}
        return [letter_table(own, drills.frames(number) * drills.scales @ own["input"]) for number in held]

    def errors_of(weights: Weights) -> float:
        heard = (as_spelt(outputs, likeliest_outputs(table)) for table in tables_of(weights))
        return character_errors(Attempt("", *pair) for pair in zip(written, heard, strict=True)).wer

    taught = [number for number, drill in enumerate(drills) if drill.id not in held_ids]
    weights = fit_network(drills, taught, primed_weights(rival, drills), errors_of, job.workers.jobs, saved)
    speller = _tuned(model, ngram, tables_of(weights), [drills[number].id for number in held], written)
    weights["input"] *= drills.scales[:, None]
    # A spelling's letters are the names of its phones, so its network is one on phones too.
    adviser = Primer.of(outputs.names[2:], weights, is_adapted=True) if model.spelling else None
    own = character_errors(speller.held_out)
    theirs = _errors_of_mixtures(
        with_primer_input(replace(rival, primer=adviser)), everything, outputs, speller.held_out, job
    )
    if not own.wer < theirs:
        trial = f"alone, it got {own.wer:.1f} % of {own.words} held-out characters wrong"
        if not adviser:
            return _told(model, f"the network is left out: {trial}, against {theirs:.1f} % without it")
        step = f"the network is left out, except as a second opinion: {trial}, and as such {theirs:.1f} %"
        return _told(with_primer_input(replace(model, primer=adviser)), f"{step}; expect about that with these voices")
    rows = weights.pop("input").T
    model = replace(widened(model, model.front_end.encoding, rows), speller=replace(speller, weights=weights))
    trial = f"{own.wer:.1f} % of {own.words} held-out characters wrong"
    return _told(model, f"a network that spells: it got {trial}; expect about that with these voices")


def _told(model: Model, step: str) -> Model:
    log.info("%s", step)
    return model.noted(step)


def _letter_ngram(outputs: Outputs, text: Text) -> NGram:
    return estimate_character_lm(
        filter(None, (list(filter(None, map(outputs.letters, words))) for words in text)), outputs.names[2:]
    )


def _tuned(model: Model, ngram: NGram, tables: Sequence[Floats], ids: Sequence[str], written: Sequence[str]) -> Speller:
    """The settings that suit the held-out speech, and what they make of it."""
    weight, bonus = best_weights(model, ngram, tables, written)
    search, aligner = LetterSearch.of(model, ngram, weight, bonus), EditAligner("equal")
    attempts, odds, are_right = [], list[float](), list[bool]()
    for name, table, text in zip(ids, tables, written, strict=True):
        hypotheses = search.decode(table, NBEST_DEPTH)
        attempts.append(Attempt(name, text, " ".join(words := hypotheses[0].words if hypotheses else ())))
        if words:
            odds += word_log_odds(hypotheses, SCORE_UNIT).tolist()
            are_right += [step == "C" for step in aligner.script(text.split(), words) if step != "D"]
    line = _USUAL_LINE.refitted(np.array(odds), np.array(are_right, bool))
    return Speller(search.outputs.names[2:], weight, bonus, *line, held_out=tuple(attempts))


def _errors_of_mixtures(
    model: Model, dataset: Dataset, outputs: Outputs, attempts: Sequence[Attempt], job: Job
) -> float:
    features = {one.id: one.features for one in on_front_end(model.front_end, dataset, job.workers).examples}
    task = default_task(model)
    decoder = Decoder.of(model, task, SecondOpinion.of(model, task))
    found = decoder.recognise([features[one.id] for one in attempts], job.workers, decoder.widened(Pruning()))
    heard = (as_spelt(outputs, outputs.of_words(decoder.task.spelled(example.words))) for example, _ in found)
    return character_errors(one._replace(heard=text) for one, text in zip(attempts, heard, strict=True)).wer
