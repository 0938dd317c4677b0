"""The interface that each family of pretrained encoders implements."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from asrport.arrays import Floats

if TYPE_CHECKING:
    from asrport.frontend.encoder.graph import OnnxGraph

Shapes = dict[str, tuple[int, ...]]


class Architecture(ABC):
    """An encoder cut to its first `layers` layers. Settings and tensors have their names in `transformers`."""

    defaults: ClassVar[Mapping[str, Any]]  # every setting that changes the frames
    required: ClassVar[Mapping[str, Any]]  # settings of which only one value is implemented
    depth_setting: ClassVar[str]
    width_setting: ClassVar[str]
    heads_setting: ClassVar[str]
    prefix: ClassVar[str]  # that a task's head puts before the tensors' names

    def __init__(self, settings: Mapping[str, Any], layers: int, depth: int) -> None:
        """Raises ValueError for settings that don't go together."""
        self.settings, self.layers, self.depth = settings, layers, depth  # `depth` counts the unused layers too
        self.width: int = settings[self.width_setting]
        self.heads: int = settings[self.heads_setting]
        if self.width % self.heads:
            raise ValueError(f"has {self.heads} attention heads, which cannot share {self.width} channels")

    def plain_name(self, name: str) -> str:
        """Return a stored tensor's name as `shapes` has it, without the prefix of a task's head."""
        return name.removeprefix(self.prefix)

    def layer_prefixes(self) -> list[str]:
        """Return the prefix of the tensor names of each layer in use."""
        return [f"encoder.layers.{n}." for n in range(self.layers)]

    def in_every_layer(self, shapes: Shapes) -> Shapes:
        """Return one layer's shapes repeated under the prefix of each layer in use."""
        return {layer + name: shape for layer in self.layer_prefixes() for name, shape in shapes.items()}

    @staticmethod
    @abstractmethod
    def default_layers(depth: int) -> int:
        """Return how many of the checkpoint's `depth` layers to use by default."""

    @property
    @abstractmethod
    def centre(self) -> float:
        """Seconds from the first sample to the centre of the first frame."""

    @abstractmethod
    def shapes(self) -> Shapes:
        """Return the shape of each tensor in use, by name."""

    @abstractmethod
    def inputs(self, samples: Floats) -> Floats:
        """Return the graph's input, for samples at 16 kHz on the 16-bit scale."""

    @abstractmethod
    def build(self, graph: "OnnxGraph", value: str) -> Iterator[str]:
        """Add the nodes that lead from the input to the frames, and yield the name of each layer's output."""


def affine_shapes(layers: Shapes, prefix: str = "") -> Shapes:
    """Return the weight and bias shapes of linear layers, convolutions or norms, given each weight's shape."""
    weights = {f"{prefix}{name}.weight": shape for name, shape in layers.items()}
    return weights | {f"{prefix}{name}.bias": shape[:1] for name, shape in layers.items()}
