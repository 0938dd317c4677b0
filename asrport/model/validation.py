"""The checks that let the search and the kernels trust a model."""

import math
from collections import Counter
from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import numpy as np

from asrport.errors import InputError, some_of
from asrport.model.acoustic import Model, Phone
from asrport.model.ctc.units import Units
from asrport.model.hmm.trees import MAX_WIDTH
from asrport.model.scorers import CtcScorer
from asrport.phonetics.lexicon import Lexicon

MAX_SPLICE = 100
MAX_MEAN = 1e9
MIN_VARIANCE = 1e-18
"""With MAX_MEAN, this keeps a squared distance within float32."""


def check_model(model: Model, path: Path) -> None:
    """Raise an InputError that names `path` and the model's first fault."""
    checks = _dimension_fault, _state_fault, _tree_fault, _phone_fault, _settings_fault, _head_fault, _scorer_fault
    for find_fault in checks:
        if fault := find_fault(model):
            raise InputError(fault, "mend the model, or make it again", path)


def missing_phones(lexicon: Lexicon, known: Collection[str]) -> str:
    """Return, for a message, the lexicon's phones that are not `known`, each with a word that uses it, or ""."""
    if not (missing := set(lexicon.phones).difference(known)):
        return ""
    words = {
        p: word for word, ways in lexicon.entries.items() for way in ways for p in missing.intersection(way.phones)
    }
    return some_of(f"{phone} (in {words[phone]})" for phone in sorted(missing))


def _dimension_fault(model: Model) -> str | None:
    given, wanted = model.front_end.dimension, model.mixtures.dimension
    if (projection := model.projection) is not None:
        if not (0 <= projection.before <= MAX_SPLICE and 0 <= projection.after <= MAX_SPLICE):
            return f"the projection must look from 0 to {MAX_SPLICE} frames each way"
        shape = (wanted, given * (projection.before + 1 + projection.after))
        if projection.matrix.shape != shape:
            return f"the projection's shape is {projection.matrix.shape}, but the front end and states need {shape}"
        if not np.isfinite(projection.matrix).all():
            return "the projection holds a number that is not finite"
    elif given != wanted:
        return f"the front end gives {given} values a frame, but the states have {wanted}"
    floor = model.variance_floor
    if floor.shape != (wanted,) or not (np.isfinite(floor) & (floor >= 0)).all():
        return f"the variance floor is not {wanted} numbers of at least 0"
    return None


def _state_fault(model: Model) -> str | None:
    mixtures = model.mixtures
    faults = {
        "a mean that is not finite or is too large": ~(np.abs(mixtures.means) <= MAX_MEAN),
        "a variance that is not positive and finite": ~(mixtures.variances >= MIN_VARIANCE)
        | np.isinf(mixtures.variances),
        "a weight outside 0 to 1": ~((mixtures.weights >= 0) & (mixtures.weights <= 1.001)),
        "a count that is negative or not finite": ~(np.isfinite(mixtures.counts) & (mixtures.counts >= 0)),
    }
    for fault, where in faults.items():
        if where.any():
            return f"state s{mixtures.state_of[np.nonzero(where)[0][0]]} has {fault}"
    totals = np.bincount(mixtures.state_of, mixtures.weights, len(mixtures))
    return None if totals.all() else f"state s{totals.argmin()} has no density with any weight"


def _tree_fault(model: Model) -> str | None:
    questions, nodes = model.trees.questions, model.trees.nodes
    for question in questions:
        if abs(question.position) > MAX_WIDTH:
            return f"question {question.name} looks more than {MAX_WIDTH} phones away"
    references = range(-len(model.mixtures), len(nodes))
    for index, node in enumerate(nodes):
        if not (0 <= node.question < len(questions) and node.yes in references and node.no in references):
            return f"tree node n{index} refers to a question, node or state that does not exist"
    for phone in model.phones:
        if not all(root in references for root in phone.roots):
            return f"phone {phone.name} refers to a tree node or state that does not exist"
    steps = [child - index for index, node in enumerate(nodes) for child in (node.yes, node.no) if child >= 0]
    if not steps or min(steps) > 0 or max(steps) < 0:  # parents all come first, or all last
        return None
    try:
        TopologicalSorter({i: [r for r in (n.yes, n.no) if r >= 0] for i, n in enumerate(nodes)}).prepare()
    except CycleError as cycle:
        return f"tree node n{cycle.args[1][0]} is its own descendant"
    return None


def _phone_fault(model: Model) -> str | None:
    for name, count in Counter(phone.name for phone in model.phones).items():
        if count > 1:
            return f"phone {name} is listed {count} times"
    for phone in model.phones:
        if fault := _transition_fault(phone):
            return f"the transitions of phone {phone.name} {fault}"
    return None


def _transition_fault(phone: Phone) -> str | None:
    matrix, size = phone.transitions, len(phone.roots) + 2
    if size < 3 or matrix.shape != (size, size):
        return f"do not fit its {len(phone.roots)} states"
    if not (matrix.min() >= 0 and matrix.max() <= 1.001):
        return "are not all probabilities"
    if matrix[:, 0].any():
        return "lead back to its entry state"
    reached, pending = {0}, [0]
    while pending:
        for state in set(matrix[pending.pop()].nonzero()[0].tolist()) - reached:
            reached.add(state)
            pending.append(state)
    return None if size - 1 in reached else "never reach its last state"


def _settings_fault(model: Model) -> str | None:
    settings = model.settings
    if settings.silence not in model.phone_index:
        return f"the silence phone {settings.silence} is not among the phones"
    for name, value in vars(settings).items():
        if isinstance(value, float) and not math.isfinite(value):
            return f"the setting {name} is not finite"
        if name.endswith("_probability") and not 0 <= value <= 1:
            return f"the setting {name} is outside 0 to 1"
    return None


def _head_fault(model: Model) -> str | None:
    encoding = model.front_end.encoding
    for kind, head in model.heads.items():
        config, outputs, name = head.config, len(head.units.names), f"the CTC head on {kind}"
        if encoding is None or encoding.encoder_projection is None or model.projection is None:
            return f"{name} has no encoder under it"
        if min(config.stride, config.taps % 2, min(config.dilations, default=0)) < 1 or config.reach > MAX_SPLICE:
            return f"{name} has an impossible config"
        shapes = ({key: values.shape for key, values in weights.items()} for weights in head.networks)
        if not head.networks or any(found != config.shapes(encoding.width, outputs) for found in shapes):
            return f"the weights of {name} do not fit its config, its units or the encoder"
        if not all(2 <= column < outputs for columns in head.phone_units.values() for column in columns):
            return f"{name} maps a phone to a unit that it lacks"
        if kind == "characters" and not (model.letter_ngram and head.units == Units.of(model.letter_ngram.vocabulary)):
            return f"{name} does not fit letters.arpa"
    return None


def _scorer_fault(model: Model) -> str | None:
    for task, scorer in model.scorers.items():
        if scorer.head not in model.heads:
            return f"the scorer for {task} names a CTC head on {scorer.head}, which the model lacks"
        numbers = [value for value in vars(scorer).values() if isinstance(value, float)]
        if not all(abs(value) < 80 for value in numbers) or (isinstance(scorer, CtcScorer) and scorer.lm_weight <= 0):
            return f"the scorer for {task} has a number that is too large, or an lm_weight that is not positive"
    return None
