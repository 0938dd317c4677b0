"""Transcripts and labels of phones: telling them from words, and matching other tools' names to a lexicon's."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from itertools import accumulate, groupby

from asrport.corpus.utterance import Utterance
from asrport.formats.annotation.labels import Label
from asrport.phonetics.alphabets import guess_alphabet, ipa_values
from asrport.phonetics.lexicon import Lexicon, group_entries

_PAUSES = frozenset({"", "sil", "sp", "pau", "silb", "sile", "h#", "<sil>", "!sil", "<eps>", "<p:>"})
_DECORATED = re.compile(r"(?:[^-+]+-)?([^-+]+?)(?:_[BIES])?(?:\+[^-+]+)?")

# Transcripts are phones if they show so many, if most of their labels are phones, and if so many are not words.
# That last share is low because a large lexicon has most single letters as words.
_MIN_PHONES, _MIN_PHONE_SHARE, _MIN_OOV_SHARE = 5, 0.75, 0.1


def is_pause(label: str) -> bool:
    """Return whether a label is one of the usual names for silence."""
    return label.lower() in _PAUSES


def bare_phone(label: str) -> str:
    """Return a label without HTK's contexts (`a-b+c`) or Kaldi's place in the word (`b_B`)."""
    return match[1] if (match := _DECORATED.fullmatch(label)) else label


def phone_matcher(lexicon: Lexicon) -> Callable[[str], str | None]:
    """Return a function from a label to the lexicon's phone of that name or IPA value, or to None."""
    phones = {value: name for name, value in reversed(list(lexicon.ipa.items())) if name in lexicon.phones}
    phones |= {name: name for name in lexicon.phones}

    @cache
    def match(label: str) -> str | None:
        bare = bare_phone(label)
        return phones.get(label) or phones.get(bare) or phones.get(ipa_values({bare}, "ipa").get(bare, ""))

    return match


def labels_of(utterance: Utterance) -> Sequence[Label]:
    """Return the utterance's labels, or else its transcript as labels without times."""
    return utterance.labels or [Label(word) for word in utterance.words or ()]


def look_like_phones(utterances: Sequence[Utterance], lexicon: Lexicon) -> bool:
    """Return whether the transcripts of unknown level are made of the lexicon's phones, and not of its words."""
    unknown = (one for one in utterances if one.level == "auto")
    counts = Counter(word for one in unknown for word in one.words or () if not is_pause(word))
    names = set(lexicon.phones)
    phones = [label for label in counts if label in names or bare_phone(label) in names]
    return (
        len(phones) >= _MIN_PHONES
        and sum(counts[label] for label in phones) >= _MIN_PHONE_SHARE * counts.total()
        and sum(counts[label] for label in phones if not lexicon.lookup(label)) >= _MIN_OOV_SHARE * counts.total()
    )


def in_words(utterances: Sequence[Utterance], lexicon: Lexicon) -> list[Utterance]:
    """Return the utterances whose `words` are words: all but those in phones that the lexicon lacks as words."""
    phone_levels = ("phones", "auto") if look_like_phones(utterances, lexicon) else ("phones",)
    return [
        one
        for one in utterances
        if one.level not in phone_levels
        or any(label.word not in (None, label.text) for label in one.labels)
        or all(map(lexicon.lookup, one.words or ()))
    ]


def lexicon_of_labels(utterances: Sequence[Utterance], alphabet: str | None) -> Lexicon:
    """Return the lexicon that labels of phones imply: each word as it was labelled, or else each phone as a word."""
    entries: Counter[tuple[str, tuple[str, ...]]] = Counter()
    for utterance in (one for one in utterances if one.level == "phones"):
        labels = [one._replace(text=bare_phone(one.text)) for one in labels_of(utterance) if not is_pause(one.text)]
        for _, group in groupby(zip(word_numbers(labels), labels, strict=True), lambda pair: pair[0]):
            phones = [label for _, label in group]
            entries[phones[0].word or phones[0].text, tuple(label.text for label in phones)] += 1
    symbols = {phone for _, phones in entries for phone in phones}
    ipa = ipa_values(symbols, alphabet or guess_alphabet(symbols, False)) if symbols else {}
    return Lexicon(group_entries((word, phones, 1.0, None) for (word, phones), _ in entries.most_common()), ipa)


def word_numbers(phones: Sequence[Label]) -> list[int]:
    """Return the number, from 0, of the word that each phone is in. A phone before any word is a word of its own."""
    worded = accumulate(bool(label.word) for label in phones)
    begins = (bool(label.word) or not count for label, count in zip(phones, worded, strict=True))
    return [number - 1 for number in accumulate(map(int, begins))]
