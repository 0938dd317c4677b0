import itertools
import math
import random
import re
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest

from asrport.errors import InputError
from asrport.lm.blocks import block_chain
from asrport.lm.compact import compact
from asrport.lm.grammar import parse_grammar, read_grammar, write_network
from asrport.lm.network import WordArc, WordNetwork
from asrport.lm.perplexity import NetworkScorer, measure_perplexity

SENTENCES = ["".join(words) for length in range(5) for words in itertools.product("ab", repeat=length)]
SLF = """# a choice
VERSION=1.1 UTTERANCE="two words" base=10
NODES=3 LINKS=3
I=2 t=0.0 WORD=!ENTER
I=0
I=1 W=\\304\\215aj
J=0 START=2 END=0 WORD='em a=-90 language=-1
J=1 S=2 E=0 W="a" l=-2 # rare
J=2 S=0 E=1
"""
EBNF = "/* a\ncomment */ $x = a | b\\/c%out ;\n$y = [ $x ] < d >;\n( SENT-START { $y } e SENT-END )\n"


def parsed(text):
    return parse_grammar(text, Path("g"))


def best_score(network, sentence):
    """By relaxation, which does not mind cycles."""
    best = np.full((len(sentence) + 1, network.node_count), -np.inf)
    best[0, 0] = 0
    for position in range(len(sentence) + 1):
        for source, target, word, weight in list(network.arcs) * network.node_count:
            if word is None:
                best[position, target] = max(best[position, target], best[position, source] + weight)
            elif position and word == sentence[position - 1]:
                best[position, target] = max(best[position, target], best[position - 1, source] + weight)
    return max(best[-1, node] + weight for node, weight in network.finals.items())


def random_expression(chance, depth):
    """A grammar and the same as a regular expression."""
    if depth == 0:
        return (chance.choice("ab"),) * 2
    (left, first), (right, second) = (random_expression(chance, chance.randrange(depth)) for _ in range(2))
    return chance.choice(
        [
            (f"({left} {right})", f"({first}{second})"),
            (f"({left}|{right})", f"({first}|{second})"),
            (f"[{left}]", f"({first})?"),
            (f"{{{left}}}", f"({first})*"),
            (f"< {left} >", f"({first})+"),
        ]
    )


def same_language(first, second):
    """Walk both subset automata in step."""

    def closed(network, nodes):
        while more := {arc.target for arc in network.arcs if arc.source in nodes and arc.word is None} - nodes:
            nodes |= more
        return frozenset(nodes)

    def after(network, nodes, word):
        return closed(network, {arc.target for arc in network.arcs if arc.source in nodes and arc.word == word})

    pairs = [(closed(first, {0}), closed(second, {0}))]
    for here, there in pairs:
        words = {arc.word for arc in [*first.arcs, *second.arcs] if arc.word}
        pairs += {(after(first, here, word), after(second, there, word)) for word in words} - set(pairs)
    return all(here.isdisjoint(first.finals) == there.isdisjoint(second.finals) for here, there in pairs)


def test_a_grammar_accepts_what_its_regular_expression_does():
    chance = random.Random(0)
    for _ in range(200):
        grammar, pattern = random_expression(chance, 6)
        scorer = NetworkScorer(parsed(f"({grammar})"))
        accepted = [sentence for sentence in SENTENCES if scorer.log_probability(sentence) > -math.inf]
        assert accepted == [sentence for sentence in SENTENCES if re.fullmatch(pattern, sentence)], grammar


def test_compacting_and_writing_keep_best_scores_and_leave_no_wordless_cycle(tmp_path):
    chance = random.Random(1)
    for _ in range(60):
        arcs = [WordArc(0, 1, "a", -1.0)] + [
            WordArc(*chance.choices(range(6), k=2), chance.choice(["a", "b", None, None]), chance.choice([0, 0, -1.5]))
            for _ in range(chance.randrange(14))
        ]
        network = WordNetwork(6, arcs, {1: 0.0, chance.randrange(6): -0.5})
        small = compact(network)
        jumps = {node: [a.target for a in small.arcs if a.source == node and not a.word] for node in range(12)}
        TopologicalSorter(jumps).prepare()
        assert sum(bool(arc.word) for arc in small.arcs) <= sum(bool(arc.word) for arc in arcs)
        write_network(tmp_path / "net", small)
        again = read_grammar(tmp_path / "net")
        for sentence in SENTENCES[:15]:
            expected = pytest.approx(best_score(network, sentence))
            assert best_score(small, sentence) == expected
            assert best_score(again, sentence) == expected
            assert NetworkScorer(small).log_probability(sentence) == expected


def test_a_loop_of_words_on_nodes_becomes_one_bundle_of_arcs():
    links = [link for word in range(3, 23) for link in [(0, word), (1, word), (word, 1)]] + [(1, 2)]
    lines = ["N=23 L=61", *(f"I={node} W={f'w{node}' if node > 2 else '!NULL'}" for node in range(23))]
    network = parsed("\n".join(lines + [f"J={j} S={source} E={target}" for j, (source, target) in enumerate(links)]))
    assert sorted(arc[:2] for arc in network.arcs) == [(0, 1)] * 20 + [(1, 0)]


@pytest.mark.parametrize(
    ("text", "probabilities"),
    [
        (SLF, [0.1, 0.01]),
        (SLF.replace("base=10", ""), [math.exp(-1), math.exp(-2)]),
        (SLF.replace("base=10", "base=0").replace("=-", "=0."), [0.1, 0.2]),
    ],
)
def test_lattice_words_and_scores(text, probabilities):
    scorer = NetworkScorer(parsed(text))
    assert np.exp([scorer.log_probability([word, "čaj"]) for word in ("'em", "a")]) == pytest.approx(probabilities)


def test_comments_escapes_variables_and_sentence_marks():
    assert same_language(parsed(EBNF), parsed("( { d | a d | b\\/c d } e )"))
    assert not same_language(parsed(EBNF), parsed("( { d | a d } e )"))


@pytest.mark.parametrize(
    ("grammar", "network"),
    [("htk-golden/grammar", "htk-golden/network.slf"), ("hparse_grammar/pizza/gram", "slf/pizza/wdnet")],
)
def test_a_grammar_and_hparses_network_accept_the_same_language(shared, grammar, network):
    ours, theirs = read_grammar(shared / "formats" / grammar), read_grammar(shared / "formats" / network)
    assert same_language(ours, theirs)
    assert len(ours.arcs) == len(theirs.arcs)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected a definition"),
        ("( a\n[ b )", r"g:2: expected \] to close the \[ of line 2"),
        ("$x = a $x; ($x)", r"\$x is not defined"),
        ("$x = a; $x = b; ($x)", "defined already"),
        ("( a | )", "expected a word"),
        ("( a ) b", "nothing after the sentence"),
        ("( a /* b )", "never ends"),
        ("( << a >> )", "context-dependent"),
        ("( SENT-START )", "g: no words"),
        ("#JSGF V1.0;", "JSGF"),
        ("\\data\\\nngram 1=1", "--lm"),
        ("(" * 5000, "nested more than 100"),
        ("$v0 = a;" + "".join(f"$v{n + 1} = $v{n} $v{n};" for n in range(60)) + "($v60)", "expands to more than"),
        (SLF.replace("NODES=3", "NODES=4000000"), "promises 4000000 nodes"),
        (SLF.replace("NODES=3", "NODES=" + "9" * 5000), "below 5,000,000"),
        (SLF.replace("E=1", "E=3"), "g:9: E= must be a whole number below 3"),
        (SLF.replace("I=0", "I=2"), "defined twice"),
        (SLF.replace("l=-2", "l=nan"), "must be a number"),
        (SLF.replace("S=0 E=1", "S=1 E=0"), "exactly one node"),
        ("SUBLAT=digits\n" + SLF, "sub-lattices"),
        (SLF.replace("LINKS=3", "LINKS=4") + "J=3 S=0 E=0 l=1", "probability above one"),
        (SLF + SLF, "second network"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


@pytest.mark.parametrize("sample", [SLF, EBNF], ids=["slf", "ebnf"])
def test_a_damaged_file_is_refused_or_gives_a_sound_network(sample):
    chance = random.Random(2)
    for _ in range(1000):
        at, inserted = chance.randrange(len(sample)), "".join(chance.choices(sample, k=chance.randint(0, 2)))
        try:
            network = parsed(sample[:at] + inserted + sample[at + chance.randint(0, 3) :])
        except InputError:
            continue
        assert network.finals
        assert all(max(arc[:2]) < network.node_count and math.isfinite(arc.log_probability) for arc in network.arcs)


def test_without_scores_all_next_words_are_alike():
    result = measure_perplexity(parsed("( (a | b | c) [d] | a d )"), [["a", "d"], ["b"], ["d"], ["x"]])
    assert (result.unaccepted_sentences, result.unknown_words, result.scored) == (2, 1, 5)
    assert result.perplexity == pytest.approx(36 ** (1 / 5))


def test_blocks_are_optional_and_weighted_by_frequency():
    scorer = NetworkScorer(block_chain([[("hi",), ("ana",)], [("hi", "there"), ("ana",)], [("hi",), ("bo",)]]))
    for greeting, first in {"hi": 2 / 4, "hi there": 1 / 4, "": 1 / 4}.items():
        for name, second in {"ana": 2 / 4, "bo": 1 / 4, "": 1 / 4}.items():
            assert math.exp(scorer.log_probability(f"{greeting} {name}".split())) == pytest.approx(first * second)
    assert scorer.log_probability(["ana", "hi"]) == -math.inf
