"""w2v-BERT 2.0 (Seamless Communication et al., 2023): Conformer layers on pairs of Kaldi's filterbank frames."""

from collections.abc import Iterator
from functools import cache
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrport.arrays import Doubles, Floats
from asrport.frontend.encoder.architecture import Architecture, Shapes, affine_shapes
from asrport.frontend.encoder.source import SAMPLE_RATE

if TYPE_CHECKING:
    from asrport.frontend.encoder.graph import OnnxGraph

_LENGTH, _STEP, _FFT_SIZE, _CHANNELS = 400, 160, 512, 80
_PROJECTIONS = [f"self_attn.linear_{part}" for part in ("q", "k", "v", "out")]


class W2vBert(Architecture):
    """The w2v-BERT 2.0 architecture."""

    defaults = MappingProxyType(
        {
            "hidden_size": 1024,
            "intermediate_size": 4096,
            "num_attention_heads": 16,
            "conv_depthwise_kernel_size": 31,
            "left_max_position_embeddings": 64,
            "right_max_position_embeddings": 8,
            "layer_norm_eps": 1e-5,
        }
    )
    required = MappingProxyType(
        {"position_embeddings_type": "relative_key", "hidden_act": "swish", "feature_projection_input_dim": 160}
    )
    depth_setting, width_setting, heads_setting = "num_hidden_layers", "hidden_size", "num_attention_heads"
    prefix = "wav2vec2_bert."

    @staticmethod
    def default_layers(depth: int) -> int:
        """Return 6, or all the layers if there are fewer."""
        return min(depth, 6)

    @property
    def centre(self) -> float:
        """Seconds from the first sample to the centre of the first pair of filterbank frames."""
        return (_LENGTH + _STEP) / 2 / SAMPLE_RATE

    def shapes(self) -> Shapes:
        """Return the shape of each tensor in use, by name."""
        width, inner, settings = self.width, self.settings["intermediate_size"], self.settings
        norms = ["ffn1_", "self_attn_", "conv_module.", "conv_module.depthwise_", "ffn2_", "final_"]
        affine: Shapes = {f"{name}layer_norm": (width,) for name in norms}
        affine |= dict.fromkeys(_PROJECTIONS, (width, width))
        for name in ("ffn1", "ffn2"):
            affine |= {f"{name}.intermediate_dense": (inner, width), f"{name}.output_dense": (width, inner)}
        distances = settings["left_max_position_embeddings"] + settings["right_max_position_embeddings"] + 1
        layer = affine_shapes(affine) | {
            "self_attn.distance_embedding.weight": (distances, width // self.heads),
            "conv_module.pointwise_conv1.weight": (2 * width, width, 1),
            "conv_module.depthwise_conv.weight": (width, 1, settings["conv_depthwise_kernel_size"]),
            "conv_module.pointwise_conv2.weight": (width, width, 1),
        }
        first: Shapes = {"layer_norm": (2 * _CHANNELS,), "projection": (width, 2 * _CHANNELS)}
        return affine_shapes(first, "feature_projection.") | self.in_every_layer(layer)

    def inputs(self, samples: Floats) -> Floats:
        """Return `[frames, 160]`: pairs of log mel frames, with mean and variance normalised (CMVN) over the window."""
        padded = np.pad(samples.astype(np.float64), (0, max(0, _LENGTH + _STEP - len(samples))))
        frames = sliding_window_view(padded, _LENGTH)[::_STEP]
        frames = frames - frames.mean(axis=1, keepdims=True)
        frames[:, 1:] -= 0.97 * frames[:, :-1]  # the window is zero at the first sample
        spectra = np.fft.rfft(frames * np.hanning(_LENGTH) ** 0.85, _FFT_SIZE)
        logs = np.log(np.maximum((spectra.real**2 + spectra.imag**2) @ _filters(), np.finfo(np.float32).eps))
        normalised = (logs - logs.mean(axis=0)) / np.sqrt(logs.var(axis=0, ddof=1) + 1e-7)
        return np.asarray(normalised[: len(logs) // 2 * 2].reshape(-1, 2 * _CHANNELS), np.float32)

    def build(self, graph: "OnnxGraph", value: str) -> Iterator[str]:
        """Add the feature projection and the Conformer layers, and return the name of the output."""
        distances = self._distances(graph, value)
        value = self._norm(graph, value, "feature_projection.")
        value = graph.exact_linear(value, *graph.affine("feature_projection.projection"))
        for layer in self.layer_prefixes():
            value = graph.node("Add", value, self._feed_forward(graph, value, f"{layer}ffn1"))
            value = graph.node("Add", value, self._attention(graph, value, layer, distances))
            value = graph.node("Add", value, self._convolution(graph, value, f"{layer}conv_module."))
            value = graph.node("Add", value, self._feed_forward(graph, value, f"{layer}ffn2"))
            value = self._norm(graph, value, f"{layer}final_")
            yield value

    def _norm(self, graph: "OnnxGraph", value: str, prefix: str) -> str:
        return graph.layer_norm(value, f"{prefix}layer_norm", self.settings["layer_norm_eps"])

    def _feed_forward(self, graph: "OnnxGraph", value: str, name: str) -> str:
        inner = graph.linear(self._norm(graph, value, f"{name}_"), *graph.affine(f"{name}.intermediate_dense"))
        return graph.linear(graph.swish(inner), *graph.affine(f"{name}.output_dense", 0.5))

    def _distances(self, graph: "OnnxGraph", value: str) -> str:
        """Add the relative position embedding's row index for each query and key (Shaw et al., 2018)."""
        left, right = (self.settings[f"{side}_max_position_embeddings"] for side in ("left", "right"))
        zero, one, ahead, last = (graph.constant(np.int32(number)) for number in (0, 1, left, left + right))
        frames = graph.node("CastLike", graph.reshaped(graph.node("Shape", value, end=1)), zero)
        times = graph.node("Range", zero, frames, one)
        rows = graph.node("Sub", graph.node("Add", times, ahead), graph.reshaped(times, -1, 1))
        return graph.node("Clip", rows, zero, last)

    def _attention(self, graph: "OnnxGraph", value: str, layer: str, distances: str) -> str:
        embeddings = graph.constant(graph.tensor(f"{layer}self_attn.distance_embedding.weight").T)
        return graph.attention(
            self._norm(graph, value, f"{layer}self_attn_"),
            [graph.affine(layer + name) for name in _PROJECTIONS],
            self.heads,
            lambda queries: graph.node("GatherElements", graph.node("MatMul", queries, embeddings), distances, axis=1),
        )

    def _convolution(self, graph: "OnnxGraph", value: str, module: str) -> str:
        widened = graph.linear(
            self._norm(graph, value, module), graph.tensor(f"{module}pointwise_conv1.weight")[..., 0]
        )
        signal, gate = graph.split(widened, 2)
        kernels = graph.tensor(f"{module}depthwise_conv.weight")
        gated = graph.node("Mul", signal, graph.node("Sigmoid", gate))
        value = graph.convolution(gated, kernels, (kernels.shape[2] - 1, 0), groups=self.width)
        value = graph.swish(self._norm(graph, value, f"{module}depthwise_"))
        return graph.linear(value, graph.tensor(f"{module}pointwise_conv2.weight")[..., 0])


@cache
def _filters() -> Doubles:
    """Return triangular mel filters from 20 Hz up, as `[bins, channels]`."""
    mels = np.log1p(np.fft.rfftfreq(_FFT_SIZE, 1 / SAMPLE_RATE) / 700)
    edges, spacing = np.linspace(np.log1p(20 / 700), mels[-1], _CHANNELS + 2, retstep=True)
    return np.asarray(np.maximum(0, 1 - np.abs(mels[:, None] - edges[1:-1]) / spacing))
