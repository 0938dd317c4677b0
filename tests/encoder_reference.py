"""The frames that `transformers` gives. Run this file to write those of the tiny encoders again."""

import json
import tempfile
from pathlib import Path

import numpy as np
from tiny_encoder import CONFIGS, tiny_encoder

KEPT_FILE = Path(__file__).parent / "frontend/encoder/reference_frames.json"
KEPT_FRAMES = [0, 11, -1]


def chirp(length=8400):
    """Synthetic sound that differs from frame to frame."""
    times = np.arange(length) / 16000
    tone = np.sin(2 * np.pi * (200 + 3000 * times) * times) * (1.1 + np.sin(25 * times))
    return (4000 * tone + np.random.default_rng(0).normal(50, 200, length)).astype(np.float32)


def reference_frames(folder, layers, samples):
    """The output of a layer, before any norm that ends the whole encoder."""
    import torch
    import transformers

    config, wave, outputs = transformers.AutoConfig.from_pretrained(folder), samples / 32768, []
    options = {"sampling_rate": 16000, "return_tensors": "pt"}
    if config.model_type == "whisper":
        config.decoder_layers, config.decoder_attention_heads = 0, 1
        encoder = model = transformers.AutoModel.from_pretrained(folder, config=config).encoder
        extractor = transformers.WhisperFeatureExtractor(config.num_mel_bins)
        inputs = extractor(wave, padding="longest", **options).input_features
        # It takes only as many frames as it has positions, two for each.
        assert inputs.shape[2] % 2 == 0
        config.max_source_positions = encoder.config.max_source_positions = inputs.shape[2] // 2
        positions = encoder.embed_positions.weight[: inputs.shape[2] // 2]
        encoder.embed_positions = torch.nn.Embedding.from_pretrained(positions)
    else:
        config.num_hidden_layers = layers
        model = transformers.AutoModel.from_pretrained(folder, config=config)
        encoder = model.encoder
        if config.model_type == "wav2vec2":
            inputs = transformers.Wav2Vec2FeatureExtractor()(wave, **options).input_values
        else:
            inputs = transformers.SeamlessM4TFeatureExtractor()(wave, pad_to_multiple_of=None, **options).input_features
    encoder.layers[layers - 1].register_forward_hook(lambda _, __, output: outputs.append(output))
    with torch.no_grad():
        model.eval()(inputs)
    return (outputs[0][0] if isinstance(outputs[0], tuple) else outputs[0])[0].numpy()


if __name__ == "__main__":
    lines = []
    for kind in CONFIGS:
        with tempfile.TemporaryDirectory() as folder:
            frames = reference_frames(tiny_encoder(folder, kind), 2, chirp())
        kept = {"count": len(frames), "frames": frames[KEPT_FRAMES].astype(float).round(4).tolist()}
        lines.append(f'"{kind}": {json.dumps(kept)}')
    KEPT_FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
