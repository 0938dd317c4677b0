"""Word networks from HTK's grammars and lattices, and back."""

from pathlib import Path

from asrport.errors import InputError
from asrport.formats.arpa import END, START, is_arpa
from asrport.formats.htk.ebnf import Expression, Operator, parse_ebnf
from asrport.formats.htk.slf import NULL, Link, Slf, format_slf, is_slf, parse_slf
from asrport.formats.output import write_text
from asrport.formats.text import read_text
from asrport.lm.compact import compact
from asrport.lm.network import WordArc, WordNetwork

UNSPOKEN = frozenset({NULL, START, END, "!ENTER", "!EXIT", "SENT-START", "SENT-END", "!SENT_START", "!SENT_END"})
"""HTK's users mark the silence round a sentence with these words. Our decoder allows it without being told."""


def read_grammar(path: Path) -> WordNetwork:
    """Read an EBNF grammar or an SLF network, told apart by content."""
    return parse_grammar(read_text(path), path)


def parse_grammar(text: str, path: Path) -> WordNetwork:
    """Return the compacted network of EBNF or SLF text. `path` names it in errors."""
    if text.lstrip().startswith(("#JSGF", "#ABNF", "<?xml")):
        raise InputError("is a JSGF or SRGS grammar", "rewrite it in HTK's notation: $x = a | b; ( $x [ c ] )", path)
    if is_arpa(text.encode(), path):
        raise InputError("is an n-gram model, not a grammar", "give it with --lm", path)
    network = _from_slf(parse_slf(text, path)) if is_slf(text) else _from_expression(parse_ebnf(text, path))
    try:
        return compact(network)
    except InputError as error:
        raise InputError(error.cause, error.remedy, path) from None


def write_network(path: Path | None, network: WordNetwork) -> None:
    """Write SLF with the words on nodes, which is the only kind that HVite loads."""
    start, end = network.node_count, network.node_count + 1
    words: list[str | None] = [None] * (network.node_count + 2)
    links = [Link(start, 0, None, 0.0), *(Link(node, end, None, weight) for node, weight in network.finals.items())]
    for source, target, word, weight in network.arcs:
        if word is None:
            links.append(Link(source, target, None, weight))
        else:
            links += [Link(source, len(words), None, weight), Link(len(words), target, None, 0.0)]
            words.append(word)
    write_text(path, format_slf(Slf(words, links, start, end)))


def _arc(source: int, target: int, word: str | None, weight: float = 0.0) -> WordArc:
    return WordArc(source, target, None if word in UNSPOKEN else word, weight)


def _from_slf(slf: Slf) -> WordNetwork:
    """Return the file's network, in which node n becomes an arc from 2n + 1 to 2n + 2 that carries its word."""
    arcs = [WordArc(0, 2 * slf.start + 1, None)]
    arcs += [_arc(2 * node + 1, 2 * node + 2, word) for node, word in enumerate(slf.node_words)]
    arcs += [_arc(2 * link.source + 2, 2 * link.target + 1, link.word, link.log_probability) for link in slf.links]
    return WordNetwork(2 * len(slf.node_words) + 1, arcs, {2 * slf.end + 2: 0.0})


def _from_expression(sentence: Expression) -> WordNetwork:
    """Return the network of an EBNF expression.

    No part leads back into its source or on from its target, so alternatives can share both.
    """
    arcs, node_count = [], 2
    pending = [(sentence, 0, 1)]
    while pending:
        expression, source, target = pending.pop()
        if isinstance(expression, str):
            arcs.append(_arc(source, target, expression))
            continue
        if expression.operator in (Operator.OPTIONAL, Operator.ZERO_OR_MORE):
            arcs.append(WordArc(source, target, None))
        if expression.operator in (Operator.ZERO_OR_MORE, Operator.ONE_OR_MORE):
            first, last = node_count, node_count + 1
            arcs += [WordArc(source, first, None), WordArc(last, first, None), WordArc(last, target, None)]
            source, target, node_count = first, last, node_count + 2
        if expression.operator is Operator.SEQUENCE:
            joints = range(node_count, node_count + len(expression.parts) - 1)
            pending += zip(expression.parts, [source, *joints], [*joints, target], strict=True)
            node_count = joints.stop
        else:
            pending += [(part, source, target) for part in reversed(expression.parts)]
    return WordNetwork(node_count, arcs, {1: 0.0})
