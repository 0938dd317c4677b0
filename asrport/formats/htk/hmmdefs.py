"""Reading HTK's model definitions: text or binary, in one file or many, with their macros."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from asrport._native.numbers import scan_mixture
from asrport.arrays import Floats
from asrport.errors import InputError
from asrport.formats.htk.tokens import END, Tokens
from asrport.formats.text import read_bytes

MAX_DIMENSION = 4096
MAX_VALUES = 1 << 28
"""The limit on means and variances. Macros and tied mixtures let a small file stand for a large model."""

T = TypeVar("T")

_KIND = re.compile(r"<((?:WAVEFORM|LPC|LPREFC|LPCEPSTRA|LPDELCEP|IREFC|MFCC|FBANK|MELSPEC|USER|PLP)(?:_\w)*)>")
_IGNORED_OPTIONS = {"<DIAGC>", "<NULLD>", "<POISSOND>", "<GAMMAD>", "<RELD>", "<GEND>"}
_UNSUPPORTED = {
    **dict.fromkeys(("<FULLC>", "<INVCOVAR>", "<LLTC>", "<LLTCOVAR>", "~i", "~c"), "full covariances"),
    **dict.fromkeys(("<DPROB>", "<DISCRETE>", "<DISCRETE_V>"), "discrete output probabilities"),
    **dict.fromkeys(("<PARENTXFORM>", "<PROJSIZE>"), "semi-tied or HLDA transforms of the model"),
    "<XFORMC>": "transformed covariances",
    "<INVDIAGC>": "inverse variances",
    "<MSDINFO>": "the multi-space distributions of HTS",
    "<USE>": "the macro files of HTK 1",
    "~l": "neural network layers",
    "~n": "neural networks",
}
_NEXT_DEFINITION = re.compile(rb'~[hostmuvj]\s*["<:]|\Z')


class Hmm(NamedTuple):
    """One HMM. `states` index `HmmSet.states`, and `transitions` includes the entry and exit states."""

    states: tuple[int, ...]
    transitions: Floats


class InputTransform(NamedTuple):
    """A linear transform (`~j`) of features of `kind`, applied before their deltas are added if `before_deltas`."""

    kind: str
    matrix: Floats
    before_deltas: bool = False


@dataclass
class HmmSet:
    """A set of HMMs and their macros.

    Each of `states` is a diagonal GMM shaped (Gaussians, 1 + 2 * dimension): weight, mean and variance.
    """

    kind: str = ""
    dimension: int = 0
    states: list[Floats] = field(default_factory=list)
    named_states: dict[str, int] = field(default_factory=dict)
    named_transitions: dict[str, Floats] = field(default_factory=dict)
    hmms: dict[str, Hmm] = field(default_factory=dict)
    variance_floor: Floats | None = None
    input_transform: InputTransform | None = None


def read_hmmdefs(paths: Iterable[Path]) -> HmmSet:
    """Read model definition files in order, as HTK reads its `-H` options."""
    return parse_hmmdefs(map(_open, paths))


def _open(path: Path) -> Tokens:
    data = read_bytes(path)
    if data.startswith(b"JBINHMM"):
        raise InputError("is a binary model of Julius", "give the hmmdefs that mkbinhmm made it from", path)
    return Tokens(data, path)


def parse_hmmdefs(files: Iterable[Tokens]) -> HmmSet:
    """Parse files in order into one HMM set. A file may use the macros of earlier ones."""
    parser = _Parser()
    for tokens in files:
        parser.read(tokens)
    return parser.result


def read_input_transform(path: Path) -> InputTransform:
    """Read a file of one `~j` macro, which a config names in MATTRANFN."""
    parser = _Parser()
    parser.read(Tokens.of_file(path))
    if len(parser.input_transforms) != 1:
        raise InputError("does not hold exactly one input transform (~j)", "check MATTRANFN in the config", path)
    return next(iter(parser.input_transforms.values()))


class _Parser:
    tokens: Tokens

    def __init__(self) -> None:
        self.result = HmmSet()
        self.values = 0
        self.arrays: dict[str, dict[str, Floats]] = {f"~{letter}": {} for letter in "uvmwdxyf"}
        self.arrays["~t"] = self.result.named_transitions
        self.input_transforms: dict[str, InputTransform] = {}
        self.bodies: dict[str, Callable[[], Floats]] = {
            "~u": lambda: self.sized_vector("<MEAN>"),
            "~v": lambda: self.sized_vector("<VARIANCE>"),
            "~w": lambda: self.vector("<SWEIGHTS>"),
            "~d": lambda: self.vector("<DURATION>"),
            "~y": lambda: self.vector("<BIAS>"),
            "~m": self.density,
            "~t": self.transitions,
            "~x": self.matrix,
            "~f": self.linear_transform,
        }

    def read(self, tokens: Tokens) -> None:
        self.tokens = tokens
        if tokens.peek() == END:
            raise InputError("is empty", "give a file of HTK model definitions", tokens.path)
        while (token := tokens.peek()) != END:
            self.definition(token)
        self.result.variance_floor = self.arrays["~v"].get("varFloor1")

    def definition(self, token: str) -> None:
        tokens = self.tokens
        if token == "<BEGINHMM>":
            self.define(self.result.hmms, self.hmm, tokens.path.name)
            return
        if token not in self.bodies and token not in ("~o", "~s", "~h", "~j", "~r", "~b"):
            raise self.unexpected('a definition such as ~o or ~h "name"')
        tokens.next()
        if token == "~o":
            while self.option():
                pass
        elif token == "~s":
            self.define(self.result.named_states, self.state, tokens.name())
        elif token == "~h":
            self.define(self.result.hmms, self.hmm, tokens.name())
        elif token == "~j":
            self.define(self.input_transforms, self.input_transform, tokens.name())
        elif token in ("~r", "~b"):  # regression classes serve only HTK's own adaptation
            tokens.position = next(_NEXT_DEFINITION.finditer(tokens.data, tokens.position)).start()
        else:
            self.define(self.arrays[token], self.bodies[token], tokens.name())

    def define(self, macros: dict[str, T], body: Callable[[], T], name: str) -> None:
        if name in macros:
            raise self.tokens.error(f'"{name}" is defined twice', "give each file once, and files of one model only")
        macros[name] = body()

    def look_up(self, macros: dict[str, T], name: str) -> T:
        if name not in macros:
            raise self.tokens.error(f'the macro "{name}" is not defined', "give the file that defines it first")
        return macros[name]

    def shared(self, macro: str) -> Floats:
        """Read an array that is either spelt out here or named by a macro."""
        if self.tokens.accept(macro):
            return self.look_up(self.arrays[macro], self.tokens.name())
        return self.bodies[macro]()

    def unexpected(self, wanted: str) -> InputError:
        if (token := self.tokens.peek()) in _UNSUPPORTED:
            return self.unsupported(f"{_UNSUPPORTED[token]} ({token})")
        return self.tokens.unexpected(wanted)

    def unsupported(self, what: str) -> InputError:
        return self.tokens.error(f"{what} are not supported", "use a model with one stream of diagonal Gaussians")

    def expect(self, token: str) -> None:
        if not self.tokens.accept(token):
            raise self.unexpected(token)

    def option(self) -> bool:
        """Read one global option, if one comes next."""
        tokens = self.tokens
        if tokens.accept("<STREAMINFO>"):
            if (streams := tokens.count()) > 1:
                raise self.unsupported(f"several streams (<STREAMINFO> {streams})")
            self.agree_dimension(tokens.count())
        elif tokens.accept("<VECSIZE>"):
            self.agree_dimension(tokens.count())
        elif tokens.accept("<HMMSETID>"):
            tokens.name()
        elif tokens.accept("<INPUTXFORM>"):
            self.result.input_transform = self.named_transform() if tokens.accept("~j") else self.input_transform()
        elif kind := _KIND.fullmatch(tokens.peek()):
            if self.result.kind and set(kind[1].split("_")) != set(self.result.kind.split("_")):
                raise tokens.error(f"the kind {kind[1]} follows {self.result.kind}", "give files of one model only")
            self.result.kind = kind[1]
            tokens.next()
        elif tokens.peek() in _IGNORED_OPTIONS:
            tokens.next()
        else:
            return False
        return True

    def agree_dimension(self, size: int) -> None:
        if size > MAX_DIMENSION:
            raise self.tokens.error(f"a vector of {size} values is over the limit of {MAX_DIMENSION}")
        if self.result.dimension not in (0, size):
            raise self.tokens.error(f"a vector has {size} values, but the model's have {self.result.dimension}")
        self.result.dimension = size

    def vector(self, tag: str) -> Floats:
        self.expect(tag)
        return self.tokens.vector()

    def sized_vector(self, tag: str) -> Floats:
        values = self.vector(tag)
        self.agree_dimension(len(values))
        return values

    def matrix(self) -> Floats:
        self.expect("<XFORM>")
        return self.tokens.matrix()

    def transitions(self) -> Floats:
        self.expect("<TRANSP>")
        size = self.tokens.count()
        return self.tokens.floats(size * size).reshape(size, size)

    def density(self) -> Floats:
        if self.tokens.accept("<RCLASS>"):
            self.tokens.integer()
        mean_and_variance = np.concatenate([self.shared("~u"), self.shared("~v")])
        if self.tokens.accept("<GCONST>"):
            self.tokens.floats(1)
        return mean_and_variance

    def state(self) -> int:
        tokens = self.tokens
        count = tokens.count() if tokens.accept("<NUMMIXES>") else 1
        self.values += count * 2 * max(self.result.dimension, 1)
        if self.values > MAX_VALUES:
            raise tokens.error(f"the model has over {MAX_VALUES} means and variances", "use a smaller one")
        rows = self.plain_mixture(count)
        self.result.states.append(self.any_mixture(count) if rows is None else rows)
        self.skip_duration()
        return len(self.result.states) - 1

    def plain_mixture(self, count: int) -> Floats | None:
        """Read a GMM in the usual layout in one native call, or return None."""
        tokens, dimension = self.tokens, self.result.dimension
        if not 0 < count * 4 * dimension < len(tokens.data) - tokens.position:
            return None
        rows = np.empty((count, 1 + 2 * dimension), np.float32)
        whole, end = scan_mixture(tokens.data, tokens.position, rows)
        if not whole:
            return None
        tokens.position = end
        return rows

    def any_mixture(self, count: int) -> Floats:
        tokens = self.tokens
        if tokens.peek() in ("<SWEIGHTS>", "~w") and self.shared("~w").tolist() != [1.0]:
            raise self.unsupported("stream weights (<SWEIGHTS>)")
        if tokens.accept("<STREAM>") and tokens.count() > 1:
            raise self.unsupported("several streams (<STREAM>)")
        if tokens.accept("<TMIX>"):
            densities = self.tied_mixture(count)
        elif count == 1 and tokens.peek() != "<MIXTURE>":
            densities = {1: (1.0, self.shared("~m"))}
        elif tokens.peek() != "<MIXTURE>":
            raise self.unexpected("<MIXTURE>")
        else:
            densities = {}
            while tokens.accept("<MIXTURE>"):  # HTK leaves out the densities that lost their weight
                number = tokens.count(most=count)
                densities[number] = (float(tokens.floats(1)[0]), self.shared("~m"))
        weights, parameters = zip(*densities.values(), strict=True)
        return np.column_stack([weights, parameters]).astype(np.float32)

    def tied_mixture(self, count: int) -> dict[int, tuple[float, Floats]]:
        """Read weights over the macros `name1`, `name2` and so on. Runs of one weight are written once."""
        tokens = self.tokens
        name = tokens.name()
        if tokens.binary:
            raise tokens.error("binary tied mixtures (<TMIX>) are not supported", "save the model as text with HHEd")
        weights: list[float] = []
        while len(weights) < count:
            weight, repeats = tokens.repeated_float()
            weights += [weight] * repeats
        codebook = self.arrays["~m"]
        return {n: (weights[n - 1], self.look_up(codebook, f"{name}{n}")) for n in range(1, count + 1)}

    def skip_duration(self) -> None:
        """Skip a duration vector, which no program of HTK uses either."""
        if self.tokens.peek() in ("<DURATION>", "~d"):
            self.shared("~d")

    def hmm(self) -> Hmm:
        tokens = self.tokens
        self.expect("<BEGINHMM>")
        while self.option():
            pass
        self.expect("<NUMSTATES>")
        size = tokens.count()
        while self.option():
            pass
        states = {}
        while tokens.accept("<STATE>"):
            number = tokens.count()
            named = tokens.accept("~s")
            states[number] = self.look_up(self.result.named_states, tokens.name()) if named else self.state()
        transitions = self.shared("~t")
        if len(transitions) != size or len(states) != size - 2 or not states or set(states) != set(range(2, size)):
            raise tokens.error(f"the states or transitions of a model do not fit its <NUMSTATES> {size}")
        self.skip_duration()
        self.expect("<ENDHMM>")
        return Hmm(tuple(states[number] for number in sorted(states)), transitions)

    def named_transform(self) -> InputTransform:
        return self.look_up(self.input_transforms, self.tokens.name())

    def input_transform(self) -> InputTransform:
        tokens = self.tokens
        self.expect("<MMFIDMASK>")
        tokens.name()
        if not (kind := _KIND.fullmatch(tokens.peek())):
            raise self.unexpected("a parameter kind")
        tokens.next()
        before_deltas = tokens.accept("<PREQUAL>")
        self.expect("<LINXFORM>")
        return InputTransform(kind[1], self.shared("~f"), before_deltas)

    def linear_transform(self) -> Floats:
        """Read an input transform's matrix. As in HTK, it has one block, and its offset has no effect."""
        tokens = self.tokens
        self.expect("<VECSIZE>")
        tokens.count(4)
        if tokens.accept("<OFFSET>"):
            self.shared("~y")
        if tokens.accept("<LOGDET>"):
            tokens.floats(1)
        self.expect("<BLOCKINFO>")
        tokens.count(4, most=1)
        tokens.count(4)
        self.expect("<BLOCK>")
        tokens.count(4, most=1)
        return self.shared("~x")
