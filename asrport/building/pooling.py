"""Pooling many languages into one dataset and phone set, with mixed, tagged or separate phones.

After Schultz and Waibel, "Polyphone Decision Tree Specialization for Language Adaptation".
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from asrport.dataset.examples import Dataset, Example
from asrport.dataset.transcript import UNKNOWN
from asrport.errors import InputError, log, some_of
from asrport.model.garbage import GARBAGE
from asrport.phonetics.distance import distance
from asrport.phonetics.ipa import base, segments
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.training.flat_start import PhonePlan

Sharing = Literal["mixed", "tagged", "separate"]

_MIN_OCCURRENCES = 20
_MIN_SHARE = 1 / 4000
_MAX_SHARE = 0.15


class Language(NamedTuple):
    """One language's training data and lexicon."""

    name: str
    dataset: Dataset
    lexicon: Lexicon


class Pool(NamedTuple):
    """All the languages' training data, and the phones that it is written in."""

    dataset: Dataset
    phones: dict[str, PhonePlan]


def make_pool(languages: Sequence[Language], sharing: Sharing) -> Pool:
    """Rewrite every language in shared IPA phones, and keep its words and speakers apart from the others'.

    Phones with the same letters form a family, whose trees can ask about length and diacritics. `tagged` phones carry
    their language, which trees can then ask about too, and `separate` ones share nothing.
    """
    shared = _shared_phones(languages)
    phones: dict[str, PhonePlan] = {}
    entries: dict[str, tuple[Pronunciation, ...]] = {}
    examples: list[Example] = []
    weights = _balancing_factors([one.dataset.frame_count * one.dataset.copies for one in languages])
    for language, weight in zip(languages, weights, strict=True):
        tag = "" if sharing == "mixed" else f"@{language.name}"
        spelling: dict[str, tuple[str, ...]] = {GARBAGE: (GARBAGE,), "sil": ("sil",)}
        for symbol in _occurrences(language):
            parts = shared[language.lexicon.ipa[symbol]]
            spelling[symbol] = tuple(ipa + tag for ipa in parts)
            for ipa in parts:
                phones[ipa + tag] = PhonePlan(ipa, base(ipa) + tag * (sharing == "separate"), tag[1:])
                if sharing == "tagged":  # what a new language borrows: it says no to every language
                    phones[ipa] = PhonePlan(ipa, base(ipa))
        entries |= {
            _word(language, word): tuple(
                variant._replace(phones=tuple(part for symbol in variant.phones for part in spelling[symbol]))
                for variant in variants
            )
            for word, variants in language.dataset.entries.items()
        }
        examples += [_renamed(example, language, weight) for example in language.dataset.examples]
    copies = sum(example.features.frame_count for example in examples) / sum(
        one.dataset.frame_count for one in languages
    )
    return Pool(Dataset(tuple(examples), entries, copies), phones)


def augmentation_shares(languages: Sequence[Language]) -> list[float]:
    """Return the share of each language's utterances to augment, which is less for one that would dominate."""
    return [share**2 for share in _balancing_factors([language.dataset.frame_count for language in languages])]


def _balancing_factors(amounts: Sequence[float]) -> list[float]:
    """Return factors that bring any language with much more than its share of the speech down to about that share."""
    cap = max(_MAX_SHARE, 2 / len(amounts)) * sum(amounts)
    return [min(1.0, cap / amount) for amount in amounts]


def _word(language: Language, word: str) -> str:
    return word if word == UNKNOWN else f"{language.name}/{word}"


def _renamed(example: Example, language: Language, weight: float) -> Example:
    utterance = example.features.utterance
    utterance = replace(utterance, id=f"{language.name}/{utterance.id}", speaker=f"{language.name}/{utterance.speaker}")
    tokens = tuple(token._replace(entry=token.entry and _word(language, token.entry)) for token in example.tokens)
    return Example(replace(example.features, utterance=utterance), tokens, weight=weight)


def _occurrences(language: Language) -> Counter[str]:
    words = Counter(word for example in language.dataset.examples for word in example.words)
    counts: Counter[str] = Counter()
    for word, count in words.items():
        for variant in language.dataset.entries[word]:
            for symbol in variant.phones:
                counts[symbol] += count
    del counts[GARBAGE], counts["sil"]
    if odd := [symbol for symbol in counts if symbol not in language.lexicon.ipa]:
        raise InputError(
            f"{language.name} has phones that are not IPA, so they cannot be shared: {some_of(odd)}",
            "rewrite them, or give --alphabet",
        )
    return counts


def _shared_phones(languages: Sequence[Language]) -> Mapping[str, tuple[str, ...]]:
    """Map each IPA phone to the pool's phones: itself if it is common, or else its parts or the nearest common one."""
    counts: Counter[str] = Counter()
    for language in languages:
        for symbol, count in _occurrences(language).items():
            counts[language.lexicon.ipa[symbol]] += max(1, round(count / language.dataset.copies))
    floor = min(max(_MIN_OCCURRENCES, _MIN_SHARE * counts.total()), max(counts.values()) / 20)
    parts = {ipa: (ipa,) if count >= 8 * floor else segments(ipa) for ipa, count in counts.items()}
    used: Counter[str] = Counter()
    for ipa, count in counts.items():
        used.update(dict.fromkeys(parts[ipa], count))
    common = sorted(ipa for ipa, count in used.items() if count >= floor)
    nearest = {ipa: min(common, key=lambda other: distance(ipa, other)) for ipa in used}
    if rare := [f"{ipa} as {other}" for ipa, other in sorted(nearest.items()) if ipa != other]:
        log.info("%d phones; too rare for their own models: %s", len(common), some_of(rare, 12))
    return {ipa: tuple(nearest[part] for part in pieces) for ipa, pieces in parts.items()}
