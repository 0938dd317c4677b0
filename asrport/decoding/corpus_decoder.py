"""What was recognised in a corpus, in each of the forms that it is written in."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from asrport.adaptation.speaker_models import SpeakerModels
from asrport.corpus.features import Features
from asrport.decoding.decoder import Decoder
from asrport.decoding.timed_words import Hearing, hear, sentences
from asrport.errors import InputError
from asrport.formats.annotation.ctm import CtmWord, for_sclite, format_ctm
from asrport.formats.annotation.labels import Label
from asrport.formats.htk.mlf import format_mlf
from asrport.formats.nbest import Ranked, format_nbest
from asrport.model.acoustic import Model, SearchSettings
from asrport.search.graph import Hypothesis, Pruning
from asrport.search.task import Task
from asrport.workers.job import Job

Output = TypeVar("Output")


def format_text(sentences: Iterable[tuple[str, Sequence[str]]]) -> str:
    return "".join(" ".join([name, *words]) + "\n" for name, words in sentences)


@dataclass(frozen=True)
class CorpusDecoder:
    """Utterances and how to recognise them. Each method decodes them, and keeps their order."""

    models: SpeakerModels
    decoder_for: Callable[[Model], Decoder]
    features: Sequence[Features]
    pruning: Pruning
    job: Job

    def hear(self) -> list[Hearing]:
        return self._each(lambda decoder, own: hear(decoder, own, self.pruning, self.job))

    def text(self) -> str:
        return format_text(self._best())

    def trn(self) -> str:
        return "".join(" ".join([*words, f"({name})"]) + "\n" for name, words in self._best())

    def mlf(self) -> str:
        """As HVite writes it: timed from the start of each utterance, with a spelt-out pause as part of its word."""

        def entries(decoder: Decoder, own: list[Features]) -> Iterator[tuple[str, list[Label]]]:
            found, step = sentences(decoder, own, self.pruning, 1, self.job), decoder.model.front_end.nominal_step
            for one, words in zip(own, decoder.timed(found, step, self.job), strict=True):
                origin = one.utterance.start
                labels = [
                    Label(text, word.phones[0].start - origin, word.phones[-1].end - origin, score)
                    for word, score in ((word, sum(phone.score for phone in word.phones)) for word in words)
                    for text in decoder.task.spelled([word.text])
                ]
                yield f"*/{one.utterance.id}.rec", labels

        return format_mlf(self._each(entries))

    def ctm(self) -> str:
        marked = [
            CtmWord(
                one.recording,
                str((one.channel or 0) + 1),
                word.start,
                word.end - word.start,
                word.text,
                word.confidence,
            )
            for one, words in self.hear()
            for word in words
        ]
        return format_ctm(for_sclite(marked))

    def nbest(self, depth: int) -> str:
        def lists(decoder: Decoder, own: list[Features]) -> Iterator[tuple[str, list[Ranked], SearchSettings]]:
            settings = decoder.graph.builder.model.settings
            for example, hypotheses in sentences(decoder, own, self.pruning, depth, self.job):
                yield example.id, list(_ranked(hypotheses, decoder.task, settings)), settings

        found = self._each(lists)
        settings = found[0][2]
        return format_nbest(((name, ranked) for name, ranked, _ in found), settings.lm_weight, settings.word_penalty)

    def _best(self) -> list[tuple[str, list[str]]]:
        def best(decoder: Decoder, own: list[Features]) -> Iterator[tuple[str, list[str]]]:
            for example, _ in sentences(decoder, own, self.pruning, 1, self.job):
                yield example.id, decoder.task.spelled(example.words)

        return self._each(best)

    def _each(self, work: Callable[[Decoder, list[Features]], Iterable[Output]]) -> list[Output]:
        """The work gives one output an utterance, and is done with each speaker's own model."""

        def named(model: Model, own: list[Features]) -> Iterable[tuple[str, Output]]:
            return zip((one.utterance.id for one in own), work(self.decoder_for(model), own), strict=True)

        outputs = dict(self.models.run(named, self.features, lambda one: one.utterance.speaker))
        if not outputs.keys() - self.job.skipped.reasons.keys():
            raise InputError("no utterance could be recognised", "see the warnings above, or run `asrport check`")
        return [outputs[one.utterance.id] for one in self.features]


def _ranked(hypotheses: Sequence[Hypothesis], task: Task, settings: SearchSettings) -> Iterator[Ranked]:
    languages = task.log_probabilities([hypothesis.words for hypothesis in hypotheses])
    for hypothesis, language in zip(hypotheses, languages.tolist(), strict=True):
        length = len(hypothesis.words)
        acoustic = hypothesis.score - settings.lm_weight * language - settings.word_penalty * length
        yield Ranked(hypothesis.score, acoustic, language, length, task.spelled(hypothesis.words))
