"""What `check` does: find every problem in a corpus and its lexicon, using the code that `port` and `align` use."""

import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from asrport.alignment.aligning import align_corpus
from asrport.corpus.check import check_audio, overlaps, overlong_reason
from asrport.corpus.lexicon_choice import choose_lexicon, transcripts_of
from asrport.corpus.problems import Kind, Problem, Report
from asrport.corpus.utterance import Corpus, Utterance
from asrport.dataset.examples import MAX_TRAINING_OOV_RATE, look_up_words
from asrport.errors import InputError, Skipped, log, some_of
from asrport.formats.htk.parameters import holds_parameters
from asrport.mapping.map_phones import MappingOptions, map_phones
from asrport.mapping.model_lexicon import model_and_lexicon
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.phonetics.ipa import NON_SPEECH
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.transcripts import Token, resolve
from asrport.porting.seed import load_seed
from asrport.workers.job import Job

_SHORTEST_PHONE_SECONDS = 0.03  # three states of one frame each
_AMPLE_PHONE_SECONDS = 0.07
_NO_WORDS = Lexicon({})


@dataclass(frozen=True)
class CheckOptions:
    """The options of `check`."""

    lexicon_paths: Sequence[Path] = ()
    alphabet: str | None = None
    language: str | None = None
    spelling: Path | None = None

    def run(self, saved: Model | None, corpus: Corpus, job: Job) -> Report:
        """Report the problems that `align` would meet with a model or, without one, that `port` would.

        `job.skipped` already has the utterances that reading the corpus left out.
        """
        args = (self.lexicon_paths, self.alphabet, corpus)
        if saved is None:
            has_words = (
                self.lexicon_paths or corpus.lexicon or any(resolve(one, _NO_WORDS) for one in transcripts_of(corpus))
            )
            lexicon = choose_lexicon(*args, None, self.language, self.spelling) if has_words else _NO_WORDS
            return _report(corpus, None, lexicon, lexicon, None, job)
        with _quietly():
            model, lexicon = model_and_lexicon(saved, *args, self.language)
        return _report(
            corpus, model, lexicon, choose_lexicon(*args, saved.lexicon, self.language), saved.phone_index, job
        )


def _report(
    corpus: Corpus, model: Model | None, lexicon: Lexicon, written: Lexicon, phones: Collection[str] | None, job: Job
) -> Report:
    """Collect all problems. `phones` and `written` are the model's phones and the lexicon before being reconciled."""
    utterances = corpus.utterances
    problems = [Problem(Kind.NOT_IN_CORPUS, name, reason) for name, reason in job.skipped.reasons.items()]
    checked = check_audio(utterances, job.workers)
    problems += (problem for one in utterances for problem in checked[one.id].problems)
    problems += overlaps(utterances)
    transcripts = {one.id: resolve(one.words or (), lexicon) for one in utterances}
    skipped = Skipped()
    with _quietly():
        usable = look_up_words(utterances, lexicon, skipped, 1 if model or not lexicon else MAX_TRAINING_OOV_RATE)
        problems += (_unusable(one, transcripts[one.id], skipped) for one in utterances if one.id not in usable)
        seconds = {name: one.seconds for name, one in checked.items() if one.seconds is not None and name in usable}
        ready = [one for one in utterances if one.id in seconds]
        if model:
            problems += _unalignable(model, lexicon, ready, job)
        else:
            needs = {one.id: _fewest_phones(transcripts[one.id], lexicon) for one in ready}
            tight = [one for one in ready if seconds[one.id] < _AMPLE_PHONE_SECONDS * (needs[one.id] + 1)]
            problems += _too_short_to_port(tight, lexicon, seconds, needs, job)
    if lexicon:
        problems += _unknown_words(transcripts)
        problems += _unknown_phones(written, phones)
        problems += _dropped_words(utterances, transcripts, written) if model else ()
    else:
        problems.append(Problem(Kind.NO_LEXICON, corpus.name, "words and phones were not checked"))
    words = sum(not token.noise for tokens in transcripts.values() for token in tokens)
    total = sum(one.seconds or 0.0 for one in checked.values())
    return Report(len(utterances), len({one.speaker for one in utterances}), total, words, tuple(problems))


@contextmanager
def _quietly() -> Iterator[None]:
    """Suppress the log during a trial run, since the report has its warnings."""

    def refuse(_: logging.LogRecord) -> bool:
        return False

    log.addFilter(refuse)
    try:
        yield
    finally:
        log.removeFilter(refuse)


def _unusable(utterance: Utterance, tokens: Sequence[Token], skipped: Skipped) -> Problem:
    if reason := overlong_reason(utterance):
        return Problem(Kind.TOO_SHORT, utterance.id, reason)
    if tokens:
        return Problem(Kind.TOO_MANY_UNKNOWN_WORDS, utterance.id, skipped.reasons[utterance.id].rpartition(";")[0])
    if utterance.draft:
        return Problem(Kind.UNCHECKED_DRAFT, utterance.id, f"{utterance.transcript} at {utterance.start:.1f} s")
    kind = Kind.MISSING_TRANSCRIPT if utterance.words is None else Kind.EMPTY_TRANSCRIPT
    return Problem(kind, utterance.id, str(utterance.transcript or utterance.audio))


def _unalignable(model: Model, lexicon: Lexicon, utterances: Sequence[Utterance], job: Job) -> list[Problem]:
    trial = Job(job.workers, Skipped())
    try:
        if utterances:
            align_corpus(model, lexicon, utterances, False, trial)
    except InputError:
        if len(trial.skipped) < len(utterances):  # otherwise it only says that nothing was left
            raise
    return [
        Problem(Kind.TOO_SHORT if "too short" in reason else Kind.CANNOT_BE_ALIGNED, name, reason)
        for name, reason in trial.skipped.reasons.items()
    ]


def _too_short_to_port(
    tight: Sequence[Utterance], lexicon: Lexicon, seconds: dict[str, float], needs: dict[str, int], job: Job
) -> list[Problem]:
    """Return a problem for each utterance that the seed's phones cannot be aligned with.

    The seed cannot read feature files, so those are judged by their duration.
    """
    audio = [one for one in tight if lexicon and not holds_parameters(one.audio)]
    problems = [
        Problem(Kind.TOO_SHORT, name, f"{seconds[name]:.2f} s for at least {needs[name]} phones")
        for name in sorted({one.id for one in tight} - {one.id for one in audio})
        if seconds[name] < _SHORTEST_PHONE_SECONDS * needs[name]
    ]
    if audio:
        mapped = map_phones(load_seed(None), lexicon, None, None, MappingOptions(), job)
        problems += _unalignable(mapped.model(), mapped.lexicon, audio, job)
    return problems


def _fewest_phones(tokens: Sequence[Token], lexicon: Lexicon) -> int:
    words = (lexicon.entries[token.entry] if token.entry else () for token in tokens)
    return sum(min((sum(phone not in NON_SPEECH for phone in p.phones) for p in prons), default=1) for prons in words)


def _dropped_words(
    utterances: Sequence[Utterance], transcripts: dict[str, list[Token]], written: Lexicon
) -> Iterator[Problem]:
    """Yield a problem for each utterance with words that the lexicon lost because the model lacks their phones."""
    for one in utterances:
        if lost := [token.text for token in transcripts[one.id] if token.entry is None and written.lookup(token.text)]:
            yield Problem(Kind.NEEDS_UNKNOWN_PHONE, one.id, f"in {some_of(dict.fromkeys(lost))}")


def _lacking(phones: Sequence[str], known: Collection[str]) -> list[str]:
    """Return the phones that are not known. Pauses and noises never count, since the search has its own."""
    return [phone for phone in phones if phone not in known and phone.lower() not in NON_SPEECH and phone != GARBAGE]


def _unknown_words(transcripts: dict[str, list[Token]]) -> Iterator[Problem]:
    """Yield a problem for each OOV word, the commonest first."""
    users: dict[str, list[str]] = defaultdict(list)
    for name, tokens in transcripts.items():
        for token in tokens:
            if token.entry is None and not token.noise:
                users[token.text.lower()].append(name)
    for word, names in sorted(users.items(), key=lambda item: (-len(item[1]), item[0])):
        yield Problem(Kind.UNKNOWN_WORD, word, f"as in {names[0]}", len(names))


def _unknown_phones(lexicon: Lexicon, model_phones: Collection[str] | None) -> Iterator[Problem]:
    """Yield the phones that the model lacks or, without a model, that have no IPA value, each with an example word."""
    kind, known = (Kind.PHONE_NOT_IPA, lexicon.ipa) if model_phones is None else (Kind.UNKNOWN_PHONE, model_phones)
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for word, ways in lexicon.entries.items():
        for phone in dict.fromkeys(phone for way in ways for phone in _lacking(way.phones, known)):
            counts[phone] += 1
            examples.setdefault(phone, word)
    for phone, count in counts.most_common():
        yield Problem(kind, phone, f"as in {examples[phone]}", count)
