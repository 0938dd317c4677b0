"""Whisper's encoder (Radford et al., 2022), on just the frames that there are: nothing is padded to 30 seconds."""

from collections.abc import Iterator
from functools import cache
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from asrport.arrays import Doubles, Floats
from asrport.frontend.encoder.architecture import Architecture, Shapes, affine_shapes
from asrport.frontend.encoder.source import FULL_SCALE, SAMPLE_RATE

if TYPE_CHECKING:
    from asrport.frontend.encoder.graph import OnnxGraph

_LENGTH, _STEP, _POSITIONS = 400, 160, 1500
_DECADES = 8  # of power that are kept, below the window's peak


class Whisper(Architecture):
    """The architecture of Whisper's encoder."""

    defaults = MappingProxyType(
        {"d_model": 384, "encoder_ffn_dim": 1536, "encoder_attention_heads": 6, "num_mel_bins": 80}
    )
    required = MappingProxyType({"activation_function": "gelu", "max_source_positions": _POSITIONS})
    depth_setting, width_setting, heads_setting = "encoder_layers", "d_model", "encoder_attention_heads"
    prefix = "model."

    @staticmethod
    def default_layers(depth: int) -> int:
        """Return half of the layers, but at least 4 if there are that many."""
        return max(depth // 2, min(depth, 4))

    @property
    def centre(self) -> float:
        """Zero: the input is padded so that the first frame is centred on the first sample."""
        return 0.0

    def shapes(self) -> Shapes:
        """Return the shape of each tensor in use, by name."""
        width, inner = self.width, self.settings["encoder_ffn_dim"]
        affine: Shapes = {f"self_attn.{part}_proj": (width, width) for part in ("q", "v", "out")}
        affine |= {"self_attn_layer_norm": (width,), "final_layer_norm": (width,)}
        affine |= {"fc1": (inner, width), "fc2": (width, inner)}
        first: Shapes = {"conv1": (width, self.settings["num_mel_bins"], 3), "conv2": (width, width, 3)}
        layers = self.in_every_layer(affine_shapes(affine) | {"self_attn.k_proj.weight": (width, width)})
        return affine_shapes(first, "encoder.") | {"encoder.embed_positions.weight": (_POSITIONS, width)} | layers

    def inputs(self, samples: Floats) -> Floats:
        """Return Whisper's log mel spectrogram, `[frames, mel bins]`, with a frame every 10 ms."""
        padded = np.pad(samples.astype(np.float64) / FULL_SCALE, (0, max(0, _LENGTH - len(samples))))
        frames = sliding_window_view(np.pad(padded, _LENGTH // 2, "reflect"), _LENGTH)[::_STEP][:-1]
        spectra = np.fft.rfft(frames * np.hanning(_LENGTH + 1)[:-1])
        powers = (spectra.real**2 + spectra.imag**2) @ _filters(self.settings["num_mel_bins"])
        logs = np.log10(np.maximum(powers, 1e-10))
        return np.asarray(np.maximum(logs, logs.max() - _DECADES) / 4 + 1, np.float32)

    def build(self, graph: "OnnxGraph", value: str) -> Iterator[str]:
        """Add the two convolutions, positional embedding and Transformer layers; yield each one's output."""
        for name, stride in (("encoder.conv1", 1), ("encoder.conv2", 2)):
            kernels, bias = graph.affine(name)
            value = graph.node("Add", graph.convolution(value, kernels, (1, 1), stride=stride), graph.constant(bias))
            value = graph.gelu(value)
        positions = graph.constant(graph.tensor("encoder.embed_positions.weight"))
        positions = graph.node("Slice", positions, graph.integers(0), graph.node("Shape", value, end=1))
        value = graph.node("Add", value, positions)
        for layer in self.layer_prefixes():
            query, content, output = (graph.affine(f"{layer}self_attn.{part}_proj") for part in ("q", "v", "out"))
            key = graph.tensor(f"{layer}self_attn.k_proj.weight"), np.zeros(self.width, np.float32)
            normalised = graph.layer_norm(value, f"{layer}self_attn_layer_norm")
            value = graph.node("Add", value, graph.attention(normalised, [query, key, content, output], self.heads))
            inner = graph.linear(graph.layer_norm(value, f"{layer}final_layer_norm"), *graph.affine(f"{layer}fc1"))
            value = graph.node("Add", value, graph.linear(graph.gelu(inner), *graph.affine(f"{layer}fc2")))
            yield value


@cache
def _filters(channels: int) -> Doubles:
    """Return equal-area triangular filters on Slaney's mel scale (linear up to 1 kHz), as `[bins, channels]`."""
    knee, growth = 15, np.log(6.4) / 27
    mels = np.linspace(0, knee + np.log(SAMPLE_RATE / 2 / 1000) / growth, channels + 2)
    edges = 1000 * np.where(mels < knee, mels / knee, np.exp(growth * (mels - knee)))
    hertz, lower, centre, upper = np.fft.rfftfreq(_LENGTH, 1 / SAMPLE_RATE)[:, None], edges[:-2], edges[1:-1], edges[2:]
    triangles = np.minimum((hertz - lower) / (centre - lower), (upper - hertz) / (upper - centre)).clip(0)
    return np.asarray(triangles * 2 / (upper - lower))
