"""What was recognised in a corpus, in each of the forms that it is written in."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from asrport.adaptation.recognition import Recognised, align_all, recognise
from asrport.adaptation.speaker_models import SpeakerModels
from asrport.corpus.features import Speech
from asrport.errors import InputError, Skipped
from asrport.evaluation.confidence import word_confidences
from asrport.formats.ctm import CtmWord, format_ctm
from asrport.formats.labels import Label
from asrport.formats.mlf import format_mlf
from asrport.formats.nbest import Ranked, format_nbest
from asrport.model.acoustic import Model
from asrport.parallel import Workers
from asrport.search.alignment import Alignment
from asrport.search.examples import Example, Material
from asrport.search.graph import Pruning
from asrport.search.task import Task

CONFIDENCE_DEPTH = 200


def list_depth(layout: str | None) -> int:
    """How many sentences of each utterance a format needs."""
    return CONFIDENCE_DEPTH if layout == "ctm" else 1


def format_text(sentences: Iterable[tuple[str, Sequence[str]]]) -> str:
    return "".join(" ".join([name, *words]) + "\n" for name, words in sentences)


def recognise_each(
    models: SpeakerModels, task: Task, speech: Sequence[Speech], workers: Workers, pruning: Pruning, most: int
) -> list[Recognised]:
    """Each utterance as its speaker's model hears it, in order."""
    found = models.run(
        lambda model, own: recognise(model, task, own, workers, pruning, most),
        speech,
        lambda one: one.utterance.speaker,
    )
    by_name = {one.example.id: one for one in found}
    return [by_name[one.utterance.id] for one in speech]


@dataclass(frozen=True)
class Results:
    models: SpeakerModels
    task: Task
    found: Sequence[Recognised]

    @classmethod
    def of(cls, models: SpeakerModels, task: Task, found: Iterable[Recognised], skipped: Skipped) -> "Results":
        """An utterance without a path stays, with no words, and is named. Half a sentence of a grammar is no path."""
        kept = []
        for example, hypotheses in found:
            if not hypotheses or not (task.ngram or hypotheses[0].complete):
                skipped.add(example.id, f"no sentence fits its {example.speech.seconds:.2f} s, so it has no words")
                hypotheses = []
            kept.append(Recognised(example, hypotheses))
        if not any(one.hypotheses for one in kept):
            raise InputError("no utterance could be recognised", "see the warnings above, or run `asrport check`")
        return cls(models, task, kept)

    def formatted(self, layout: str, workers: Workers, skipped: Skipped) -> str:
        """The best sentences as text, trn, mlf or ctm."""
        if layout == "text":
            return format_text(self._sentences())
        if layout == "trn":
            return "".join(" ".join([*words, f"({name})"]) + "\n" for name, words in self._sentences())
        labels = self._labels(workers, skipped)
        if layout == "mlf":
            names = (one.example.id for one in self.found)
            return format_mlf((f"*/{name}.rec", [word for word in labels.get(name, ()) if word.text]) for name in names)
        words = (word for one in self.found if one.example.id in labels for word in self._marked(one, labels))
        return format_ctm(sorted(words, key=lambda word: word[:3]))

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

    def _sentences(self) -> Iterator[tuple[str, list[str]]]:
        for example, hypotheses in self.found:
            yield example.id, self.task.spelled(hypotheses[0].words if hypotheses else ())

    def _labels(self, workers: Workers, skipped: Skipped) -> dict[str, list[Label]]:
        """A label for each word of each best sentence. That of a word which is not printed has no text."""
        spoken = tuple(example for example, hypotheses in self.found if hypotheses and example.tokens)

        def align(model: Model, own: list[Example]) -> Iterator[tuple[Example, Alignment]]:
            return align_all(self.task.builder(model), Material(tuple(own), self.task.entries), workers, skipped)

        aligned = self.models.run(align, spoken, lambda example: example.speaker)
        return {example.id: list(self._timed(example.words, alignment)) for example, alignment in aligned}

    def _timed(self, words: Sequence[str], alignment: Alignment) -> Iterator[Label]:
        times, scores = alignment.boundaries * self.models.model.front_end.frame_step, alignment.phone_scores
        for arc, _, first, last in alignment.words:
            if arc >= 0:
                text = "".join(self.task.spelled([words[arc]]))
                yield Label(text, float(times[first]), float(times[last]), float(scores[first:last].sum()))

    def _marked(self, one: Recognised, labels: dict[str, list[Label]]) -> Iterator[CtmWord]:
        utterance = one.example.speech.utterance
        channel = str((utterance.channel or 0) + 1)
        confidences = word_confidences(one.hypotheses, self.task.settings(self.models.model).lm_weight)
        for label, confidence in zip(labels[utterance.id], confidences.tolist(), strict=True):
            if label.text and label.start is not None and label.end is not None:
                start, duration = utterance.start + label.start, label.end - label.start
                yield CtmWord(utterance.recording, channel, start, duration, label.text, confidence)
