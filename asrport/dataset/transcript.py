"""An utterance's transcript in the lexicon's terms, whether it was given as words, as phones or as timed labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from asrport.corpus.phone_labels import is_pause, labels_of, look_like_phones, phone_matcher, word_numbers
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, log
from asrport.formats.annotation.labels import Label
from asrport.frontend.front_end import FrontEnd
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.model.pauses import SHORT_PAUSE
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.transcripts import Token, resolve

UNKNOWN = "<no pronunciation>"
"""The lexicon entry for OOV words and noises. No token can spell it, as it holds a space."""

PAUSE = "<a pause>"
"""The entry for a labelled pause, which is the model's silence."""

FREE = -1
"""In a `Labelling`, the token of a pause, and the start of an entry that is not held to a frame."""

_PHONE = "<phone> "
_ROUNDING = 0.06  # of a frame, for times that were written in milliseconds
_MIN_PAUSE_FRAMES = 2
_OVERRUN_SECONDS = 0.1


def own_pronunciation(entry: str) -> Pronunciation | None:
    """Return the pronunciation of an entry that no lexicon has: `UNKNOWN`, `PAUSE` or a labelled phone."""
    phone = entry.removeprefix(_PHONE) if entry.startswith(_PHONE) else {UNKNOWN: GARBAGE, PAUSE: "sil"}.get(entry)
    return Pronunciation((phone,)) if phone else None


def label_entries(model: Model) -> dict[str, tuple[Pronunciation, ...]]:
    """Return the entries of `PAUSE` and of each of the model's phones as a label."""
    phones = {_PHONE + phone.name: phone.name for phone in model.phones} | {PAUSE: model.settings.silence}
    return {entry: (Pronunciation((phone,)),) for entry, phone in phones.items()}


class Labelling(NamedTuple):
    """Exactly what an alignment must pass through: no pause is added, and no stretch is cut out.

    For each of the lexicon `entries`, `tokens` has its word's index in the transcript, and `starts` its first frame.
    """

    entries: tuple[str, ...]
    tokens: tuple[int, ...]
    starts: tuple[int, ...]

    @property
    def is_timed(self) -> bool:
        """Whether the entries are held to their frames."""
        return self.starts[0] != FREE

    def stretched(self, factor: float) -> "Labelling":
        """Return the labelling of the same speech in `factor` times as many frames."""
        return self._replace(starts=tuple(start if start == FREE else round(start * factor) for start in self.starts))

    def by_word(self, spoken: Sequence[tuple[int, Pronunciation]]) -> list[tuple[int, Pronunciation]]:
        """Return an alignment's pronunciations of the entries, joined into those of the transcript's words."""
        words = groupby(spoken, lambda pair: self.tokens[pair[0]])
        return [(token, Pronunciation(tuple(phone for _, way in run for phone in way.phones))) for token, run in words]


class _Part(NamedTuple):
    """One label's lexicon entries, each with the index of its token."""

    label: Label
    entries: list[tuple[str, int]]


class Transcript(NamedTuple):
    """A transcript's words, and the labels of the `size` that the lexicon is `missing`. Plain words have no `parts`."""

    tokens: tuple[Token, ...]
    missing: list[str]
    size: int
    parts: Sequence[_Part] = ()

    def labelling(self, frames: int, front_end: FrontEnd) -> Labelling | None:
        """Return the labelling of so many frames, with a pause in each gap, or None if there are only plain words."""
        if not self.parts:
            return None
        if (last := self.parts[-1].label.end) is None:
            return Labelling(*zip(*((*entry, FREE) for part in self.parts for entry in part.entries), strict=True))
        is_nominal = abs(last / front_end.nominal_step - frames) < _ROUNDING  # HTK counts frames at TARGETRATE
        step, rows, reached = front_end.nominal_step if is_nominal else front_end.frame_step, [], 0
        if last > (seconds := frames * step + front_end.frame_length) + _OVERRUN_SECONDS:
            cause = f"its labels run to {last:.2f} s, and its sound only to {seconds:.2f} s"
            raise InputError(cause, "check that they are this recording's, and that an MLF counts in 100 ns")
        for label, entries in (part for part in self.parts if part.entries[0][0] != PAUSE):
            start, end = (int((time or 0) / step + _ROUNDING) for time in (label.start, label.end))
            rows += [(PAUSE, FREE, reached)] * (start - reached >= _MIN_PAUSE_FRAMES)
            rows += [(*entry, FREE if index else start) for index, entry in enumerate(entries)]
            reached = end
        rows += [(PAUSE, FREE, reached)] * (frames - reached >= _MIN_PAUSE_FRAMES)
        return Labelling(*zip(*rows, strict=True))


@dataclass(frozen=True)
class TranscriptReader:
    """Looks transcripts up in a lexicon. `as_phones` is how to read those whose level is not known."""

    lexicon: Lexicon
    as_phones: bool = False

    @staticmethod
    def of(utterances: Sequence[Utterance], lexicon: Lexicon) -> "TranscriptReader":
        """Return the reader for these utterances, and say so if their transcripts turn out to be phones."""
        if as_phones := look_like_phones(utterances, lexicon):
            log.info("the transcripts are read as phones; --transcripts words changes that")
        return TranscriptReader(lexicon, as_phones)

    def has_phones(self, utterance: Utterance) -> bool:
        """Return whether the utterance's labels are phones."""
        return utterance.level == "phones" or (self.as_phones and utterance.level == "auto")

    def __call__(self, utterance: Utterance) -> Transcript:
        if self.has_phones(utterance):
            return self._phones(labels_of(utterance))
        if not utterance.labels:
            words = resolve(utterance.words or (), self.lexicon)
            return Transcript(tuple(words), _oov(words), len(words))
        tokens: list[Token] = []
        parts = []
        for label in utterance.labels:
            is_silent = is_pause(label.text) and not self.lexicon.lookup(label.text)
            own = [] if is_silent else resolve(label.text.split(), self.lexicon)
            entries = [(token.entry or UNKNOWN, index) for index, token in enumerate(own, len(tokens))]
            parts.append(_Part(label, entries or [(PAUSE, FREE)]))
            tokens += own
        return Transcript(tuple(tokens), _oov(tokens), len(tokens), parts)

    @cached_property
    def _phone(self) -> Callable[[str], str | None]:
        return phone_matcher(self.lexicon)

    def _phones(self, labels: Sequence[Label]) -> Transcript:
        """Return the transcript of phones. Without times, words or pauses, each phone is a plain word."""
        spoken = [label for label in labels if not is_pause(label.text)]
        tokens: list[Token] = []
        parts, missing, numbers = [], [], iter(word_numbers(spoken))
        for label in labels:
            phone = self._phone(label.text)
            entry = _PHONE + phone if phone else UNKNOWN
            if is_pause(label.text):
                ends_word = phone == SHORT_PAUSE and tokens  # as in the dictionary of a model from HTK
                parts.append(_Part(label, [(entry, len(tokens) - 1) if ends_word else (PAUSE, FREE)]))
                continue
            missing += [f"the phone {label.text}"] * (phone is None and label.text != GARBAGE)
            if (number := next(numbers)) == len(tokens):
                is_noise = label.text == GARBAGE and (label.word or "[")[0] in "[<{"
                tokens.append(Token(label.word or phone or label.text, phone and entry, is_noise))
            parts.append(_Part(label, [(entry, number)]))
        is_plain = len(tokens) == len(labels) and all(label.end is None for label in labels)
        return Transcript(tuple(tokens), missing, len(spoken), () if is_plain else parts)


def _oov(tokens: Sequence[Token]) -> list[str]:
    return [token.text for token in tokens if token.entry is None and not token.noise]
