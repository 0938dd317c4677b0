"""Every problem in a corpus and its lexicon, found before the long run."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from asrport.corpus.problems import Kind, Problem, Report
from asrport.corpus.signal_quality import Quality, measure_quality
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError, some_of
from asrport.formats.audio.stream import check_segment
from asrport.formats.htk.parameters import holds_parameters, read_parameters
from asrport.phonetics.ipa import NON_SPEECH
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.transcripts import Token, resolve
from asrport.workers.job import Job

SHORTEST_PHONE_SECONDS = 0.03
"""Three states of one 10 ms frame each."""

SILENT_DECIBELS = -60.0
CLIPPED_SHARE = 0.001
NARROW_DECIBELS = -62.0
WIDE_BAND_RATE = 16_000


@dataclass(frozen=True)
class _Heard:
    """Without `seconds` the audio could not be read."""

    seconds: float | None
    problems: tuple[Problem, ...] = ()


def check_corpus(corpus: Corpus, lexicon: Lexicon | None, model_phones: Collection[str] | None, job: Job) -> Report:
    """`skipped` holds what reading the corpus left out. Without a lexicon, words and phones are not checked."""
    utterances = corpus.utterances
    problems = [Problem(Kind.NOT_IN_CORPUS, name, reason) for name, reason in job.skipped.reasons.items()]
    transcripts = [resolve(utterance.words or (), lexicon or Lexicon({})) for utterance in utterances]
    seconds = 0.0
    listened = job.workers.map(_listen, cache(_stored_seconds), utterances, "check")
    for utterance, tokens, heard in zip(utterances, transcripts, listened, strict=True):
        seconds += heard.seconds or 0.0
        problems += heard.problems
        problems += _transcript_problems(utterance, tokens, heard.seconds, lexicon, model_phones)
    if lexicon is None:
        problems.append(Problem(Kind.NO_LEXICON, corpus.name, "words and phones were not checked"))
    else:
        problems += _unknown_words(utterances, transcripts)
        problems += _unknown_phones(lexicon, model_phones)
    words = sum(not token.noise for tokens in transcripts for token in tokens)
    return Report(len(utterances), len({each.speaker for each in utterances}), seconds, words, tuple(problems))


def _listen(stored_seconds: Callable[[Path], float], utterance: Utterance) -> _Heard:
    try:
        if holds_parameters(utterance.audio):
            length = stored_seconds(utterance.audio)
            check_segment(utterance.start, utterance.end, length, utterance.audio)
            return _Heard(min(length, utterance.end or length) - utterance.start)
        quality = measure_quality(utterance)
    except InputError as error:
        return _Heard(None, (Problem(Kind.UNREADABLE_AUDIO, utterance.id, str(error)),))
    return _Heard(quality.seconds, tuple(Problem(kind, utterance.id, detail) for kind, detail in _faults(quality)))


def _stored_seconds(parameter_file: Path) -> float:
    stored = read_parameters(parameter_file)
    return len(stored.frames) * stored.frame_step


def _faults(quality: Quality) -> Iterator[tuple[Kind, str]]:
    if quality.loudest < SILENT_DECIBELS:
        yield Kind.SILENT_AUDIO, f"never louder than {max(quality.loudest, -120):.0f} dB of full scale"
        return
    if quality.clipped > CLIPPED_SHARE:
        yield Kind.CLIPPED_AUDIO, f"{100 * quality.clipped:.1f} % of the samples are at full scale"
    if quality.rate < WIDE_BAND_RATE:
        yield Kind.NARROW_BAND_AUDIO, f"sampled at {quality.rate} Hz"
    elif quality.upper_band < NARROW_DECIBELS:
        yield Kind.NARROW_BAND_AUDIO, f"sampled at {quality.rate} Hz, but with next to nothing above 4.5 kHz"


def _transcript_problems(
    utterance: Utterance,
    tokens: list[Token],
    seconds: float | None,
    lexicon: Lexicon | None,
    model_phones: Collection[str] | None,
) -> Iterator[Problem]:
    if not tokens:
        kind = Kind.MISSING_TRANSCRIPT if utterance.words is None else Kind.EMPTY_TRANSCRIPT
        yield Problem(kind, utterance.id, str(utterance.audio))
    phone_count = 0
    unsayable = []
    for token in tokens:
        ways = [way.phones for way in lexicon.entries[token.entry]] if lexicon and token.entry else []
        phone_count += min((sum(phone not in NON_SPEECH for phone in way) for way in ways), default=1)
        if model_phones is not None and ways and all(_lacking(way, model_phones) for way in ways):
            unsayable.append(token.text)
    if unsayable:
        yield Problem(Kind.NEEDS_UNKNOWN_PHONE, utterance.id, f"in {some_of(dict.fromkeys(unsayable))}")
    if seconds is not None and seconds < phone_count * SHORTEST_PHONE_SECONDS:
        yield Problem(Kind.TOO_SHORT, utterance.id, f"{seconds:.2f} s for at least {phone_count} phones")


def _lacking(phones: Sequence[str], known: Collection[str]) -> list[str]:
    """Pauses and noises are never lacking, since the search has its own."""
    return [phone for phone in phones if phone not in known and phone.lower() not in NON_SPEECH]


def _unknown_words(utterances: Sequence[Utterance], transcripts: list[list[Token]]) -> Iterator[Problem]:
    """The commonest first."""
    users: dict[str, list[str]] = defaultdict(list)
    for utterance, tokens in zip(utterances, transcripts, strict=True):
        for token in tokens:
            if token.entry is None and not token.noise:
                users[token.text.lower()].append(utterance.id)
    for word, names in sorted(users.items(), key=lambda item: (-len(item[1]), item[0])):
        yield Problem(Kind.UNKNOWN_WORD, word, f"as in {names[0]}", len(names))


def _unknown_phones(lexicon: Lexicon, model_phones: Collection[str] | None) -> Iterator[Problem]:
    """Phones that the model lacks or, without a model, that have no IPA value. Each has a word that uses it."""
    kind, known = (Kind.PHONE_NOT_IPA, lexicon.ipa) if model_phones is None else (Kind.UNKNOWN_PHONE, model_phones)
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for word, ways in lexicon.entries.items():
        for phone in dict.fromkeys(phone for way in ways for phone in _lacking(way.phones, known)):
            counts[phone] += 1
            examples.setdefault(phone, word)
    for phone, count in counts.most_common():
        yield Problem(kind, phone, f"as in {examples[phone]}", count)
