"""Phone mappings: which of a source model's states each phone of a new language starts from."""

from collections.abc import Sequence
from typing import NamedTuple

from asrport.model.acoustic import Model, Phone
from asrport.model.garbage import GARBAGE
from asrport.phonetics.distance import distance
from asrport.phonetics.ipa import segments
from asrport.phonetics.lexicon import Lexicon

_RARITY = 3.0
_SPLITTING = 0.15


class SourceState(NamedTuple):
    """A state of a source phone. `before` and `after` fix its neighbours, for a part of a diphthong."""

    phone: str
    position: int
    weight: float = 1.0
    before: str = ""
    after: str = ""


class PhoneChoice(NamedTuple):
    """The sources of one new phone: for each of its states, those that are mixed in it, the main one first.

    `sequence` names the source phones if the states are simply theirs. `note` gives the reasons, for people.
    """

    states: tuple[tuple[SourceState, ...], ...]
    sequence: tuple[str, ...] = ()
    note: str = ""


PhoneMapping = dict[str, PhoneChoice]


def whole_phones(source: Model, names: Sequence[str], note: str = "") -> PhoneChoice:
    """Return the choice of these source phones in sequence. Where two meet, each loses that third of its states."""
    states = []
    for index, name in enumerate(names):
        size = len(source.phones[source.phone_index[name]].roots)
        before, after = ("", *names)[index], (*names, "")[index + 1]
        positions = range(size // 3 * bool(before), size - size // 3 * bool(after))
        states += [(SourceState(name, position, 1.0, before, after),) for position in positions]
    return PhoneChoice(tuple(states), tuple(names), note)


def by_features(source: Model, lexicon: Lexicon) -> PhoneMapping:
    """Map each phone to the source phone that is nearest in articulatory features.

    This is the knowledge-based mapping of Byrne et al., "Towards Language Independent Acoustic Modeling". A
    well-trained phone is preferred to a rare one that is only a little nearer.

    A symbol without an IPA value is mapped only to a source phone of the same name that has none either.
    """
    candidates = [phone for phone in source.phones if phone.ipa and not phone.language]
    candidates = candidates or [phone for phone in source.phones if phone.ipa]
    mapping: PhoneMapping = {}
    for name in lexicon.phones:
        same = source.phones[source.phone_index[name]] if name in source.phone_index else None
        if name == GARBAGE:
            continue
        if same and not (same.ipa and name in lexicon.ipa) and (not same.ipa or name in source.lexicon.phones):
            mapping[name] = whole_phones(source, [name], "the same symbol")
        elif name in lexicon.ipa and candidates:
            mapping[name] = _nearest(source, lexicon.ipa[name], candidates)
    return mapping


def _ranked(ipa: str, candidates: Sequence[Phone]) -> list[tuple[float, Phone]]:
    costs = [(distance(ipa, phone.ipa) + _RARITY / (phone.frames + 100) ** 0.5, phone) for phone in candidates]
    return sorted(costs, key=lambda pair: (pair[0], pair[1].name))


def _nearest(source: Model, ipa: str, candidates: Sequence[Phone]) -> PhoneChoice:
    ranked = _ranked(ipa, candidates)
    listed = [f"{phone.name} {distance(ipa, phone.ipa):.2f}" for _, phone in ranked[:4]]
    if 1 < len(segments(ipa)) <= 4:
        parts = [_ranked(segment, candidates)[0] for segment in segments(ipa)]
        if _SPLITTING + sum(cost for cost, _ in parts) / len(parts) < ranked[0][0]:
            return whole_phones(source, [phone.name for _, phone in parts], "in parts; whole: " + ", ".join(listed[:3]))
    return whole_phones(source, [ranked[0][1].name], "distances: " + ", ".join(listed))
