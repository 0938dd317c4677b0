"""The `transcribe` command's pipeline: VAD, recognition, and a draft for each recording."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from asrport.corpus.utterance import Utterance
from asrport.decoding.timed_words import TimedUtterance
from asrport.errors import log, some_of
from asrport.phonetics.orthography import Orthography
from asrport.search.result import Word
from asrport.transcription.drafts import Draft, drafted_segments
from asrport.transcription.empty_segments import EmptySegment
from asrport.transcription.planning import Plan, Planner
from asrport.transcription.speaker_turns import cut_at_turns

_LOGGED_SECONDS = 5.0
_BATCH_SECONDS = 3000  # of speech, after which drafts are written, so that an interrupted run keeps them


@dataclass(frozen=True)
class Transcriber:
    """A maker of drafts. `decode_timed` recognises short utterances."""

    decode_timed: Callable[[Sequence[Utterance]], list[TimedUtterance]]
    orthography: Orthography
    planner: Planner

    def transcribe(self, utterances: Sequence[Utterance]) -> Iterator[list[Draft]]:
        """Yield a draft for each recording, in batches."""
        for plans in _batches(self.planner.plans(utterances)):
            pieces = [plan.piece(empty, span) for plan in plans for empty in plan.empties for span in empty.pieces]
            unique = list({piece.id: piece for piece in pieces}.values())
            words = {one.utterance.id: one.words for one in (self.decode_timed(unique) if unique else ())}
            yield [self._draft(plan, words) for plan in plans]

    def _draft(self, plan: Plan, words: dict[str, list[Word]]) -> Draft:
        recording, name = plan.recording, plan.recording.first.recording
        decoded = list(_decoded(plan, words))
        if silent := [f"{empty.segment[0]:.1f} s" for empty, said in decoded if empty.segment and not any(said)]:
            log.warning("%s: no speech was heard in the segments at %s, which stay empty", name, some_of(silent))
        if plan.passed_over:
            spans = (f"{start:.0f} to {end:.0f} s" for start, end in plan.passed_over)
            log.info("%s: taken for music or noise: %s", name, some_of(spans, 20))
        segments = [one for pair in decoded for one in drafted_segments(name, *pair, self.orthography)]
        if plan.seconds_outside >= _LOGGED_SECONDS:
            log.info("%s: %.0f s of speech lie outside the segments, and get no text", name, plan.seconds_outside)
        elif not segments and any(label.text for tier in recording.spoken for label in tier.intervals):
            log.info("%s: no speech is left to transcribe", name)
        elif not segments and not silent:
            log.warning("%s: no speech was heard in it", name)
        return Draft(recording, plan.seconds, segments)


def _batches(all_plans: Iterator[Plan]) -> Iterator[list[Plan]]:
    plans, seconds = [], 0.0
    for plan in all_plans:
        plans.append(plan)
        seconds += sum(end - start for empty in plan.empties for start, end in empty.pieces)
        if seconds >= _BATCH_SECONDS:
            yield plans
            plans, seconds = [], 0.0
    yield plans


def _decoded(plan: Plan, words: dict[str, list[Word]]) -> Iterator[tuple[EmptySegment, list[list[Word]]]]:
    """Yield each empty segment or turn with the words of its pieces, in the recording's time."""
    for empty in plan.empties:
        pieces = [words.get(plan.piece(empty, span).id, []) for span in empty.pieces]
        if shift := plan.microphones.source(empty.channel).shift:
            pieces = [[replace(one, start=one.start - shift, end=one.end - shift) for one in said] for said in pieces]
        yield from cut_at_turns(empty, pieces[0], plan.recording) if empty.turns else [(empty, pieces)]
