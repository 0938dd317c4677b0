"""Small random models with every feature of the model type, and ways to compare models."""

import dataclasses
import itertools

import numpy as np

from asrport.frontend.front_end import DEFAULT_FRONT_END
from asrport.model.acoustic import Model, Phone, SearchSettings
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.projection import Projection
from asrport.model.hmm.topology import left_to_right
from asrport.model.hmm.trees import Node, Question, Trees
from asrport.phonetics.lexicon import Lexicon, Pronunciation

SYMBOLS = ("sil", "a", "tʃ", "3", "a:", "'i", "n-", "*+")


def random_model(seed=0, symbols=SYMBOLS, positions=(-1, 0, 1), depth=3, dimension=3, most_densities=3):
    """The first symbol is silence and has no trees. The others share three, which ask about these positions."""
    rng = np.random.default_rng(seed)
    questions = tuple(
        Question(f"class {index}", position, frozenset(rng.choice(symbols, len(symbols) // 2, replace=False).tolist()))
        for index, position in enumerate(positions * 4)
    )
    nodes, leaves = [], itertools.count(3)

    def grow(levels):
        if not levels:
            return ~next(leaves)
        nodes.append(Node(int(rng.integers(len(questions))), grow(levels - 1), grow(levels - 1)))
        return len(nodes) - 1

    shared = tuple(grow(depth) for _ in range(3))
    sizes = rng.integers(1, most_densities + 1, next(leaves))
    shape = sizes.sum(), dimension
    phones = tuple(
        Phone(
            name=symbol,
            ipa=symbol if symbol in ("a", "tʃ") else "",
            roots=shared if index else (~0, ~1, ~2),
            transitions=left_to_right([rng.uniform(0.3, 0.7)] * 3),
            language="xx" * (index % 2),
            source="b (yy)" * (index == 1),
            frames=100 * index,
        )
        for index, symbol in enumerate(symbols)
    )
    words = {
        f"wö{index}": (Pronunciation(tuple(rng.choice(symbols[1:], 1 + index % 4).tolist())),) for index in range(8)
    }
    words["'tis"] = (Pronunciation(symbols[1:3], 0.75, "it's"), Pronunciation(symbols[2:], 0.25, "it's"))
    return Model(
        front_end=DEFAULT_FRONT_END,
        projection=Projection(rng.normal(size=(dimension, 4 * DEFAULT_FRONT_END.dimension)).astype(np.float32), 2, 1),
        phones=phones,
        trees=Trees(questions, tuple(nodes)),
        mixtures=Mixtures.of(
            sizes,
            rng.uniform(0.2, 1, shape[0]),
            rng.normal(0, 3, shape),
            rng.uniform(0.5, 2, shape),
            rng.uniform(0, 99, shape[0]),
        ),
        variance_floor=np.full(dimension, 0.01, np.float32),
        lexicon=Lexicon(words, {phone.name: phone.ipa for phone in phones if phone.ipa}),
        settings=SearchSettings(silence=symbols[0], lm_weight=7.5),
        history=('made "at random"\nin C:\\tests\x7f', "ünd so on"),
    )


def plain(value):
    """Nested dataclasses and arrays as values that `==` compares exactly."""
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def states_in_context(model, left, name, right):
    """The mixtures of a triphone, by walking the trees."""
    states = []
    for reference in model.phones[model.phone_index[name]].roots:
        while reference >= 0:
            node = model.trees.nodes[reference]
            question = model.trees.questions[node.question]
            reference = node.yes if (left, name, right)[1 + question.position] in question.phones else node.no
        states.append(~reference)
    return states
