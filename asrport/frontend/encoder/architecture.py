"""What each family of encoders must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from asrport.arrays import Floats

if TYPE_CHECKING:
    from asrport.frontend.encoder.graph import OnnxGraph

Shapes = dict[str, tuple[int, ...]]


class Architecture(ABC):
    """The first layers of an encoder. Settings and tensors have the names that `transformers` gives them."""

    defaults: ClassVar[Mapping[str, Any]]  # every setting that changes the frames
    required: ClassVar[Mapping[str, Any]]  # settings of which only one value is implemented
    depth_setting: ClassVar[str]
    width_setting: ClassVar[str]
    heads_setting: ClassVar[str]
    prefix: ClassVar[str]  # that a task's head puts before the tensors' names

    def __init__(self, settings: Mapping[str, Any], layers: int) -> None:
        """Raises ValueError for settings that don't go together."""
        self.settings, self.layers = settings, layers
        self.width: int = settings[self.width_setting]
        self.heads: int = settings[self.heads_setting]
        if self.width % self.heads:
            raise ValueError(f"has {self.heads} attention heads, which cannot share {self.width} channels")

    def plain_name(self, name: str) -> str:
        """A stored tensor's name as `shapes` has it."""
        return name.removeprefix(self.prefix)

    def layer_prefixes(self) -> list[str]:
        return [f"encoder.layers.{n}." for n in range(self.layers)]

    def in_every_layer(self, shapes: Shapes) -> Shapes:
        return {layer + name: shape for layer in self.layer_prefixes() for name, shape in shapes.items()}

    @staticmethod
    @abstractmethod
    def default_layers(depth: int) -> int: ...

    @property
    @abstractmethod
    def centre(self) -> float:
        """Seconds from the first sample to the centre of the first frame."""

    @abstractmethod
    def shapes(self) -> Shapes:
        """The tensors in use."""

    @abstractmethod
    def inputs(self, samples: Floats) -> Floats:
        """What the graph takes, for samples at 16 kHz on the 16-bit scale."""

    @abstractmethod
    def build(self, graph: "OnnxGraph", value: str) -> str:
        """Add the nodes that lead from the input to the frames."""


def affine_shapes(layers: Shapes, prefix: str = "") -> Shapes:
    """The weights of linear layers, convolutions or norms, and the bias of each."""
    weights = {f"{prefix}{name}.weight": shape for name, shape in layers.items()}
    return weights | {f"{prefix}{name}.bias": shape[:1] for name, shape in layers.items()}
