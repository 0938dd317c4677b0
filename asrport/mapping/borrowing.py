"""A model of a new language, put together from copies of a source model's trees and states."""

from collections.abc import Collection
from dataclasses import replace
from itertools import groupby

import numpy as np

from asrport.errors import log, some_of
from asrport.mapping.choices import PhoneChoice, PhoneMapping, SourceState, by_features, whole_phones
from asrport.mapping.table import format_choice
from asrport.model.acoustic import Model, Phone, SearchSettings
from asrport.model.ctc.head import CtcHead, HeadKind
from asrport.model.encoder_projection import trimmed
from asrport.model.garbage import GARBAGE, with_garbage
from asrport.model.hmm.merging import merge_states
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.topology import left_to_right
from asrport.model.hmm.trees import Node, Question, Trees
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.tones import family_of
from asrport.training.questions import answer_question

_MIXED_IN_DENSITIES = 12


class _Copier:
    """Copies trees, putting their questions to the new phones and dropping the branches that none can reach."""

    def __init__(self, source: Model, mapping: PhoneMapping, ipa: dict[str, str]) -> None:
        self.source = source
        self.questions: dict[Question, int] = {}
        self.nodes: list[Node] = []
        self.leaves: list[list[tuple[int, float]]] = []
        self.states = [source.mixtures]
        self.families: dict[tuple[str, tuple[tuple[SourceState, ...], ...]], tuple[int, ...]] = {}
        self.everyone = frozenset(mapping)
        self.translated = [
            question._replace(
                phones=frozenset(
                    name
                    for name, choice in mapping.items()
                    if answer_question(
                        question, ipa.get(name, ""), choice.states[-1 if question.position < 0 else 0][0].phone
                    )
                )
            )
            for question in source.trees.questions
        ]

    def root(self, state: SourceState) -> int:
        return self.source.phones[self.source.phone_index[state.phone]].roots[state.position]

    def copy_state(self, sources: tuple[SourceState, ...]) -> int:
        """Copy the main source's tree and return its root. Other sources join every leaf, averaged over contexts."""
        others = []
        for other in sources[1:]:
            others.append((len(self.source.mixtures) + len(self.states) - 1, other.weight))
            leaves = list(self.source.trees.leaves(self.root(other), other.phone))
            self.states.append(merge_states(self.source.mixtures, leaves, _MIXED_IN_DENSITIES))
        return self._copy(self.root(sources[0]), sources[0], others)

    def _copy(self, root: int, main: SourceState, others: list[tuple[int, float]]) -> int:
        fixed = {0: main.phone, -1: main.before, 1: main.after}
        pending: list[tuple[int, dict[int, frozenset[str]], int, str]] = [(root, {}, -1, "")]
        copied = 0
        while pending:
            reference, possible, parent, side = pending.pop()
            if reference < 0:
                new = ~len(self.leaves)
                self.leaves.append([(~reference, main.weight), *others])
            else:
                node = self.source.trees.nodes[reference]
                question = self.translated[node.question]
                here = possible.get(question.position, self.everyone)
                yes, no = here & question.phones, here - question.phones
                if known := fixed.get(question.position):
                    holds = known in self.source.trees.questions[node.question].phones
                    pending.append((node.yes if holds else node.no, possible, parent, side))
                    continue
                if not (yes and no):
                    pending.append((node.yes if yes else node.no, possible, parent, side))
                    continue
                new = len(self.nodes)
                self.nodes.append(Node(self.questions.setdefault(question, len(self.questions)), 0, 0))
                pending.append((node.no, possible | {question.position: no}, new, "no"))
                pending.append((node.yes, possible | {question.position: yes}, new, "yes"))
            if parent < 0:
                copied = new
            else:
                self.nodes[parent] = self.nodes[parent]._replace(**{side: new})
        return copied

    def mixtures(self) -> Mixtures:
        pool = Mixtures.joined(self.states)
        states = [state for leaf in self.leaves for state, _ in leaf]
        if len(states) == len(self.leaves):
            return pool.take(states)
        densities, sizes = pool.densities_of(states), pool.sizes[states]
        leaf_of = np.repeat([index for index, leaf in enumerate(self.leaves) for _ in leaf], sizes)
        share = np.repeat([weight for leaf in self.leaves for _, weight in leaf], sizes)
        return pool.regrouped(densities, leaf_of, pool.weights[densities] * share)


def borrow(source: Model, mapping: PhoneMapping, lexicon: Lexicon, apart: Collection[str] = ()) -> Model:
    """Return a model of the lexicon's phones whose trees and states are copies of the source's, as mapped.

    Phones that differ only in tone share their states, unless they are in `apart`. A phone of the lexicon that is not
    mapped starts as the garbage model, which matches any speech.
    """
    if unmapped := [
        name for name in lexicon.phones if name not in mapping and name not in (GARBAGE, source.settings.silence)
    ]:
        source = with_garbage(source)
        mapping = mapping | dict.fromkeys(unmapped, whole_phones(source, [GARBAGE]))
    silence = source.settings.silence
    mapping = {silence: whole_phones(source, [silence])} | {name: mapping[name] for name in sorted(mapping)}
    copier = _Copier(source, mapping, dict(lexicon.ipa))
    phones = tuple(_phone(copier, name, choice, lexicon, name in apart) for name, choice in mapping.items())
    trees = Trees(tuple(copier.questions), tuple(copier.nodes))
    heads = dict(source.heads)
    if "phones" in heads:
        heads["phones"] = _borrowed_head(heads["phones"], mapping)
    return replace(source, phones=phones, trees=trees, mixtures=copier.mixtures(), lexicon=lexicon, heads=heads)


def _borrowed_head(head: CtcHead, mapping: PhoneMapping) -> CtcHead:
    """Return the phone head in which each phone has the units of its main sources, in their order."""
    lenders = {name: groupby(state[0].phone for state in choice.states) for name, choice in mapping.items()}
    units = {name: tuple(n for one, _ in run for n in head.phone_units.get(one, ())) for name, run in lenders.items()}
    return replace(head, phone_units=units)


def _phone(copier: _Copier, name: str, choice: PhoneChoice, lexicon: Lexicon, is_apart: bool) -> Phone:
    source = copier.source
    family = name if is_apart else family_of(name, lexicon.ipa), choice.states
    if family not in copier.families:
        copier.families[family] = tuple(copier.copy_state(state) for state in choice.states)
    origins = [(source.phones[source.phone_index[state[0].phone]], state[0].position + 1) for state in choice.states]
    whole = len(choice.sequence) == 1
    self_loops = [min(0.95, float(phone.transitions[row, row])) for phone, row in origins]
    transitions = origins[0][0].transitions if whole else left_to_right(self_loops)
    return Phone(
        name,
        lexicon.ipa.get(name, ""),
        copier.families[family],
        transitions,
        whole and origins[0][0].transparent,
        source=format_choice(choice),
    )


def as_seed(source: Model) -> Model:
    """Return the model made ready to be borrowed from.

    It loses any character CTC head and the feature columns that only the heads use, and its phone CTC head is marked as
    not adapted. A model that spells out its pauses in HTK's way gets the default optional pauses.
    """
    if source.scorers or "characters" in source.heads:
        lent: dict[HeadKind, CtcHead] = {kind: head for kind, head in source.heads.items() if kind == "phones"}
        if source.spelling and (head := source.heads.get("characters")):  # its letters are the names of its phones
            lent = {"phones": CtcHead.trained(head.config, head.units, head.networks, of_phones=True)}
        source = replace(trimmed(source), heads=lent, scorers={})
    if source.settings.pause_probability > 0:
        return source
    usual = SearchSettings()
    return replace(
        source,
        settings=replace(
            source.settings, pause_probability=usual.pause_probability, edge_probability=usual.edge_probability
        ),
    )


def reconcile(model: Model, lexicon: Lexicon) -> tuple[Model, Lexicon]:
    """Return the model and the lexicon reconciled, so that the model has every phone that the lexicon uses.

    A missing phone borrows the nearest one. If it is not IPA, the pronunciations that use it are dropped.
    """
    missing = set(lexicon.phones) - model.phone_index.keys() - {GARBAGE}
    if not missing:
        return model, lexicon
    used_in = {
        phone: word
        for word, prons in lexicon.entries.items()
        for pron in prons
        for phone in pron.phones
        if phone in missing
    }
    nearest = {name: choice for name, choice in by_features(model, lexicon).items() if name in missing}
    if nearest:
        listed = (f"{name} (as in {used_in[name]}) uses {format_choice(choice)}" for name, choice in nearest.items())
        log.warning("phones that the model lacks: %s", some_of(listed, 20))
        identity = {phone.name: whole_phones(model, [phone.name]) for phone in model.phones}
        ipa = {**lexicon.ipa, **{phone.name: phone.ipa for phone in model.phones if phone.ipa}}
        model = replace(borrow(model, identity | nearest, Lexicon({}, ipa)), lexicon=model.lexicon)
    if unknown := missing - nearest.keys():
        listed = (f"{name} (as in {used_in[name]})" for name in sorted(unknown))
        log.warning("words with these unknown phones count as not in the lexicon: %s", some_of(listed, 20))
        usable = (
            (word, tuple(pron for pron in prons if unknown.isdisjoint(pron.phones)))
            for word, prons in lexicon.entries.items()
        )
        lexicon = replace(lexicon, entries={word: prons for word, prons in usable if prons})
    return model, lexicon
