"""Building an ONNX graph from the layers that encoders share. Values are `[frames, channels]`, passed by name."""

import math
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from onnx import NodeProto, TensorProto, helper, numpy_helper

from asrport.arrays import Doubles, Floats

_CONTRIB = "com.microsoft"
_PAGE = 1 << 16  # weights that start on a page can be mapped into memory, on Windows too
_EPSILON = 1e-5
_ROTATED_CHANNELS = 32
_ONE, _ZERO = np.float32(1), np.uint8(128)  # the scale and the zero of 8-bit inputs


def _hadamard(size: int) -> Doubles:
    """Return Sylvester's Hadamard matrix, scaled to be its own inverse."""
    return np.ones((1, 1)) if size == 1 else np.asarray(np.kron([[1, 1], [1, -1]], _hadamard(size // 2)) / 2**0.5)


def quantised(matrix: Floats) -> tuple[NDArray[np.int8], Floats]:
    """Return a matrix `[outputs, inputs]` quantised to int8, and a scale for each output.

    Without VNNI, x86 adds the products of neighbouring inputs in 16 bits, and saturates. Two neighbouring weights
    therefore never add up to more than 128, which keeps the product exact on every processor.
    """
    pairs = np.abs(matrix[:, :-1:2] + matrix[:, 1::2]).max(axis=1)
    scales = np.maximum(np.maximum(np.abs(matrix).max(axis=1), pairs) / 127, np.float32(1e-20))
    return np.rint(matrix / scales[:, None]).astype(np.int8), scales


class OnnxGraph:
    """An ONNX graph under construction. Methods that add nodes return the name of their output.

    Weights go to their file as they come, so memory holds one matrix at a time.
    """

    def __init__(self, tensor: Callable[[str], Floats], weights_file: BinaryIO, eight_bit: bool) -> None:
        self.tensor, self._file, self._eight_bit = tensor, weights_file, eight_bit
        self._nodes: list[NodeProto] = []
        self._constants: list[TensorProto] = []
        self._numbers = count()

    def constant(self, values: NDArray[Any] | np.generic) -> str:
        """Add a constant. A large one goes to the weights file, aligned to a page."""
        name = f"constant{next(self._numbers)}"
        if values.nbytes < _PAGE:
            self._constants.append(numpy_helper.from_array(np.asarray(values), name))
            return name
        tensor = TensorProto(name=name, data_type=helper.np_dtype_to_tensor_dtype(values.dtype), dims=values.shape)
        tensor.data_location = TensorProto.EXTERNAL
        self._file.write(bytes(-self._file.tell() % _PAGE))
        place = {"location": Path(self._file.name).name, "offset": self._file.tell(), "length": values.nbytes}
        for key, value in place.items():
            tensor.external_data.add(key=key, value=str(value))
        self._file.write(values.tobytes())
        self._constants.append(tensor)
        return name

    def integers(self, *values: int) -> str:
        """Add a constant vector of int64."""
        return self.constant(np.array(values, np.int64))

    def node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        """Add an ONNX operator with one output."""
        output = f"{operator}{next(self._numbers)}"
        self._nodes.append(helper.make_node(operator, inputs, [output], **attributes))
        return output

    def split(self, value: str, parts: int) -> list[str]:
        """Split the channels into `parts` equal groups."""
        outputs = [f"part{next(self._numbers)}" for _ in range(parts)]
        self._nodes.append(helper.make_node("Split", [value], outputs, axis=1, num_outputs=parts))
        return outputs

    def reshaped(self, value: str, *shape: int) -> str:
        """Add a Reshape to `shape`."""
        return self.node("Reshape", value, self.integers(*shape))

    def layer_norm(self, value: str, name: str, epsilon: float = _EPSILON) -> str:
        """Add layer normalisation, with the gain and bias of the layer `name`."""
        gain, bias = map(self.constant, self.affine(name))
        return self.node("LayerNormalization", value, gain, bias, epsilon=epsilon)

    def norm_over_time(self, value: str, name: str) -> str:
        """Add normalisation of each channel over time (instance norm), with the gain and bias of the layer `name`."""
        centred = self.node("Sub", value, self.node("ReduceMean", value, self.integers(0)))
        variance = self.node("ReduceMean", self.node("Mul", centred, centred), self.integers(0))
        deviation = self.node("Sqrt", self.node("Add", variance, self.constant(np.float32(_EPSILON))))
        gain, bias = map(self.constant, self.affine(name))
        return self.node("Add", self.node("Mul", centred, self.node("Div", gain, deviation)), bias)

    def swish(self, value: str) -> str:
        """Add the swish (SiLU) activation, x * sigmoid(x)."""
        return self.node("QuickGelu", value, alpha=1.0, domain=_CONTRIB)

    def gelu(self, value: str) -> str:
        """Add the GELU activation."""
        return self.node("Gelu", value, domain=_CONTRIB)

    def affine(self, name: str, scale: float = 1.0) -> tuple[Floats, Floats]:
        """Return a layer's weight and bias arrays, times `scale`. A matrix is `[outputs, inputs]`."""
        return self.tensor(f"{name}.weight") * np.float32(scale), self.tensor(f"{name}.bias") * np.float32(scale)

    def exact_linear(self, value: str, matrix: Floats, bias: Floats | None = None) -> str:
        """Add a linear layer in float32, even if the graph is 8-bit."""
        return self.node("Gemm", value, self.constant(matrix.T), *([] if bias is None else [self.constant(bias)]))

    def linear(self, value: str, matrix: Floats, bias: Floats | None = None) -> str:
        """Add a linear layer: in 8 bits, with an input scale for each frame, unless the graph is in floating point.

        A few outlier channels would leave the others few quantisation levels. A Hadamard rotation of the
        input, undone in the weights, spreads them out, which halves the error (Ashkboos et al., 2024, "QuaRot").
        """
        if not self._eight_bit:
            return self.exact_linear(value, matrix, bias)
        block = math.gcd(matrix.shape[1], _ROTATED_CHANNELS)
        rotation = _hadamard(block)
        # In double precision, so that the rounded weights don't depend on the order in which a library adds.
        weights, scales = quantised((matrix.reshape(-1, block) @ rotation).reshape(matrix.shape).astype(np.float32))
        rotated = self.node("MatMul", self.reshaped(value, -1, block), self.constant(rotation.astype(np.float32)))
        levels, steps = self._levels(self.reshaped(rotated, -1, matrix.shape[1]))
        inputs = levels, self.constant(weights.T), self.constant(_ONE), self.constant(scales), self.constant(_ZERO)
        product = self.node("Mul", self.node("MatMulIntegerToFloat", *inputs, domain=_CONTRIB), steps)
        return product if bias is None else self.node("Add", product, self.constant(bias))

    def _levels(self, value: str) -> tuple[str, str]:
        """Quantise each frame to 8 bits, and return the levels and each frame's step size."""
        highest, lowest = (self.node(extreme, value, self.integers(1)) for extreme in ("ReduceMax", "ReduceMin"))
        largest = self.node("Max", highest, self.node("Neg", lowest), self.constant(np.float32(1e-10)))
        steps = self.node("Div", largest, self.constant(np.float32(127)))
        scaled = self.node("Div", value, steps)
        return self.node("QuantizeLinear", scaled, self.constant(_ONE), self.constant(_ZERO)), steps

    def attention(
        self,
        value: str,
        projections: Sequence[tuple[Floats, Floats]],
        heads: int,
        position_scores: Callable[[str], str] | None = None,
    ) -> str:
        """Add multi-head self-attention (Vaswani et al., 2017), given the query, key, value and output projections.

        It goes a head at a time, so that nothing is transposed and the scores stay in the processor's cache.
        """
        (query_matrix, query_bias), key, content, output = projections
        scale = np.float32((len(query_matrix) // heads) ** -0.5)
        matrix, bias = map(np.concatenate, zip((query_matrix * scale, query_bias * scale), key, content, strict=True))
        parts, mixed = self.split(self.linear(value, matrix, bias), 3 * heads), []
        for head in range(heads):
            queries, keys, contents = parts[head::heads]
            offsets = [position_scores(queries)] if position_scores else []
            weights = self.node("Softmax", self.node("Gemm", queries, keys, *offsets, transB=1))
            mixed.append(self.node("MatMul", weights, contents))
        return self.linear(self.node("Concat", *mixed, axis=1), *output)

    def convolution(self, value: str, kernels: Floats, pads: tuple[int, int], groups: int = 1, stride: int = 1) -> str:
        """Add a convolution along time, with kernels `[outputs, inputs of a group, taps]`.

        It is written as an image one row high, for which the runtime has blocked kernels that absorb the transposes.
        """
        image = self.node("Transpose", self.reshaped(value, 1, 1, -1, kernels.shape[1] * groups), perm=[0, 3, 1, 2])
        result = self.node(
            "Conv",
            image,
            self.constant(kernels[:, :, None]),
            group=groups,
            pads=[0, pads[0], 0, pads[1]],
            strides=[1, stride],
        )
        return self.reshaped(self.node("Transpose", result, perm=[0, 2, 3, 1]), -1, len(kernels))

    def unfolded(self, value: str, taps: int, stride: int) -> str:
        """Stack the frames under each position of a kernel side by side (im2col), for a convolution as a product."""
        spans = [(tap, tap + 1 - taps or np.iinfo(np.int64).max, 0, stride) for tap in range(taps)]
        return self.node("Concat", *(self.node("Slice", value, *map(self.integers, span)) for span in spans), axis=1)

    def serialised(self, result: str, input_width: int, output_width: int) -> bytes:
        """Return the ONNX model that leads from the value "input" to the value `result`."""
        nodes = [*self._nodes, helper.make_node("Identity", [result], ["output"])]
        inputs = [helper.make_tensor_value_info("input", TensorProto.FLOAT, ["steps", input_width])]
        outputs = [helper.make_tensor_value_info("output", TensorProto.FLOAT, ["frames", output_width])]
        graph = helper.make_graph(nodes, "encoder", inputs, outputs, self._constants)
        operators = [helper.make_opsetid("", 18), helper.make_opsetid(_CONTRIB, 1)]
        return bytes(helper.make_model(graph, opset_imports=operators, ir_version=8).SerializeToString())
