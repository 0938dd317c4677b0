"""Decoding a corpus into each output format: text, trn, MLF, CTM and N-best lists."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from asrport.adaptation.speaker_models import SpeakerModels
from asrport.corpus.features import Features
from asrport.decoding.decoder import Decoder
from asrport.decoding.timed_words import TimedUtterance, decode_nbest, decode_timed
from asrport.errors import InputError
from asrport.formats.annotation.ctm import CtmWord, for_sclite, format_ctm
from asrport.formats.annotation.labels import Label
from asrport.formats.htk.mlf import format_mlf
from asrport.formats.nbest import NbestEntry, format_nbest
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model, SearchSettings
from asrport.search.graph import Hypothesis, Pruning
from asrport.search.task import Task
from asrport.search.timing import TimedWord
from asrport.workers.job import Job

Output = TypeVar("Output")


def format_text(sentences: Iterable[tuple[str, Sequence[str]]]) -> str:
    """Return an `id word word ...` line for each (id, words) pair."""
    return "".join(" ".join([name, *words]) + "\n" for name, words in sentences)


@dataclass(frozen=True)
class CorpusDecoder:
    """Utterances and how to recognise them. Each method decodes them, and keeps their order."""

    models: SpeakerModels
    decoder_for: Callable[[Model], Decoder]
    front_end: FrontEnd
    features: Sequence[Features]
    pruning: Pruning
    job: Job

    def decode_timed(self) -> list[TimedUtterance]:
        """Return each utterance's words, with times and confidences."""
        return self._each(lambda decoder, group: decode_timed(decoder, group, self.pruning, self.job))

    def text(self) -> str:
        """Return the 1-best as `id word word ...` lines."""
        return format_text(self._best())

    def trn(self) -> str:
        """Return the 1-best in sclite's trn format: `word word ... (id)`."""
        return "".join(" ".join([*words, f"({name})"]) + "\n" for name, words in self._best())

    def mlf(self, with_phones: bool = False) -> str:
        """Return an MLF like HVite's: times from each utterance's start, and a spelt-out pause as part of its word.

        `with_phones` gives each phone a line, with the word on its first, as `HVite -m` does.
        """

        def entries(decoder: Decoder, group: list[Features]) -> Iterator[tuple[str, list[Label]]]:
            lists, step = decode_nbest(decoder, group, self.pruning, 1, self.job), decoder.model.front_end.nominal_step
            for features, words in zip(group, decoder.timed(lists, step, self.job), strict=True):
                origin, lines = features.utterance.start, _phone_lines if with_phones else _word_lines
                labels = [line for word in words for line in lines(word, decoder.task.spelled([word.text]), origin)]
                yield f"*/{features.utterance.id}.rec", labels

        return format_mlf(self._each(entries))

    def ctm(self) -> str:
        """Return the words, with times and confidences, in CTM format."""
        rows = [
            CtmWord(
                utterance.recording_key,
                str((utterance.channel or 0) + 1),
                word.start,
                word.end - word.start,
                word.text,
                word.confidence,
            )
            for utterance, words in self.decode_timed()
            for word in words
        ]
        return format_ctm(for_sclite(rows))

    def nbest(self, depth: int) -> str:
        """Return N-best lists of up to `depth` hypotheses, with acoustic and LM scores apart."""

        def lists(decoder: Decoder, group: list[Features]) -> Iterator[tuple[str, list[NbestEntry], SearchSettings]]:
            settings = decoder.graph.builder.settings
            for example, hypotheses in decode_nbest(decoder, group, self.pruning, depth, self.job):
                yield example.id, list(_ranked(hypotheses, decoder.task, settings)), settings

        results = self._each(lists)
        settings = results[0][2]
        return format_nbest(((name, ranked) for name, ranked, _ in results), settings.lm_weight, settings.word_penalty)

    def _best(self) -> list[tuple[str, list[str]]]:
        def best(decoder: Decoder, group: list[Features]) -> Iterator[tuple[str, list[str]]]:
            for example, _ in decode_nbest(decoder, group, self.pruning, 1, self.job):
                yield example.id, decoder.task.spelled(example.words)

        return self._each(best)

    def _each(self, work: Callable[[Decoder, list[Features]], Iterable[Output]]) -> list[Output]:
        """Run `work` with each speaker's own model, and return its outputs, one an utterance, in corpus order."""

        def named(model: Model, group: list[Features]) -> Iterable[tuple[str, Output]]:
            return zip((one.utterance.id for one in group), work(self.decoder_for(model), group), strict=True)

        outputs = dict(self.models.run(named, self.features, lambda one: one.utterance.speaker))
        if not outputs.keys() - self.job.skipped.reasons.keys():
            raise InputError("no utterance could be recognised", "see the warnings above, or run `asrport check`")
        return [outputs[one.utterance.id] for one in self.features]


def _word_lines(word: TimedWord, texts: Sequence[str], origin: float) -> list[Label]:
    score = sum(phone.score for phone in word.phones)
    return [Label(text, word.phones[0].start - origin, word.phones[-1].end - origin, score) for text in texts]


def _phone_lines(word: TimedWord, texts: Sequence[str], origin: float) -> list[Label]:
    return [
        Label(name, start - origin, end - origin, score, None if index else " ".join(texts) or None)
        for index, (name, start, end, score) in enumerate(word.phones)
    ]


def _ranked(hypotheses: Sequence[Hypothesis], task: Task, settings: SearchSettings) -> Iterator[NbestEntry]:
    lm_scores = task.log_probabilities([hypothesis.words for hypothesis in hypotheses])
    for hypothesis, lm_score in zip(hypotheses, lm_scores.tolist(), strict=True):
        length = len(hypothesis.words)
        acoustic = hypothesis.score - settings.lm_weight * lm_score - settings.word_penalty * length
        yield NbestEntry(hypothesis.score, acoustic, lm_score, length, task.spelled(hypothesis.words))
