"""Fine-tune Whisper on a Kaldi data folder for so many CPU seconds on one core, and transcribe another.

Prints the CPU times as JSON. It needs torch, transformers and soundfile, but not asrport.
To make the most of a few minutes, clips are not padded to 30 s, and the vocabulary is cut to the tokens and letters of
the training text. Every layer but the two convolutions learns.
"""

import argparse
import json
import random
import sys
import time
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional
from torch.nn.utils.rnn import pad_sequence
from whisper_peer import RATE, load, most_tokens, plain, read_clips, read_table

_WARM_UP = 0.1  # of the time
_TAIL = RATE // 2  # silence tells Whisper that the speech is over
_IGNORED = -100
_DECODING_BATCH = 16


class SmallWhisper(torch.nn.Module):
    """Whisper for short clips and few tokens, which are numbered by their place in `kept`."""

    def __init__(self, name: str, language: str, texts: list[str]) -> None:
        super().__init__()
        self.processor, whisper = load(name)
        self.encoder, self.decoder = whisper.model.encoder, whisper.model.decoder
        tokenizer = self.processor.tokenizer
        tokenizer.set_prefix_tokens(language=language, task="transcribe", predict_timestamps=False)
        letters = set("".join(texts))
        pieces = [*letters, *(f" {text}" for text in [*letters, *texts])]
        self.kept = sorted({token for piece in pieces for token in tokenizer.encode(piece)})
        self.place = {token: place for place, token in enumerate(self.kept)}
        self.prompt = [self.place[token] for token in tokenizer.prefix_tokens]
        self.end = self.place[tokenizer.eos_token_id]
        rows = self.decoder.embed_tokens.weight.detach()[self.kept]
        self.decoder.embed_tokens = torch.nn.Embedding.from_pretrained(rows, freeze=False)
        for part in (self.encoder.conv1, self.encoder.conv2, self.encoder.embed_positions):
            part.requires_grad_(False)

    def tokens(self, text: str) -> torch.Tensor:
        return torch.tensor([self.place[token] for token in self.processor.tokenizer.encode(f" {text}")])

    def listen(self, clips: list[np.ndarray]) -> torch.Tensor:
        """The encoder's own forward pass insists on 30 s."""
        length = min(max(map(len, clips)) + _TAIL, self.processor.feature_extractor.n_samples)
        mel = self.processor.feature_extractor(clips, sampling_rate=RATE, max_length=length, return_tensors="pt")
        hidden = functional.gelu(self.encoder.conv2(functional.gelu(self.encoder.conv1(mel.input_features)))).mT
        hidden = hidden + self.encoder.embed_positions.weight[: hidden.shape[1]]
        for layer in self.encoder.layers:
            hidden = layer(hidden, None)
        return self.encoder.layer_norm(hidden)

    def predict(self, tokens: torch.Tensor, heard: torch.Tensor, cache=None):
        output = self.decoder(tokens, encoder_hidden_states=heard, past_key_values=cache, use_cache=not self.training)
        return output.last_hidden_state @ self.decoder.embed_tokens.weight.T, output.past_key_values

    def loss(self, clips: list[np.ndarray], tokens: list[torch.Tensor]) -> torch.Tensor:
        given = pad_sequence([own[:-1] for own in tokens], batch_first=True, padding_value=self.end)
        wanted = pad_sequence([own[len(self.prompt) :] for own in tokens], batch_first=True, padding_value=_IGNORED)
        scores = self.predict(given, self.listen(clips))[0][:, len(self.prompt) - 1 :]
        return functional.cross_entropy(scores.mT, wanted, ignore_index=_IGNORED, label_smoothing=0.1)

    @torch.inference_mode()
    def transcribe(self, clips: list[np.ndarray], tokens_a_second: float) -> list[str]:
        """Greedily. A phrase that repeats for ever is cut at the length that the fastest speech would have."""
        most = torch.tensor([min(most_tokens(clip), tokens_a_second * len(clip) / RATE) for clip in clips])
        heard, tokens, cache = self.listen(clips), torch.tensor([self.prompt] * len(clips)), None
        ended, columns = torch.zeros(len(clips), dtype=torch.bool), []
        while not ended.all():
            scores, cache = self.predict(tokens, heard, cache)
            best = scores[:, -1].argmax(dim=1)
            ended |= (best == self.end) | (len(columns) >= most)
            columns.append(tokens := best.masked_fill(ended, self.end)[:, None])
        rows = torch.tensor(self.kept)[torch.cat(columns, dim=1)]
        return [plain(text) for text in self.processor.batch_decode(rows, skip_special_tokens=True)]


def at_random_speed(samples: np.ndarray) -> np.ndarray:
    """Speed perturbation (Ko and others, 2015)."""
    places = np.arange(0, len(samples) - 1, random.uniform(0.9, 1.1))
    return np.interp(places, np.arange(len(samples)), samples).astype(np.float32)


def batches(examples: list, size: int):
    """Epoch after epoch, with clips of about one length together, so that little time goes on padding."""
    while True:
        order = sorted(examples, key=lambda example: len(example[0]) * random.uniform(0.85, 1.15))
        epoch = [order[start : start + size] for start in range(0, len(order), size)]
        yield from random.sample(epoch, len(epoch))


def fine_tune(model: SmallWhisper, examples: list, options: argparse.Namespace) -> float:
    """The learning rate rises and falls with the share of the time that is spent. Returns the epochs done."""
    weights = [weight for weight in model.train().parameters() if weight.requires_grad]
    optimiser = torch.optim.AdamW(weights, betas=(0.9, 0.98), fused=True)
    seen, start = 0, time.process_time()
    for step, batch in enumerate(batches(examples, options.batch)):
        if (spent := (time.process_time() - start) / options.seconds) >= 1:
            break
        optimiser.param_groups[0]["lr"] = options.learning_rate * min(spent / _WARM_UP, (1 - spent) / (1 - _WARM_UP))
        loss = model.loss([at_random_speed(clip) for clip, _ in batch], [tokens for _, tokens in batch])
        loss.backward()
        torch.nn.utils.clip_grad_norm_(weights, 1.0)
        optimiser.step()
        optimiser.zero_grad()
        seen += len(batch)
        if step % 10 == 0:
            print(
                f"{spent:4.0%} of the time, epoch {seen / len(examples):.1f}, loss {loss.item():.2f}", file=sys.stderr
            )
    model.eval()
    return seen / len(examples)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path, help="its wav.scp names mono files at 16 kHz, of up to 30 s")
    parser.add_argument("test", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--seconds", type=float, required=True, help="CPU time to train for, not counting loading")
    parser.add_argument("--language", required=True, help="the nearest that Whisper knows, such as ln for Mboshi")
    parser.add_argument("--model", default="openai/whisper-tiny")
    parser.add_argument("--learning-rate", type=float, default=2e-4)
    parser.add_argument("--batch", type=int, default=4)
    parser.add_argument("--first", type=int, help="only so many test utterances")
    options = parser.parse_args()
    random.seed(0)
    texts = {name: plain(text) for name, text in read_table(options.train / "text").items()}
    model = SmallWhisper(options.model, options.language, list(texts.values()))
    examples = [(clip, model.tokens(texts[name])) for name, clip in read_clips(options.train)]
    fastest = max((len(tokens) - len(model.prompt)) * RATE / len(clip) for clip, tokens in examples)
    test = sorted(read_clips(options.test, options.first), key=lambda named: len(named[1]))
    loaded = time.process_time()
    epochs = fine_tune(model, examples, options)
    trained, lines = time.process_time(), []
    for start in range(0, len(test), _DECODING_BATCH):
        names, clips = zip(*test[start : start + _DECODING_BATCH], strict=True)
        lines += [f"{name} {text}\n" for name, text in zip(names, model.transcribe(list(clips), fastest), strict=True)]
    times = {"loading_cpu": loaded, "training_cpu": trained - loaded, "cpu": time.process_time() - trained}
    options.output.write_text("".join(sorted(lines)), encoding="utf-8")
    speech = sum(len(clip) for _, clip in test) / RATE
    print(json.dumps({"utterances": len(lines), "speech": speech, "epochs": epochs, **times}))


if __name__ == "__main__":
    main()
