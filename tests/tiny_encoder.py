"""Tiny encoders with random weights, in folders such as the hub's."""

import json
import zlib
from pathlib import Path

import numpy as np

from asrport.frontend.encoder.checkpoint import parse_architecture

_WAV2VEC2 = {
    "model_type": "wav2vec2",
    "num_hidden_layers": 2,
    "hidden_size": 32,
    "intermediate_size": 64,
    "num_attention_heads": 2,
    "conv_dim": [16] * 7,
    "num_conv_pos_embeddings": 8,
    "num_conv_pos_embedding_groups": 2,
}
_XLS_R = _WAV2VEC2 | {"feat_extract_norm": "layer", "do_stable_layer_norm": True, "conv_bias": True}
CONFIGS = {
    "w2v-bert": {
        "model_type": "wav2vec2-bert",
        "num_hidden_layers": 2,
        "hidden_size": 32,
        "intermediate_size": 64,
        "num_attention_heads": 2,
        "conv_depthwise_kernel_size": 5,
        "left_max_position_embeddings": 6,
        "right_max_position_embeddings": 2,
    },
    "whisper": {
        "model_type": "whisper",
        "encoder_layers": 2,
        "d_model": 32,
        "encoder_ffn_dim": 64,
        "encoder_attention_heads": 2,
    },
    "wav2vec2": _WAV2VEC2,
    "xls-r": _XLS_R,
    "mms": _XLS_R | {"adapter_attn_dim": 4, "num_conv_pos_embeddings": 7},
}


def tiny_tensors(kind="w2v-bert", seed=0):
    tensors = {}
    for name, shape in parse_architecture(json.dumps(CONFIGS[kind]).encode(), 2, kind).shapes().items():
        values = np.random.default_rng([seed, zlib.crc32(name.encode())]).standard_normal(shape, np.float32)
        spread = 0.1 if len(shape) == 1 else float(np.prod(shape[1:])) ** -0.5
        tensors[name] = values * spread + name.endswith("norm.weight")
    return tensors


def tiny_encoder(folder, kind="w2v-bert", seed=0):
    """Two layers, 32 channels wide."""
    from safetensors.numpy import save_file

    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.json").write_text(json.dumps(CONFIGS[kind]))
    save_file(tiny_tensors(kind, seed), folder / "model.safetensors", {"format": "pt"})
    return folder
