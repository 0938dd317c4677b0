"""Preparing source models for mapping: reducing one to monophones, and joining several into one."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from asrport.errors import InputError
from asrport.model.acoustic import Model, Phone
from asrport.model.garbage import GARBAGE
from asrport.model.hmm.merging import merge_states
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.trees import Node, Question, Trees
from asrport.phonetics.distance import distance
from asrport.phonetics.lexicon import Lexicon


def speech_phones(model: Model) -> list[Phone]:
    """Return the phones that a new language may borrow: of a pool, only the language-neutral ones if it has any."""
    phones = [one for one in model.phones if not one.transparent and one.name not in (model.settings.silence, GARBAGE)]
    return [phone for phone in phones if not phone.language] or phones


def context_free(model: Model, densities: int) -> Model:
    """Return silence and the speech phones as untied monophones, each state a GMM merged from all its contexts."""
    phones, states = [], list[Mixtures]()
    for phone in (model.phones[model.phone_index[model.settings.silence]], *speech_phones(model)):
        phones.append(replace(phone, roots=tuple(~(len(states) + place) for place in range(len(phone.roots)))))
        states += [
            merge_states(model.mixtures, list(model.trees.leaves(root, phone.name)), densities) for root in phone.roots
        ]
    return replace(model, phones=tuple(phones), trees=Trees(), mixtures=Mixtures.joined(states))


def join_sources(sources: Mapping[str, Model]) -> Model:
    """Return one model with the phones of all, named like `a@es`, and the silence and settings of the first."""
    (first_name, first), *_ = sources.items()
    silence = first.phones[first.phone_index[first.settings.silence]]
    phones, questions, nodes, states = [silence], list[Question](), list[Node](), 0
    for name, source in sources.items():
        if difference := _difference(first, source):
            raise InputError(
                f"{name} and {first_name} cannot be joined, as their {difference} differ",
                "train each with the same -C and --lda 0, or train them together with `asrport pool`",
            )
        offsets = len(nodes), states
        phones += [
            replace(
                phone,
                name=f"{phone.name}@{name}",
                language=phone.language or name,
                roots=tuple(_shifted(root, *offsets) for root in phone.roots),
            )
            for phone in speech_phones(source)
        ]
        nodes += [
            Node(node.question + len(questions), _shifted(node.yes, *offsets), _shifted(node.no, *offsets))
            for node in source.trees.nodes
        ]
        stand_ins = _stand_ins(name, sources) | {silence.name: source.settings.silence}
        questions += [
            Question(f"{name}.{title}", position, frozenset(new for new, old in stand_ins.items() if old in members))
            for title, position, members in source.trees.questions
        ]
        states += len(source.mixtures)
    return replace(
        first,
        phones=tuple(phones),
        trees=Trees(tuple(questions), tuple(nodes)),
        mixtures=Mixtures.joined([source.mixtures for source in sources.values()]),
        variance_floor=np.stack([source.variance_floor for source in sources.values()]).min(axis=0),
        lexicon=Lexicon({}),
        heads={},
        scorers={},
        history=(f"joined from {', '.join(sources)}",),
    )


def _difference(first: Model, second: Model) -> str:
    if first.front_end != second.front_end:
        return "front ends"
    if first.mixtures.laplacian != second.mixtures.laplacian:
        return "kinds of density"
    one, other = first.projection, second.projection
    if one is None or other is None:
        return "" if one is other else "projections (LDA)"
    alike = (one.before, one.matrix.shape) == (other.before, other.matrix.shape)
    return "" if alike and np.allclose(one.matrix, other.matrix, atol=1e-4) else "projections (LDA)"


def _shifted(reference: int, nodes: int, states: int) -> int:
    return reference + nodes if reference >= 0 else reference - states


def _stand_ins(name: str, sources: Mapping[str, Model]) -> dict[str, str]:
    """Map each joined phone to the phone of this source that answers its trees' questions: itself, or the nearest."""
    local = [phone for phone in speech_phones(sources[name]) if phone.ipa]
    return {
        f"{phone.name}@{tag}": phone.name if tag == name else min(local, key=lambda p: distance(phone.ipa, p.ipa)).name
        for tag, source in sources.items()
        for phone in speech_phones(source)
        if tag == name or (local and phone.ipa)
    }
