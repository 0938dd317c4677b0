"""wav2vec 2.0 (Baevski et al., 2020), and XLS-R and MMS, which normalise before each block instead of after it."""

import math
from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from asrport.arrays import Floats
from asrport.frontend.encoder.architecture import Architecture, Shapes, affine_shapes
from asrport.frontend.encoder.source import FRAME_SAMPLES, FULL_SCALE, SAMPLE_RATE

if TYPE_CHECKING:
    from asrport.frontend.encoder.graph import OnnxGraph

_POSITIONS = "encoder.pos_conv_embed.conv"
_PROJECTIONS = [f"attention.{part}_proj" for part in ("q", "k", "v", "out")]


class Wav2Vec2(Architecture):
    """The wav2vec 2.0 architecture, with post-norm or pre-norm layers, and with MMS's adapters if it has them."""

    defaults = MappingProxyType(
        {
            "hidden_size": 768,
            "intermediate_size": 3072,
            "num_attention_heads": 12,
            "conv_dim": (512,) * 7,
            "conv_kernel": (10, 3, 3, 3, 3, 2, 2),
            "conv_stride": (5, 2, 2, 2, 2, 2, 2),
            "conv_bias": False,
            "feat_extract_norm": "group",
            "num_conv_pos_embeddings": 128,
            "num_conv_pos_embedding_groups": 16,
            "do_stable_layer_norm": False,
            "adapter_attn_dim": None,
            "layer_norm_eps": 1e-5,
        }
    )
    required = MappingProxyType({"hidden_act": "gelu", "feat_extract_activation": "gelu"})
    depth_setting, width_setting, heads_setting = "num_hidden_layers", "hidden_size", "num_attention_heads"
    prefix = "wav2vec2."

    def __init__(self, settings: Mapping[str, Any], layers: int, depth: int) -> None:
        super().__init__(settings, layers, depth)
        taps, strides = settings["conv_kernel"], settings["conv_stride"]
        if math.prod(strides) != FRAME_SAMPLES or not len(taps) == len(strides) == len(settings["conv_dim"]):
            raise ValueError("has convolutions that don't give a frame every 20 ms")
        if settings["feat_extract_norm"] not in {"group", "layer"}:
            raise ValueError(f"has the unknown feat_extract_norm {settings['feat_extract_norm']!r}")
        self._span: int = 1 + sum((size - 1) * math.prod(strides[:n]) for n, size in enumerate(taps))
        self._norms_first = settings["do_stable_layer_norm"]
        self._adapter_width = settings["adapter_attn_dim"] if self._norms_first else None

    @staticmethod
    def default_layers(depth: int) -> int:
        """Return half of the layers, rounded up."""
        return (depth + 1) // 2

    @property
    def centre(self) -> float:
        """Seconds from the first sample to the centre of the first frame's receptive field."""
        return self._span / 2 / SAMPLE_RATE

    def plain_name(self, name: str) -> str:
        """Return a stored tensor's name as `shapes` has it, for either of PyTorch's namings of weight norm."""
        name = super().plain_name(name).replace("parametrizations.weight.original0", "weight_g")
        return name.replace("parametrizations.weight.original1", "weight_v")

    def shapes(self) -> Shapes:
        """Return the shape of each tensor in use, by name."""
        width, inner, settings = self.width, self.settings["intermediate_size"], self.settings
        shapes: Shapes = {}
        channels = [1, *settings["conv_dim"]]
        for n, taps in enumerate(settings["conv_kernel"]):
            name, kernels = f"feature_extractor.conv_layers.{n}.", (channels[n + 1], channels[n], taps)
            shapes |= (
                affine_shapes({"conv": kernels}, name) if settings["conv_bias"] else {f"{name}conv.weight": kernels}
            )
            if n == 0 or settings["feat_extract_norm"] == "layer":
                shapes |= affine_shapes({"layer_norm": kernels[:1]}, name)
        shapes |= affine_shapes(
            {"layer_norm": (channels[-1],), "projection": (width, channels[-1])}, "feature_projection."
        )
        taps, groups = settings["num_conv_pos_embeddings"], settings["num_conv_pos_embedding_groups"]
        shapes |= {f"{_POSITIONS}.weight_v": (width, width // groups, taps), f"{_POSITIONS}.weight_g": (1, 1, taps)}
        shapes |= {f"{_POSITIONS}.bias": (width,)}
        if not self._norms_first:
            shapes |= affine_shapes({"encoder.layer_norm": (width,)})
        layer: Shapes = dict.fromkeys(_PROJECTIONS, (width, width))
        layer |= {"layer_norm": (width,), "final_layer_norm": (width,)}
        layer |= {"feed_forward.intermediate_dense": (inner, width), "feed_forward.output_dense": (width, inner)}
        if narrow := self._adapter_width:
            layer |= {"adapter_layer.linear_1": (narrow, width), "adapter_layer.linear_2": (width, narrow)}
            layer |= {"adapter_layer.norm": (width,)}
        return shapes | self.in_every_layer(affine_shapes(layer))

    def inputs(self, samples: Floats) -> Floats:
        """Return the waveform as `[samples, 1]`, normalised to zero mean and unit variance."""
        wave = np.pad(samples.astype(np.float64) / FULL_SCALE, (0, max(0, self._span - len(samples))))
        return np.asarray((wave - wave.mean()) / np.sqrt(wave.var() + 1e-7), np.float32)[:, None]

    def build(self, graph: "OnnxGraph", value: str) -> Iterator[str]:
        """Add the waveform convolutions, positional embedding and Transformer layers; yield each one's output."""
        value = self._norm(graph, self._waveform_layers(graph, value), "feature_projection.layer_norm")
        value = graph.exact_linear(value, *graph.affine("feature_projection.projection"))
        value = graph.node("Add", value, self._positions(graph, value))
        if not self._norms_first:
            value = self._norm(graph, value, "encoder.layer_norm")
        for layer in self.layer_prefixes():
            for block, norm in ((self._attention, "layer_norm"), (self._feed_forward, "final_layer_norm")):
                if self._norms_first:
                    value = graph.node("Add", value, block(graph, self._norm(graph, value, layer + norm), layer))
                else:
                    value = self._norm(graph, graph.node("Add", value, block(graph, value, layer)), layer + norm)
            if self._adapter_width:
                value = graph.node("Add", value, self._adapter(graph, value, f"{layer}adapter_layer."))
            yield value

    def _norm(self, graph: "OnnxGraph", value: str, name: str) -> str:
        return graph.layer_norm(value, name, self.settings["layer_norm_eps"])

    def _waveform_layers(self, graph: "OnnxGraph", value: str) -> str:
        """Add the waveform convolutions. They are half of the work, so all but the first are 8-bit products too."""
        for n, stride in enumerate(self.settings["conv_stride"]):
            name = f"feature_extractor.conv_layers.{n}."
            kernels = graph.tensor(f"{name}conv.weight")
            bias = graph.tensor(f"{name}conv.bias") if self.settings["conv_bias"] else None
            product = graph.linear if n else graph.exact_linear
            matrix = kernels.transpose(0, 2, 1).reshape(len(kernels), -1)
            value = product(graph.unfolded(value, kernels.shape[2], stride), matrix, bias)
            if self.settings["feat_extract_norm"] == "layer":
                value = graph.layer_norm(value, f"{name}layer_norm")
            elif n == 0:
                value = graph.norm_over_time(value, f"{name}layer_norm")
            value = graph.gelu(value)
        return value

    def _positions(self, graph: "OnnxGraph", value: str) -> str:
        """Add the convolutional positional embedding, stored with weight norm (Salimans and Kingma, 2016)."""
        direction, length, bias = (graph.tensor(f"{_POSITIONS}.{part}") for part in ("weight_v", "weight_g", "bias"))
        kernels = direction * (length / np.sqrt(np.square(direction).sum(axis=(0, 1), dtype=np.float64))).astype(
            np.float32
        )
        taps, groups = kernels.shape[2], self.settings["num_conv_pos_embedding_groups"]
        value = graph.convolution(value, kernels, (taps // 2, (taps - 1) // 2), groups)
        return graph.gelu(graph.node("Add", value, graph.constant(bias)))

    def _attention(self, graph: "OnnxGraph", value: str, layer: str) -> str:
        return graph.attention(value, [graph.affine(layer + name) for name in _PROJECTIONS], self.heads)

    def _feed_forward(self, graph: "OnnxGraph", value: str, layer: str) -> str:
        inner = graph.linear(value, *graph.affine(f"{layer}feed_forward.intermediate_dense"))
        return graph.linear(graph.gelu(inner), *graph.affine(f"{layer}feed_forward.output_dense"))

    def _adapter(self, graph: "OnnxGraph", value: str, name: str) -> str:
        """Add the adapter that MMS's recognisers have in each layer (Pratap et al., 2023)."""
        inner = graph.exact_linear(graph.layer_norm(value, f"{name}norm"), *graph.affine(f"{name}linear_1"))
        return graph.exact_linear(graph.node("Relu", inner), *graph.affine(f"{name}linear_2"))
