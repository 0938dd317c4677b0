"""Taking our own guesses out of an earlier draft, and leaving all that a person typed or confirmed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from asrport.annotations.annotated import DOUBT
from asrport.annotations.originals import Original
from asrport.corpus.draft_marks import (
    DOUBTS,
    MARK,
    PHONES,
    UNCHECKED,
    UTTERANCES,
    WORDS,
    Marks,
    are_drafted_words,
    is_mark_tier,
    owner_of,
)
from asrport.formats.annotation.elan_removal import elan_without
from asrport.formats.annotation.elan_writer import ASSOCIATION, SUBDIVISION, UTTERANCE_TYPE, WITHIN_TYPE
from asrport.formats.annotation.labels import Label, LabelIndex, Tier, span_of, whole_labels


class Cleared(NamedTuple):
    """A user's file without our tiers and without its unchecked text.

    `redo` has the utterances that were emptied, on their tiers. `kept` has, by tier, what remains of the words, doubts
    and marks beneath it. `is_untouched` means that we also made all the segments, so they may be cut anew.
    """

    original: Original
    redo: list[Tier]
    kept: dict[str, dict[str, list[Label]]]
    is_untouched: bool


def own_tiers(original: Original, spoken: Sequence[Tier]) -> Iterator[tuple[str, Tier]]:
    """Yield each tier that a draft added, with its role: words, doubts or unchecked. An alignment's are not such."""
    names, parents = {tier.name for tier in original.tiers}, {tier.parent for tier in original.tiers}
    for tier in (tier for tier in original.tiers if tier.name not in parents and tier not in spoken):
        role = tier.name.rpartition(" - ")[2]
        sisters = {each for each in (WORDS, PHONES, DOUBTS, UNCHECKED) if tier.name.removesuffix(role) + each in names}
        is_ours = tier.kind.endswith(WITHIN_TYPE) or (tier.kind in ("", UTTERANCE_TYPE) and sisters - {role})
        if is_mark_tier(tier):
            yield UNCHECKED, tier
        elif role in (WORDS, DOUBTS) and PHONES not in sisters and (is_ours or _only_doubts(role, tier)):
            yield role, tier


def _only_doubts(role: str, tier: Tier) -> bool:
    return role == DOUBTS and not tier.kind and all(DOUBT.fullmatch(one.text) for one in tier.intervals if one.text)


def cleared(original: Original, spoken: Sequence[Tier]) -> Cleared:
    """Return a file made ready for a new draft. An unchecked utterance stays if somebody has worked on its words."""
    ours, names = defaultdict[str, dict[str, Tier]](dict), {tier.name for tier in spoken}
    for role, tier in own_tiers(original, spoken):
        if (owner := owner_of(tier, spoken, original.tiers)) in names:
            ours[owner].setdefault(role, tier)
    gone = {tier.name for below in ours.values() for tier in below.values()}
    if not gone:
        return Cleared(original, [], {}, False)
    is_all_ours = [tier.name for tier in original.tiers if tier.name not in gone] == [UTTERANCES]
    texts = [LabelIndex(tier.intervals) for tier in spoken]
    redo, kept, removed, blanked, is_untouched = [], {}, set[str](), set[str](), False
    for tier in (tier for tier in spoken if tier.name in ours):
        below = {role: ours[tier.name].get(role, Tier("", [])) for role in (WORDS, DOUBTS, UNCHECKED)}
        marks, utterances = Marks(below[UNCHECKED].intervals), whole_labels(tier)
        unchecked = {label: mark for label in utterances if (mark := marks.find(label))}
        parts, analyses = _parts_of(tier, original, gone)
        emptied = _are_only_ours(unchecked, [below[WORDS], *parts], analyses)
        kept[tier.name] = _remaining(below, utterances, unchecked, emptied)
        as_drafted = [label for label in emptied if span_of(label) == span_of(unchecked[label])]
        is_untouched = is_all_ours and as_drafted == [label for label in utterances if label.text or tier.ids]
        is_untouched &= not any(kept[tier.name].values())
        (removed if is_untouched or original.constraint(tier) == SUBDIVISION else blanked).update(
            _ids_in(emptied, tier)
        )
        removed.update(name for part in (*parts, *analyses) for name in _ids_in(emptied, part))
        if original.document is None:  # only its mark tells an interval that the user emptied from a gap
            emptied += (m for m in below[UNCHECKED].intervals if m.text and not any(t.overlaps(m) for t in texts))
        redo.append(Tier(tier.name, emptied))
    if original.document is not None:
        return Cleared(
            original.with_document(elan_without(original.document, gone, removed, blanked)), redo, kept, is_untouched
        )
    spans, stored = {(tier.name, *span_of(label)) for tier in redo for label in tier.intervals}, []
    for each in (each for each in original.stored if each.is_points or each.name not in gone):
        labels = [one._replace(text="") if (each.name, *span_of(one)) in spans else one for one in each.labels]
        is_whole = is_untouched and not each.is_points
        stored.append(each._replace(labels=[Label("", each.start, each.end)] if is_whole else labels))
    return Cleared(original.with_stored(stored), redo, kept, is_untouched)


def _parts_of(tier: Tier, original: Original, gone: set[str]) -> tuple[list[Tier], list[Tier]]:
    """Return the user's tiers that divide a tier's utterances, and those that depend on such parts, as glosses do."""
    children = [each for each in original.tiers if each.parent == tier.name and each.name not in gone]
    if original.constraint(tier) == SUBDIVISION:
        return [], [each for each in original.below(tier) if each.name not in gone]
    parts = [each for each in children if original.constraint(each) != ASSOCIATION]
    return parts, [each for part in parts for each in original.below(part)]


def _are_only_ours(unchecked: Mapping[Label, Label], parts: Sequence[Tier], analyses: Sequence[Tier]) -> list[Label]:
    """Return the unchecked utterances beneath which nothing was typed, so that a new text would outdate no work."""
    divided, glossed = ([LabelIndex(tier.intervals) for tier in tiers] for tiers in (parts, analyses))
    return [
        label
        for label, mark in unchecked.items()
        if all((text := each.text_in(label)) == label.text or are_drafted_words(mark, text) for each in divided)
        if not any(each.within(label) for each in glossed)
    ]


def _remaining(
    below: Mapping[str, Tier],
    utterances: Sequence[Label],
    unchecked: dict[Label, Label],
    emptied: Sequence[Label],
) -> dict[str, list[Label]]:
    """Return the words, doubts and marks that a person wrote, or that describe text which stays."""
    marks, words, doubts = (LabelIndex(below[role].intervals) for role in (UNCHECKED, WORDS, DOUBTS))
    redone = set(emptied)
    staying = LabelIndex(label for label in utterances if label not in redone)
    valid = {mark for label, mark in unchecked.items() if label not in redone}
    spent = [mark for mark in marks.labels if MARK.fullmatch(mark.text) and mark not in valid]
    guessed = [*emptied, *(mark for mark in spent if are_drafted_words(mark, words.text_in(mark)))]
    stale = {word for label in guessed for word in words.within(label)}
    if below[WORDS].kind.endswith(WITHIN_TYPE):  # so those of an emptied utterance are ours, even without its mark
        stale |= {word for word in words.labels if not staying.overlaps(word) and not marks.overlaps(word)}
    stale_doubts = {one for mark in spent for one in doubts.within(mark)}
    stale_doubts |= {one for one in doubts.labels if not staying.overlaps(one)}
    return {
        WORDS: [word for word in words.labels if word not in stale],
        DOUBTS: [one for one in doubts.labels if not (one in stale_doubts and DOUBT.fullmatch(one.text))],
        UNCHECKED: [m for m in marks.labels if m in valid or (not MARK.fullmatch(m.text) and staying.overlaps(m))],
    }


def _ids_in(spans: Sequence[Label], tier: Tier) -> list[str]:
    """Return the ids of an ELAN tier's annotations whose middles lie in any of the spans."""
    ids = LabelIndex(label._replace(text=name) for label, name in zip(tier.intervals, tier.ids, strict=False))
    return [label.text for span in spans for label in ids.within(span)]
