"""Lattices to and from HTK's Standard Lattice Format, and folders of them."""

from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asrport._native import paths
from asrport.arrays import Ints, Longs
from asrport.corpus.naming import safe_file_name
from asrport.errors import InputError
from asrport.formats.file_names import as_text, made_unique, output_path
from asrport.formats.htk.slf import MAX_SCORE, Link, Slf, format_slf, is_slf, parse_slf
from asrport.formats.output import new_folder, write_chunks
from asrport.formats.output_rule import OutputKind
from asrport.formats.receipts import FILE_MANAGER_FILES
from asrport.formats.staging import folder_content
from asrport.formats.text import read_text
from asrport.lm.grammar import UNSPOKEN
from asrport.search.lattice import NO_WORD, Lattice

_START, _END = "!SENT_START", "!SENT_END"  # the names that HLRescore expects
_SUFFIXES = (".lat", ".slf", ".lat.gz", ".slf.gz")
_OUR_HEADER = b"VERSION=1.0\nasrport=1\n"


class NamedLattice(NamedTuple):
    """An utterance's lattice, and its place in the corpus if we wrote it."""

    id: str
    position: int
    lattice: Lattice


def _is_ours(path: Path) -> bool:
    if path.suffix != ".lat" or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_OUR_HEADER)) == _OUR_HEADER


def _others(folder: Path) -> list[str]:
    return [file.name for file in folder_content(folder) if not (_is_ours(file) or file.name in FILE_MANAGER_FILES)]


LATTICES = OutputKind("a folder of lattices", lambda path: any(map(_is_ours, path.iterdir())), True, extras=_others)


def write_lattices(folder: Path, lattices: Sequence[tuple[str, Lattice]]) -> None:
    """Write a folder with the file `ID.lat` for each (id, lattice) pair."""
    names = made_unique([safe_file_name(name) for name, _ in lattices])
    with new_folder(folder, LATTICES) as partial:
        for position, (name, lattice) in enumerate(lattices):
            units = "letters" if lattice.spells else "words"
            header = {"asrport": "1", "UTTERANCE": name, "position": str(position), "units": units}
            text = format_slf(to_slf(lattice)._replace(header=header))
            write_chunks(
                output_path(partial, names[position], ".lat"),
                [text.encode("utf-8", "surrogateescape")],
                one_of_many=True,
            )


def lattice_paths(sources: Iterable[Path]) -> list[Path]:
    """Return the given files, and the lattices anywhere in the given folders."""
    files = []
    for source in sources:
        inside = (file for file in sorted(source.rglob("[!.]*")) if file.name.lower().endswith(_SUFFIXES))
        if not (lattices := list(inside) if source.is_dir() else [source]):
            raise InputError("holds no .lat or .slf file", "give the folder that `decode --lattices` wrote", source)
        files += lattices
    return list(dict.fromkeys(files))


def read_lattice(path: Path) -> NamedLattice:
    """Read an SLF file. Another program's lattice is named after its file, as in HTK."""
    if not is_slf(text := read_text(path)):
        raise InputError("is not a lattice in SLF", "give what `decode --lattices` or `HVite -z` wrote", path)
    slf = parse_slf(text, path)
    ours = slf.header if "asrport" in slf.header else {}
    if ours.get("asrport", "1") != "1":
        raise InputError("was written by a later asrport", "upgrade asrport to read it", path)
    name = ours.get("UTTERANCE") or "_".join(as_text(Path(path.name.removesuffix(".gz")).stem).split())
    position = ours.get("position", "")[:18]
    return NamedLattice(name, int(position) if position.isdecimal() else 0, from_slf(slf, path))


def from_slf(slf: Slf, path: Path) -> Lattice:
    """Return the lattice of a file with words on links or on the nodes where they end. `path` names it in errors."""
    count = len(slf.node_words)
    links = [Link(-1, slf.start, None, 0.0), *slf.links, Link(slf.end, count, _END, 0.0)]
    names = [link.word or slf.node_words[link.target] for link in links]
    words = {
        word: number
        for number, word in enumerate(word for word in dict.fromkeys(names) if word and word not in UNSPOKEN)
    }
    source, target, _, language, acoustic, _ = zip(*links, strict=True)
    ends = np.array([source, target], np.int32) + 1
    order = np.arange(count + 2) if (ends[0] < ends[1]).all() else _in_order(count, ends, path)
    times = np.array([slf.times[slf.start], *slf.times, slf.times[slf.end]])[order]
    word = np.array([words.get(name or "", NO_WORD) for name in names], np.int32)
    scores = np.nan_to_num([acoustic, language], nan=-MAX_SCORE).clip(-MAX_SCORE, MAX_SCORE)
    outputs = {link.word: link.output for link in links if link.word and link.output is not None}
    spells = slf.header.get("units") == "letters"
    lattice = Lattice(
        tuple(words),
        times,
        ends[0],
        ends[1],
        word,
        scores[0],
        scores[1],
        slf.lm_weight,
        slf.word_penalty,
        spells,
        outputs,
    )
    lattice = lattice.rebuilt(times, np.arange(len(links)), *np.argsort(order)[ends])
    if not np.isfinite(paths.forward_backward(lattice, lattice.scores, summed=False)[0][-1]):
        raise InputError("no path leads from its start to its end", "check its links", path)
    return lattice.pruned()


def _in_order(count: int, ends: Ints, path: Path) -> Longs:
    """Return the nodes so that links lead to later ones. The two that were added stay first and last."""
    sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(1, count + 1), ()))
    for source, target in ends.T[1:-1].tolist():
        sorter.add(target, source)
    try:
        return np.array([0, *sorter.static_order(), count + 1])
    except CycleError:
        raise InputError(
            "has a loop, so it is a word network and no lattice", "give it to `decode --grammar`", path
        ) from None


def to_slf(lattice: Lattice) -> Slf:
    """Return the lattice in the form that HTK's programs need.

    All the links into a node have one word. A pause is part of the word before it, since HLRescore loses the language
    model's history at a link without a word.
    """
    names = [*lattice.words, _START, _END]
    word = np.append(len(names) - 2, np.where(lattice.target == len(lattice.times) - 1, len(names) - 1, lattice.word))
    source, target = np.append(0, lattice.source + 1), np.append(1, lattice.target + 1)
    scores = np.vstack([(0, 0), np.column_stack([lattice.language, lattice.acoustic])])
    pauses, spoken = np.flatnonzero(word == NO_WORD), np.flatnonzero(word != NO_WORD)
    parts = [(spoken, target[spoken], scores[spoken])]  # links, where they end after some pauses, and their scores
    while len(parts[-1][0]):
        links, ends, totals = parts[-1]
        before, after = _equal_pairs(ends, source[pauses])
        parts.append((links[before], target[pauses[after]], totals[before] + scores[pauses[after]]))
    links, ends, totals = map(np.concatenate, zip(*parts, strict=True))
    useful = np.isin(ends, source[spoken]) | (ends == len(lattice.times))
    links, ends, totals = links[useful], ends[useful], totals[useful]
    keys, targets = np.unique(ends * len(names) + word[links], return_inverse=True)
    nodes = np.append(0, keys // len(names))
    copies, sources = _equal_pairs(source[links], nodes)
    order = np.lexsort((sources, targets[copies]))
    copies, sources = copies[order], sources[order]
    spelt = [names[index] for index in word[links[copies]].tolist()]
    columns = (
        sources.tolist(),
        (targets[copies] + 1).tolist(),
        spelt,
        *totals[copies].T.tolist(),
        map(lattice.outputs.get, spelt),
    )
    times = np.append(lattice.times[0], lattice.times)[nodes].tolist()
    return Slf(
        [None] * len(nodes),
        list(map(Link, *columns)),
        0,
        len(nodes) - 1,
        times,
        lattice.lm_weight,
        lattice.word_penalty,
    )


def _equal_pairs(values: Longs, ordered: Longs) -> tuple[Longs, Longs]:
    """Return the indices i and j of every pair with `values[i] == ordered[j]`. The second array is sorted."""
    low, high = np.searchsorted(ordered, values), np.searchsorted(ordered, values, "right")
    first = np.repeat(np.arange(len(values)), high - low)
    return first, np.arange(len(first)) + (high - np.cumsum(high - low))[first]
