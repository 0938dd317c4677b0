"""What was recognised in a corpus, in each of the forms that it is written in."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asrport.corpus.features import Features
from asrport.errors import InputError, Skipped
from asrport.formats.annotation.ctm import CtmWord, for_sclite, format_ctm
from asrport.formats.annotation.labels import Label
from asrport.formats.htk.mlf import format_mlf
from asrport.formats.nbest import Ranked, format_nbest
from asrport.model.acoustic import Model
from asrport.recognition import confidence
from asrport.recognition.aligning import align_all
from asrport.recognition.decoding import Recognised, recognise
from asrport.recognition.pauses import cut_at_pauses
from asrport.recognition.speaker_models import SpeakerModels
from asrport.search.dataset import Dataset, Example
from asrport.search.graph import Pruning
from asrport.search.task import Task
from asrport.search.timing import TimedWord, Timeline, pause_phones
from asrport.workers.job import Job


def format_text(sentences: Iterable[tuple[str, Sequence[str]]]) -> str:
    return "".join(" ".join([name, *words]) + "\n" for name, words in sentences)


def decode_corpus(
    models: SpeakerModels,
    task: Task,
    features: Sequence[Features],
    pruning: Pruning,
    layout: str | int,
    job: Job,
) -> str:
    """The words of each utterance as text, trn, mlf or ctm. A number asks for N-best lists of that depth."""
    if layout == "ctm" and task.ngram:  # a list for a whole long recording would have few rivals for each word
        features = [piece for whole in features for piece in cut_at_pauses(models.model, whole)]
    most = layout if isinstance(layout, int) else confidence.DEPTH if layout == "ctm" else 1
    found = models.run(
        lambda model, own: recognise(model, task, own, job.workers, task.widened(pruning), most),
        features,
        lambda one: one.utterance.speaker,
    )
    by_name = {one.example.id: _checked(one, task, job.skipped) for one in found}
    if not any(one.hypotheses for one in by_name.values()):
        raise InputError("no utterance could be recognised", "see the warnings above, or run `asrport check`")
    results = _Results(models, task, [by_name[one.utterance.id] for one in features], job)
    writers = {"text": results.text, "trn": results.trn, "mlf": results.mlf, "ctm": results.ctm}
    return results.nbest() if isinstance(layout, int) else writers[layout]()


def _checked(found: Recognised, task: Task, skipped: Skipped) -> Recognised:
    """An utterance without a path stays, with no words, and is named. Half a sentence of a grammar is no path."""
    example, hypotheses = found
    if hypotheses and (task.ngram or hypotheses[0].complete):
        return found
    skipped.add(example.id, f"no sentence fits its {example.features.seconds:.2f} s, so it has no words")
    return Recognised(replace(example, tokens=()), [])


@dataclass(frozen=True)
class _Results:
    models: SpeakerModels
    task: Task
    found: Sequence[Recognised]
    job: Job

    def text(self) -> str:
        return format_text((example.id, self.task.spelled(example.words)) for example, _ in self.found)

    def trn(self) -> str:
        return "".join(" ".join([*self.task.spelled(one.words), f"({one.id})"]) + "\n" for one, _ in self.found)

    def mlf(self) -> str:
        """As HVite writes it: timed from the start of each utterance, with a spelt-out pause as part of its word."""
        entries = []
        for (example, _), words in self._timed(self.models.model.front_end.nominal_step):
            origin = example.features.utterance.start
            labels = [
                Label(text, phones[0].start - origin, phones[-1].end - origin, sum(phone.score for phone in phones))
                for word, phones, *_ in words
                for text in self.task.spelled([word])
            ]
            entries.append((f"*/{example.id}.rec", labels))
        return format_mlf(entries)

    def ctm(self) -> str:
        model, marked = self.models.model, []
        pauses, lm_weight = pause_phones(model), self.task.settings(model).lm_weight
        for (example, hypotheses), words in self._timed(model.front_end.frame_step):
            utterance = example.features.utterance
            channel = str((utterance.channel or 0) + 1)
            chances = confidence.word_confidences(hypotheses, lm_weight).tolist() if words else []
            for (word, phones, *_), chance in zip(words, chances, strict=True):
                heard = [phone for phone in phones if phone.name not in pauses] or phones
                start, duration = heard[0].start, heard[-1].end - heard[0].start
                printed = self.task.spelled([word])
                marked += [CtmWord(utterance.recording, channel, start, duration, text, chance) for text in printed]
        return format_ctm(for_sclite(marked))

    def nbest(self) -> str:
        settings = self.task.settings(self.models.model)

        def ranked(one: Recognised) -> Iterator[Ranked]:
            languages = self.task.log_probabilities([hypothesis.words for hypothesis in one.hypotheses])
            for hypothesis, language in zip(one.hypotheses, languages.tolist(), strict=True):
                length = len(hypothesis.words)
                acoustic = hypothesis.score - settings.lm_weight * language - settings.word_penalty * length
                yield Ranked(hypothesis.score, acoustic, language, length, self.task.spelled(hypothesis.words))

        lists = ((one.example.id, list(ranked(one))) for one in self.found)
        return format_nbest(lists, settings.lm_weight, settings.word_penalty)

    def _timed(self, step: float) -> list[tuple[Recognised, list[TimedWord]]]:
        """The words of each best sentence, found by aligning it, with frames `step` seconds apart."""

        def align(model: Model, own: list[Example]) -> Iterator[tuple[str, list[TimedWord]]]:
            dataset = Dataset(tuple(own), self.task.entries)
            for example, path in align_all(self.task.builder(model), dataset, self.job):
                spans = Timeline.of(example, path, path.boundaries * np.float64(step)).words()
                yield example.id, [span for span in spans if span.text]

        spoken = [example for example, _ in self.found if example.tokens]
        words = dict(self.models.run(align, spoken, lambda example: example.speaker))
        return [(one, words.get(one.example.id, [])) for one in self.found]
