"""Choosing the transcript tiers of a file, among those of translations, glosses and notes."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from asrport.corpus.draft_marks import UNCHECKED, WORDS, is_mark_tier, owner_of
from asrport.corpus.tier_content import AnnotatedTime, SpanIndex, is_numeric, letters_a_second, letters_of, texts_of
from asrport.corpus.tier_names import (
    Role,
    is_called_speaker,
    is_phone_tier,
    is_word_tier,
    may_name_a_person,
    participant_of,
    role_of,
)
from asrport.errors import InputError, some_of
from asrport.formats.annotation.labels import Label, Tier
from asrport.formats.text import plain_text

_MOST = 0.8  # of a tier's annotations, or of its time
_MIN_MIRRORED = 3
_MATCH_LETTERS = 8
_MATCH_TEXTS = 200
_SLOWEST_SPEECH = 2.0  # letters a second
_SLOWER = 4  # so many times fewer letters a second than the speech that it spans
_MIN_CODED, _MIN_USES = 10, 4  # a tier of codes has so many annotations, and uses a text so often on average
_NAME_WORDS = 3


def spoken_tiers(tiers: Sequence[Tier], path: Path, wanted: Sequence[str] = ()) -> list[Tier]:
    """Return the transcript tiers, in the file's order, even if their segments are still empty. There may be none.

    `wanted` overrules the choice, with names that may hold `*`. An aligner's file gives its tiers of words.
    """
    marks, tiers = list(filter(is_mark_tier, tiers)), [tier for tier in tiers if not is_mark_tier(tier)]
    if wanted:
        if named := tiers_named(tiers, wanted):
            return named
        raise InputError(f"has no tier called {' or '.join(wanted)}", tier_remedy(tiers), path)
    if marks and not any(map(is_phone_tier, tiers)):  # a draft's words are never its text, even where that is erased
        tiers = [
            tier for tier in tiers if tier.name not in {mark.name.removesuffix(UNCHECKED) + WORDS for mark in marks}
        ]
    speakers = speaker_tier(tiers)
    names, children = {tier.name for tier in tiers if tier is not speakers}, defaultdict[str | None, list[Tier]](list)
    for tier in tiers:
        children[tier.parent] += [tier] * (tier is not speakers)
    roots = [tier for tier in tiers if tier.parent not in names and tier.intervals and tier is not speakers]
    likely = [spoken for root in roots if (spoken := _spoken_under(root, children)) is not None]
    chosen = _of_an_alignment(likely, roots, path) if any(map(is_phone_tier, roots)) else _speech_among(likely, roots)
    taken, drafted = set(map(id, chosen)), {owner_of(tier, chosen, tiers) for tier in marks if texts_of(tier)}
    return [tier for tier in tiers if id(tier) in taken or tier.name in drafted]


def unused_spoken_tiers(tiers: Sequence[Tier], spoken: Sequence[Tier] = ()) -> list[Tier]:
    """Return the tiers without annotations that seem meant for what is said, as a template's, beside the `spoken`."""
    unused = [tier for tier in tiers if not (tier.intervals or tier.has_vocabulary)]
    said = [tier for tier in unused if role_of(tier) is Role.SAID]
    names, parents = {tier.name for tier in (*said, *spoken)}, {tier.name: tier.parent for tier in tiers}

    def is_below(name: str | None) -> bool:
        return name is not None and (name in names or is_below(parents.get(name)))

    unnamed = [tier for tier in unused if role_of(tier) is Role.UNKNOWN and tier.parent is None and not spoken]
    return [tier for tier in said if not is_below(tier.parent)] or unnamed


def speaker_tier(tiers: Sequence[Tier]) -> Tier | None:
    """Return the tier that only names the speaker of each stretch of another tier, if there is one."""
    for tier in [tier for tier in tiers if is_called_speaker(tier) and texts_of(tier)][:1]:
        names = [label.text for label in texts_of(tier)]
        are_names = 2 * len(set(names)) <= len(names) or not any(name.isalpha() and name.islower() for name in names)
        if are_names and all(len(name.split()) <= _NAME_WORDS for name in names):
            named = AnnotatedTime([texts_of(tier)])
            for other in tiers:
                is_speech = other is not tier and role_of(other) in (Role.SAID, Role.UNKNOWN, Role.LANGUAGE)
                is_untyped = role_of(other) is Role.SAID and not texts_of(other)
                if is_speech and (is_untyped or named.share_of(texts_of(other)) >= _MOST):
                    return tier
    return None


def doubtful_tiers(tiers: Sequence[Tier], spoken: Sequence[Tier]) -> list[Tier]:
    """Return the independent tiers that are passed over, though neither their names nor their texts rule out speech."""
    settled = {id(tier) for tier in (*spoken, speaker_tier(tiers))}
    above = {tier.parent for tier in spoken}
    return [
        tier
        for tier in tiers
        if not is_mark_tier(tier)
        if id(tier) not in settled and tier.parent is None and tier.name not in above and _is_free_text(tier)
        if role_of(tier) in (Role.SAID, Role.UNKNOWN) or (may_name_a_person(tier) and not tier.name.islower())
    ]


def _speech_among(likely: list[Tier], roots: Sequence[Tier]) -> list[Tier]:
    """Return the `likely` tiers that hold speech, and any of the `roots` that are named by a speaker's code."""
    firm = [tier for tier in likely if not _is_last_resort(tier)]
    spare = [tier for tier in likely if _is_last_resort(tier) and texts_of(tier)]
    seen, above = set(map(id, firm)), {tier.parent for tier in likely}
    firm = _without_commentary(firm)
    firm += _taking_turns([tier for tier in roots if id(tier) not in seen and tier.name not in above], firm)
    people = {tier.participant for tier in firm}
    if any(map(texts_of, firm)):
        languages = (tier for tier in spare if role_of(tier) is Role.LANGUAGE and tier.participant)
        firm += [tier for tier in languages if people.isdisjoint(("", tier.participant))]
    elif not any(len(tier.intervals) > 1 or tier.ids for tier in firm if role_of(tier) is Role.SAID):
        firm += [tier for tier in spare if not is_numeric(tier)] or spare
    return _without_companions(firm)


def _taking_turns(tiers: Sequence[Tier], spoken: Sequence[Tier]) -> list[Tier]:
    """Return the tiers with a name like a speaker's code that take turns with the `spoken`, as a gloss never does."""
    if spoken and not any(map(_segments, spoken)):
        return []
    speech, people = AnnotatedTime(map(_segments, spoken)), {tier.participant for tier in spoken} or {""}
    return [
        tier
        for tier in tiers
        if may_name_a_person(tier) and _segments(tier) and not is_numeric(tier) and not tier.has_vocabulary
        if not tier.name.islower() or people.isdisjoint(("", tier.participant))
        if speech.alternates_with(_segments(tier))
    ]


def _is_last_resort(tier: Tier) -> bool:
    """Return whether a tier has numbers, single words or a language's name, so that any other is preferred."""
    role = role_of(tier)
    return role is Role.LANGUAGE or (role is Role.WORDS and tier.parent is None) or is_numeric(tier)


def _without_commentary(tiers: list[Tier]) -> list[Tier]:
    """Drop the tiers that run alongside speech with too little text (topics) or with a few codes (gestures)."""
    rates = [letters_a_second(tier) for tier in tiers]
    slowest = min(_SLOWEST_SPEECH, max(rates, default=0.0) / _SLOWER)
    suspects = [bool(texts_of(t)) and (rate < slowest or _is_coded(t)) for t, rate in zip(tiers, rates, strict=True)]
    speech = AnnotatedTime(texts_of(tier) for tier, is_suspect in zip(tiers, suspects, strict=True) if not is_suspect)
    people = Counter(map(participant_of, tiers))
    return [
        tier
        for tier, is_suspect in zip(tiers, suspects, strict=True)
        if not is_suspect
        or (participant_of(tier) and people[tier.participant] == 1 and not people[""])  # a listener's `mm`
        or speech.share_of(texts_of(tier)) < (_MOST if _is_coded(tier) else 0.3)
    ]


def _is_coded(tier: Tier) -> bool:
    texts = [label.text for label in texts_of(tier)]
    is_brief = all(len(text.split()) <= 2 for text in texts)
    return role_of(tier) is Role.UNKNOWN and is_brief and len(texts) >= max(_MIN_CODED, _MIN_USES * len(set(texts)))


def _without_companions(tiers: Sequence[Tier]) -> list[Tier]:
    """Drop each tier that mirrors the times of a better one, as a translation does and a second speaker does not.

    Nobody says two things at once, so the same goes for one that overlaps its own participant's speech.
    """
    chosen, voices = SpanIndex(), dict[str, AnnotatedTime]()
    for tier in sorted(tiers, key=lambda tier: role_of(tier) is not Role.SAID):
        is_said, labels = role_of(tier) is Role.SAID, texts_of(tier)
        mirrors = (
            count >= _MIN_MIRRORED or (role_of(other) is Role.SAID and not is_said)
            for place, count in chosen.mirrored(tier).items()
            if count >= _MOST * len(labels) and (other := chosen.tiers[place]).name != tier.name
            if not tier.participant or other.participant in ("", tier.participant)
        )
        own = None if is_said else voices.get(participant_of(tier))
        if not any(mirrors) and not (own and own.share_of(labels) >= _MOST):
            chosen.add(tier)
            if participant_of(tier) and is_said:
                voices.setdefault(tier.participant, AnnotatedTime([labels]))
    return chosen.tiers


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


def _spoken_under(root: Tier, children: Mapping[str | None, Sequence[Tier]]) -> Tier | None:
    """Return the transcript tier at or below a root tier, if there is one.

    It is the root, unless that only numbers or times the utterances, as in Toolbox and FLEx, or comments on them.
    """
    role = role_of(root)
    usable = role not in (Role.ABOUT, Role.PHONES) and (role is Role.SAID or not root.has_vocabulary)
    if usable and role not in (Role.REFERENCE, Role.LANGUAGE) and texts_of(root) and not is_numeric(root):
        return root
    below, seen = list(children.get(root.name, ())), {root.name}
    for tier in below:  # breadth first: the list grows
        if tier.name not in seen:
            seen.add(tier.name)
            below += children.get(tier.name, ())
    written = list(filter(_is_free_text, below))
    ranked = [tier for tier in written if role_of(tier) is Role.SAID]
    if usable and role is not Role.SAID:
        ranked += [tier for tier in written if role_of(tier) is Role.UNKNOWN and tier.parent == root.name]
    if usable and (role is Role.REFERENCE or not _is_free_text(root)):  # FLEx may keep the text only word by word
        words = [tier for tier in written if role_of(tier) is Role.WORDS]
        ranked += [tier for tier in words if texts_of(root) or not is_word_tier(tier)]  # not a draft's that was erased
    if usable and role is not Role.LANGUAGE and texts_of(root):
        ranked += [tier for tier in below if role_of(tier) is Role.SAID]
    if ranked:
        return ranked[0]
    return root if usable and not (role is Role.REFERENCE and texts_of(root)) else None


def _of_an_alignment(candidates: list[Tier], roots: list[Tier], path: Path) -> list[Tier]:
    """Return an alignment's utterance tiers, which a person may have corrected since; or else its word tiers."""
    words = [tier for tier in roots if is_word_tier(tier)]
    labels = [label for tier in words for label in texts_of(tier)]
    aligned, names = letters_of("".join(label.text for label in labels)), "".join(f"\n{tier.name}" for tier in words)

    def matches_words(tier: Tier) -> bool:
        """Return whether most of a tier's texts start or end with aligned letters, and are no smaller than words."""
        texts = [letters_of(label.text) for label in texts_of(tier)]
        sample = texts[:_MATCH_TEXTS]
        hits = sum(text[:_MATCH_LETTERS] in aligned or text[-_MATCH_LETTERS:] in aligned for text in sample if text)
        is_substantial = 10 * sum(map(len, texts)) >= len(aligned) or f"\n{tier.name}" in names
        return 2 * hits > len(sample) and is_substantial and len(texts) <= len(labels)

    known = {id(tier) for tier in candidates}
    people = [tier for tier in roots if id(tier) not in known and may_name_a_person(tier) and tier.name.isupper()]
    others = [
        tier
        for tier in candidates + people
        if texts_of(tier) and not is_word_tier(tier) and not is_phone_tier(tier)
        if role_of(tier) is not Role.WORDS or may_name_a_person(tier)
        if role_of(tier) is Role.SAID or matches_words(tier)
    ]
    if utterances := _speech_among([tier for tier in others if id(tier) in known], others):
        return utterances
    if not words:
        raise InputError("has a tier of phones but none of words", "name the tier of words `words`", path)
    return words


def _is_free_text(tier: Tier) -> bool:
    return bool(texts_of(tier)) and not is_numeric(tier) and not tier.has_vocabulary


def _segments(tier: Tier) -> list[Label]:
    """Return the labels that mark speech. An empty one does so in ELAN, but is a gap in a TextGrid."""
    return tier.intervals if tier.ids else texts_of(tier)
