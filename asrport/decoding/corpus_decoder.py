"""Decoding a corpus into each output format: text, trn, MLF, CTM and N-best lists."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from asrport.adaptation.speaker_models import SpeakerModels
from asrport.corpus.features import Features
from asrport.decoding.decoder import Decoder, Recognised
from asrport.decoding.timed_words import TimedUtterance, decode_nbest, decode_timed
from asrport.errors import InputError, log
from asrport.formats.annotation.ctm import CtmWord, for_sclite, format_ctm
from asrport.formats.annotation.labels import Label
from asrport.formats.htk.mlf import format_mlf
from asrport.formats.nbest import NbestEntry, format_nbest
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model, SearchSettings
from asrport.search.graph import Hypothesis, Pruning
from asrport.search.lattice import Lattice
from asrport.search.lattice_files import write_lattices
from asrport.search.task import Task
from asrport.search.timing import TimedWord
from asrport.workers.job import Job

Output = TypeVar("Output")


def format_text(sentences: Iterable[tuple[str, Sequence[str]]]) -> str:
    """Return an `id word word ...` line for each (id, words) pair."""
    return "".join(" ".join([name, *words]) + "\n" for name, words in sentences)


@dataclass(frozen=True)
class CorpusDecoder:
    """Utterances and how to recognise them. Each method decodes them, and keeps their order.

    With a `lattice_beam`, each also leaves their `lattices`, by id. An utterance without a path has None.
    """

    models: SpeakerModels
    decoder_for: Callable[[Model], Decoder]
    front_end: FrontEnd
    features: Sequence[Features]
    pruning: Pruning
    job: Job
    lattice_beam: float = 0.0
    lattices: dict[str, Lattice | None] = field(default_factory=dict, init=False)

    def decode_timed(self) -> list[TimedUtterance]:
        """Return each utterance's words, with times and confidences."""
        return self._each(lambda decoder, group: decode_timed(decoder, group, self.pruning, self.job, self.lattices))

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
            lists, step = self._recognise(decoder, group, 1), decoder.model.front_end.nominal_step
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
            for example, hypotheses in self._recognise(decoder, group, depth):
                yield example.id, list(_ranked(hypotheses, decoder.task, settings)), settings

        results = self._each(lists)
        settings = results[0][2]
        return format_nbest(((name, ranked) for name, ranked, _ in results), settings.lm_weight, settings.word_penalty)

    def write_lattices(self, folder: Path) -> None:
        """Write the lattices that decoding left. An utterance without a path gets one without words."""
        named = ((one.utterance.id, one.seconds) for one in self.features)
        write_lattices(folder, [(name, self.lattices[name] or Lattice.empty(seconds)) for name, seconds in named])

    def _recognise(self, decoder: Decoder, group: list[Features], nbest: int) -> list[Recognised]:
        results = decode_nbest(decoder, group, self.pruning, nbest, self.job)
        self.lattices.update((example.id, ranked[0].lattice if ranked else None) for example, ranked in results)
        return results

    def _best(self) -> list[tuple[str, list[str]]]:
        def best(decoder: Decoder, group: list[Features]) -> Iterator[tuple[str, list[str]]]:
            for example, _ in self._recognise(decoder, group, 1):
                yield example.id, decoder.task.spelled(example.words)

        return self._each(best)

    def _each(self, work: Callable[[Decoder, list[Features]], Iterable[Output]]) -> list[Output]:
        """Run `work` with each speaker's own model, and return its outputs, one an utterance, in corpus order."""

        def named(model: Model, group: list[Features]) -> Iterable[tuple[str, Output]]:
            decoder = replace(self.decoder_for(model), lattice_beam=self.lattice_beam)
            if decoder.rescorer and self.lattice_beam:
                log.warning(
                    "the lattices have the GMMs' scores, without the CTC head's, so their best paths may differ"
                )
            return zip((one.utterance.id for one in group), work(decoder, group), strict=True)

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
