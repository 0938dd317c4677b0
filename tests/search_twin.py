"""The searches by brute force: spell out every string of phones, and score each on its own in NumPy."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from random_models import random_model

from asrport.model.acoustic import Phone, SearchSettings
from asrport.phonetics.lexicon import Pronunciation

ENTRIES = {
    "a": (Pronunciation(("a",)),),
    "bee": (Pronunciation(("b", "c")),),
    "be": (Pronunciation(("b", "c")),),
    "either": (Pronunciation(("c", "a"), 0.7), Pronunciation(("b", "sp"), 0.3)),
    "cut": (Pronunciation(("c", "tee")),),
}
"""A word of one phone, homophones, two pronunciations, a word that begins another, and phones that may be skipped."""


def small_model(seed, width, states=2, edge=0.6, pause=0.3):
    """Phones that take at least two frames, but for `tee` and the transparent `sp`, which need none."""
    rng = np.random.default_rng(seed)
    symbols = ("sil", "a", "b", "c", "tee")
    model = random_model(seed, symbols, tuple(range(-width, width + 1)), dimension=2)

    def phone(name, roots, tee=False):
        allowed = np.ones((len(roots) + 2,) * 2)
        allowed[:, 0] = allowed[-1] = 0
        allowed[0, -2:] = tee
        allowed[1:-2, -1] = 0
        matrix = allowed * rng.uniform(0.2, 1, allowed.shape)
        matrix[:-1] /= matrix[:-1].sum(axis=1, keepdims=True)
        return Phone(name, "", roots, matrix.astype(np.float32), transparent=name == "sp")

    trees = model.phones[1].roots * 6
    phones = (
        phone("sil", (~0, ~1)),
        phone("a", trees[:2]),
        phone("b", trees[1:3]),
        phone("c", trees[2 : 2 + states]),
        phone("tee", trees[:1], tee=True),
        phone("sp", (~2,), tee=True),
    )
    settings = SearchSettings("sil", edge, pause, lm_weight=1.5, word_penalty=0.7)
    means = model.mixtures.means / 2  # near each other, so that many paths matter
    return replace(model, phones=phones, settings=settings, mixtures=replace(model.mixtures, means=means))


def log(chance):
    return math.log(chance) if chance > 0 else -math.inf


def spellings(model, network, frame_count):
    """Every (words, phones, weight) that the network allows and the frames can hold."""
    settings, scale = model.settings, model.settings.lm_weight

    def silences(chance):
        return [(phones, scale * log(p)) for phones, p in (((), 1 - chance), (("sil",), chance)) if p > 0]

    def reachable(node, weight=0.0):
        yield node, weight
        for arc in network.arcs:
            if arc.source == node and arc.word is None:
                yield from reachable(arc.target, weight + scale * arc.log_probability)

    def continued(node, words, phones, weight):
        if 2 * sum(phone not in ("sp", "tee") for phone in phones) > frame_count:
            return
        endings = [free + scale * network.finals[end] for end, free in reachable(node) if end in network.finals]
        for silence, cost in (silences(settings.edge_probability) if words else [(("sil",), 0)]) * bool(endings):
            yield words, phones + silence, weight + max(endings) + cost
        for source, free in reachable(node):
            for arc in (arc for arc in network.arcs if arc.source == source and arc.word):
                for silence, cost in silences(settings.pause_probability if words else settings.edge_probability):
                    for way in ENTRIES[arc.word]:
                        added = free + cost + scale * (arc.log_probability + log(way.probability))
                        longer = (*words, arc.word), phones + silence + way.phones
                        yield from continued(arc.target, *longer, weight + added + settings.word_penalty)

    return continued(0, (), (), 0.0)


def hmms_of(model, phones):
    """Each phone's name and mixtures, by walking the trees."""
    context = ["sil", "sil", *(phone for phone in phones if phone != "sp"), "sil", "sil"]
    centre, hmms = 1, []
    for name in phones:
        centre += name != "sp"
        states = []
        for reference in model.phones[model.phone_index[name]].roots:
            while reference >= 0:
                node = model.trees.nodes[reference]
                question = model.trees.questions[node.question]
                reference = node.yes if context[centre + question.position] in question.phones else node.no
            states.append(~reference)
        hmms.append((name, tuple(states)))
    return tuple(hmms)


def log_transitions(model):
    with np.errstate(divide="ignore"):
        return {phone.name: np.log(phone.transitions, dtype=np.float64) for phone in model.phones}


def sentence_scores(model, network, scores, add=np.maximum, transitions=None):
    """The score of each sentence: of its best path, or of all its paths with `add=np.logaddexp`."""
    transitions = transitions or log_transitions(model)

    @cache
    def leaving(hmms):
        """The score of having passed these HMMs after each number of frames."""
        if not hmms:
            return np.append(0, np.full(len(scores), -np.inf))
        (name, states), arriving = hmms[-1], leaving(hmms[:-1])
        matrix, inside = transitions[name], np.full(len(states), -np.inf)
        passed = arriving + matrix[0, -1]
        for t, emissions in enumerate(scores[:, states]):
            inside = add.reduce(np.append(arriving[t], inside)[:, None] + matrix[:-1, 1:-1]) + emissions
            passed[t + 1] = add(passed[t + 1], add.reduce(inside + matrix[1:-1, -1]))
        return passed

    found = {}
    for words, phones, weight in spellings(model, network, len(scores)):
        found[words] = add(found.get(words, -np.inf), weight + leaving(hmms_of(model, phones))[-1])
    return {words: score for words, score in found.items() if score > -np.inf}
