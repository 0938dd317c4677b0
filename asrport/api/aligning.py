"""Forced alignment of a corpus: the public `align`, and the work that it shares with the command."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from asrport.adaptation.speaker_models import SpeakerModels
from asrport.alignment.aligning import align_corpus
from asrport.alignment.alignment_report import Judged, judge
from asrport.api.inputs import PathName, PathNames, TierNames, as_corpus, as_model, as_paths, new_job
from asrport.api.model import Model
from asrport.corpus.utterance import Corpus
from asrport.mapping.model_lexicon import model_and_lexicon
from asrport.model import acoustic
from asrport.search.result import Result, Word
from asrport.workers.job import Job

_NEUTRAL_CONFIDENCE = 0.5  # for a remark, a mark of untranscribed speech, or a word without a pronunciation


@dataclass(frozen=True)
class AlignOptions:
    """The options of `align`."""

    lexicon_paths: Sequence[Path] = ()
    alphabet: str | None = None
    language: str | None = None
    transforms: Path | None = None
    with_states: bool = False

    def run(self, saved: acoustic.Model, corpus: Corpus, refine: bool, job: Job) -> list[Judged]:
        """Align the corpus, and return each aligned piece with any reasons to doubt it."""
        with_drafts = (replace(one, words=one.draft, draft=()) if one.draft else one for one in corpus.utterances)
        corpus = replace(corpus, utterances=tuple(with_drafts))
        model, lexicon = model_and_lexicon(saved, self.lexicon_paths, self.alphabet, corpus, self.language)
        speakers = SpeakerModels.of(model, saved, self.transforms, corpus)
        return judge(align_corpus(model, lexicon, corpus.utterances, refine, job, speakers, self.with_states))


@dataclass(frozen=True)
class Alignments:
    """The results of `align`, in the corpus's order and by id.

    `left_out` has the reason for each utterance that has no result.
    """

    by_id: Mapping[str, Result]
    left_out: Mapping[str, str]

    def __iter__(self) -> Iterator[Result]:
        return iter(self.by_id.values())

    def __len__(self) -> int:
        return len(self.by_id)

    def __getitem__(self, key: str | int) -> Result:
        return self.by_id[key] if isinstance(key, str) else list(self)[key]


def align(
    model: Model | PathName,
    corpus: PathName,
    *,
    lexicon: PathNames | None = None,
    language: str | None = None,
    tier: TierNames = None,
    speakers: str = "auto",
    jobs: int | None = None,
) -> Alignments:
    """Return the times of each word and phone of the transcripts (forced alignment). The options are the command's."""
    with new_job(jobs) as job:
        loaded = as_corpus(corpus, speakers, tier, job)
        judged = AlignOptions(as_paths(lexicon), language=language).run(as_model(model), loaded, True, job)
    utterances = groupby(judged, lambda piece: piece.timed.utterance.id)
    return Alignments({name: _result(list(pieces)) for name, pieces in utterances}, job.skipped.reasons)


def _result(pieces: Sequence[Judged]) -> Result:
    words = []
    for timed, _ in pieces:
        for word in timed.speech():
            confidence = _NEUTRAL_CONFIDENCE if math.isnan(word.confidence) else word.confidence
            phones = tuple(Word(phone.name, phone.start, phone.end, confidence) for phone in word.phones)
            words.append(Word(word.text, phones[0].start, phones[-1].end, confidence, phones))
    utterance, doubts = pieces[0].timed.utterance, tuple(reason for piece in pieces for reason in piece.reasons)
    return Result(utterance.id, utterance.speaker, tuple(words), doubts)
