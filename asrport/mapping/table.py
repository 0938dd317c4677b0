"""A phone mapping as a table that a person can read, edit and pass back."""

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from asrport.errors import InputError, log, some_of
from asrport.formats.output_rule import OutputKind, starting_with
from asrport.formats.table import cell_text, format_tsv
from asrport.formats.text import numbered_lines, read_text
from asrport.mapping.choices import PhoneChoice, PhoneMapping, SourceState, whole_phones
from asrport.model.acoustic import Model

_HEADER = ("phone", "source", "note")
_STATE = re.compile(r"(?P<phone>.+)#(?P<position>[0-9]{1,2})(?:\*(?P<weight>[0-9]*\.?[0-9]+))?")
_JOINT = re.compile(r"(?<=[0-9])\+")
_MOST_STATES = 16

MAPPING_TABLE = OutputKind("a phone mapping", starting_with(b"phone\tsource"))


def format_choice(choice: PhoneChoice) -> str:
    """Return `o ʊ` for whole phones, `a#1 a#2 e#3` for states, or `a#1*0.7+e#1*0.3` for a mixture of states."""
    if choice.sequence:
        return " ".join(choice.sequence)
    return " ".join(
        "+".join(
            f"{one.phone}#{one.position + 1}" + f"*{max(one.weight, 0.001):.3f}" * (len(state) > 1) for one in state
        )
        for state in choice.states
    )


def format_mapping(mapping: PhoneMapping, unmapped: Sequence[str] = ()) -> str:
    """Return the table as TSV, a row for each phone. An unmapped one's source is left for the user to fill in."""
    rows = [(name, format_choice(choice), choice.note) for name, choice in mapping.items()]
    rows += [(name, "", "its sound is unknown: name a source, or give speech that has it") for name in unmapped]
    return format_tsv([_HEADER, *sorted(rows)])


def read_mapping(path: Path, source: Model, phones: tuple[str, ...]) -> PhoneMapping:
    """Read the rows for these phones. A table may leave phones out, and a row may leave its source empty."""
    mapping: PhoneMapping = {}
    unused = []
    for number, name, written in _rows(path, phones):
        if name not in phones:
            unused += [name] if name and not name.startswith("#") else []
        elif name in mapping:
            raise InputError(f"maps {name} a second time", "keep one row for each phone", path, number)
        elif written:
            try:
                mapping[name] = _choice(written.split(), source)
            except ValueError as error:
                raise InputError(str(error), "`asrport info --phones` lists a model's phones", path, number) from None
    if not mapping:
        raise InputError("maps none of the lexicon's phones", "write a phone, a tab and its source on each line", path)
    if unused:
        log.warning("%s: not phones of the lexicon: %s", path, some_of(unused))
    return mapping


def _rows(path: Path, phones: tuple[str, ...]) -> Iterator[tuple[int, str, str]]:
    """Yield each line's number, phone and source. These are the first two cells, unless a header says otherwise."""
    columns = [0, 1]
    for number, line in numbered_lines(read_text(path).replace("\n\t", '\n""\t')):  # keeps an empty first cell
        cells = _cells(line, phones)
        titles = [cell.lower() for cell in cells]
        if all(title in titles for title in _HEADER[:2]):
            columns = [titles.index(title) for title in _HEADER[:2]]
        else:
            name, written = (cells[column] if column < len(cells) else "" for column in columns)
            yield number, name, written


def _cells(line: str, phones: tuple[str, ...]) -> list[str]:
    """Split a line into cells. Commas, semicolons and quotation marks can also be phones, or parts of one."""
    if "\t" in line:
        cells = line.split("\t")
    elif (first := line.split()[0]) in phones:
        cells = [first, *re.split(" {2,}", line.removeprefix(first).strip())]
    else:
        cells = line.split(next(iter(re.findall("[;,]", line[1:])), None))
    return [cell if cell in phones else cell_text(cell).strip() for cell in map(str.strip, cells)]


def _choice(words: list[str], source: Model) -> PhoneChoice:
    note = "from the table"
    if all(word in source.phone_index for word in words):
        choice = whole_phones(source, words, note)
    else:
        choice = PhoneChoice(tuple(_state(word, source) for word in words), (), note)
    if len(choice.states) > _MOST_STATES:
        raise ValueError(f"a phone can have at most {_MOST_STATES} states")
    return choice


def _state(word: str, source: Model) -> tuple[SourceState, ...]:
    sources = []
    for part in _JOINT.split(word):
        match = _STATE.fullmatch(part)
        name = match["phone"] if match else part
        if name not in source.phone_index:
            raise ValueError(f"the source model has no phone {name}")
        if not match or not 1 <= int(match["position"]) <= len(source.phones[source.phone_index[name]].roots):
            raise ValueError(f"{part} is not a state, such as {name}#1; a row has either whole phones or states")
        weight = float(match["weight"] or 1)
        if not 0 < weight < math.inf:
            raise ValueError(f"the weight in {part} must be above 0")
        sources.append(SourceState(name, int(match["position"]) - 1, weight))
    return tuple(sorted(sources, key=lambda one: -one.weight))
