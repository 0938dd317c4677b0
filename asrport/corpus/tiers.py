"""Choosing the transcript tiers of a file, among those of translations, glosses and notes."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from asrport.corpus.tier_names import Role, is_phone_tier, is_word_tier, role_of
from asrport.errors import InputError, some_of
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.text import plain_text

_NUMBERED = re.compile(r"(.*?)[\W_]*\d[\d\W_]*[a-z]?")
_SAME_TIME_SECONDS = 0.1
_MIRRORED_SHARE = 0.8
_MATCH_LETTERS = 8
_MIN_MIRRORED = 3


def spoken_tiers(tiers: Sequence[Tier], path: Path, wanted: Sequence[str] = ()) -> list[Tier]:
    """Return the transcript tiers, in the file's order, even if their segments are still empty. There may be none.

    `wanted` overrules the choice, with names that may hold `*`. An aligner's file gives its tiers of words.
    """
    if wanted:
        if named := tiers_named(tiers, wanted):
            return named
        raise InputError(f"has no tier called {' or '.join(wanted)}", tier_remedy(tiers), path)
    names = {tier.name for tier in tiers}
    roots = [tier for tier in tiers if tier.parent not in names and tier.intervals]
    likely = [spoken for root in roots if (spoken := _spoken_under(root, tiers)) is not None]
    if any(map(is_phone_tier, roots)):
        return _of_an_alignment(likely, roots, path)
    firm = [tier for tier in likely if role_of(tier) not in (Role.WORDS, Role.LANGUAGE) and not _is_numeric(tier)]
    # A tier of numbers, of single words or with a language's name is taken only for want of a better one.
    spare = [tier for tier in likely if tier not in firm and _texts(tier)]
    if any(map(_texts, firm)):
        speakers = (tier for tier in spare if role_of(tier) is Role.LANGUAGE and _is_another_person(tier, firm))
        firm += speakers
    elif not any(len(tier.intervals) > 1 or tier.ids for tier in firm if role_of(tier) is Role.SAID):
        firm += [tier for tier in spare if not _is_numeric(tier)] or spare
    chosen: list[Tier] = []
    for tier in sorted(firm, key=lambda tier: role_of(tier) is not Role.SAID):
        if not any(_accompanies(tier, other) for other in chosen):
            chosen.append(tier)
    return [tier for tier in tiers if any(tier is each for each in chosen)]


def is_alignment(spoken: Sequence[Tier], tiers: Sequence[Tier]) -> bool:
    """Return whether the file is a forced alignment: its transcript tiers are word tiers, and it has a phone tier."""
    return bool(spoken) and all(map(is_word_tier, spoken)) and any(map(is_phone_tier, tiers))


def tiers_named(tiers: Sequence[Tier], wanted: Sequence[str]) -> list[Tier]:
    """Return the tiers that `wanted` names. A name that no tier has exactly is a case-insensitive glob pattern."""
    patterns = [plain_text(name).strip() for name in wanted]
    names = {tier.name.strip() for tier in tiers}
    loose = [pattern.casefold().replace("[", "[[]") for pattern in patterns if pattern not in names]
    return [
        tier
        for tier in tiers
        if tier.name.strip() in patterns or any(fnmatchcase(tier.name.strip().casefold(), each) for each in loose)
    ]


def tier_remedy(tiers: Sequence[Tier]) -> str:
    """Return the advice for an error about the choice of tier, which lists the file's tiers."""
    names = some_of(dict.fromkeys(tier.name for tier in tiers), 12)
    return f"name the tier of what was said with --tier: it has {names}" if tiers else "add a tier of what was said"


def _spoken_under(root: Tier, tiers: Sequence[Tier]) -> Tier | None:
    """Return the transcript tier at or below a root tier, if there is one.

    It is the root, unless that only numbers or times the utterances, as in Toolbox and FLEx, or comments on them.
    """
    role = role_of(root)
    usable = role not in (Role.ABOUT, Role.PHONES) and (role is Role.SAID or not root.has_vocabulary)
    if usable and role not in (Role.REFERENCE, Role.LANGUAGE) and _texts(root) and not _is_numeric(root):
        return root
    below, level = [], [root]
    while level := [tier for tier in tiers if tier not in below and any(tier.parent == up.name for up in level)]:
        below += level
    written = [tier for tier in below if _texts(tier) and not _is_numeric(tier) and not tier.has_vocabulary]
    ranked = [tier for tier in written if role_of(tier) is Role.SAID]
    if usable and role is not Role.SAID:
        ranked += [tier for tier in written if role_of(tier) is Role.UNKNOWN and tier.parent == root.name]
        ranked += [tier for tier in below if role_of(tier) is Role.SAID and _texts(root) and role is not Role.LANGUAGE]
    if ranked:
        return ranked[0]
    return root if usable and not (role is Role.REFERENCE and _texts(root)) else None


def _of_an_alignment(candidates: list[Tier], roots: list[Tier], path: Path) -> list[Tier]:
    """Return an alignment's utterance tiers, which a person may have corrected since; or else its word tiers."""
    words = [tier for tier in roots if is_word_tier(tier)]
    aligned = _letters("".join(label.text for tier in words for label in tier.intervals))
    others = [
        tier
        for tier in candidates
        if _texts(tier)
        and role_of(tier) is not Role.WORDS
        and (role_of(tier) is Role.SAID or _matches_words(tier, words, aligned))
    ]
    if utterances := spoken_tiers([tier._replace(parent=None) for tier in others], path):
        return [tier for tier in others if tier._replace(parent=None) in utterances]
    if not words:
        raise InputError("has a tier of phones but none of words", "name the tier of words `words`", path)
    return words


def _matches_words(tier: Tier, words: Sequence[Tier], aligned: str) -> bool:
    """Return whether most of a tier's texts start or end with aligned letters, and are no smaller than words."""
    texts = [_letters(label.text) for label in _texts(tier)]
    hits = sum(bool(text) and (text[:_MATCH_LETTERS] in aligned or text[-_MATCH_LETTERS:] in aligned) for text in texts)
    is_substantial = 10 * sum(map(len, texts)) >= len(aligned) or any(each.name.startswith(tier.name) for each in words)
    return 2 * hits > len(texts) and is_substantial and len(texts) <= sum(len(_texts(each)) for each in words)


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, text.casefold()))


def _texts(tier: Tier) -> list[Label]:
    return [label for label in tier.intervals if label.text]


def _is_numeric(tier: Tier) -> bool:
    """Return whether a tier holds measurements, or references such as `story.001`."""
    texts = {label.text for label in _texts(tier)}
    matches = [_NUMBERED.fullmatch(text) if len(text) < 80 else None for text in texts]
    stems = {match[1] if match else None for match in matches}
    if len(stems) != 1 or None in stems:
        return False
    return stems == {""} or all(re.search(r"[\W_]\d|\d{3}", text) and len(text.split()) <= 2 for text in texts)


def _is_another_person(tier: Tier, others: Sequence[Tier]) -> bool:
    return bool(tier.participant) and all(other.participant not in ("", tier.participant) for other in others)


def _accompanies(tier: Tier, spoken: Tier) -> bool:
    """Return whether a tier mirrors another's times, as a translation does and a second speaker does not."""
    labels, others = _texts(tier), _texts(spoken)
    if not labels or not others or tier.name == spoken.name or _is_another_person(tier, [spoken]):
        return False
    starts = [label.start or 0.0 for label in others]
    mirrored = 0
    for label in labels:
        near = others[max(0, bisect_right(starts, (label.start or 0.0) + _SAME_TIME_SECONDS) - 1)]
        apart = max(abs((near.start or 0.0) - (label.start or 0.0)), abs((near.end or 0.0) - (label.end or 0.0)))
        mirrored += apart <= _SAME_TIME_SECONDS
    is_outranked = role_of(spoken) is Role.SAID and role_of(tier) is not Role.SAID
    return mirrored >= _MIRRORED_SHARE * len(labels) and (is_outranked or mirrored >= _MIN_MIRRORED)
