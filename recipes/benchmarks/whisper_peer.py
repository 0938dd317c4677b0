"""Whisper's own transcripts of a Kaldi data folder, on one core. Prints the CPU time as JSON.

It needs torch, transformers and soundfile, but not asrport. The text is in small letters without punctuation,
ready for `asrport score`; numbers stay as Whisper wrote them.
"""

import argparse
import json
import sys
import time
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
import torch
from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

RATE, _LONGEST_SECONDS = 16000, 30
_TOKENS_A_SECOND = 20  # far more than speech has: it only ends a phrase that repeats for ever


def plain(text: str) -> str:
    letters = unicodedata.normalize("NFC", text).lower()
    return " ".join("".join(" " if unicodedata.category(sign)[0] in "PS" else sign for sign in letters).split())


def load(name: str) -> tuple[WhisperProcessor, WhisperForConditionalGeneration]:
    torch.set_num_threads(1)
    logging.set_verbosity_error()
    model = WhisperForConditionalGeneration.from_pretrained(name, use_safetensors=True)
    return WhisperProcessor.from_pretrained(name), model.eval()


def read_table(path: Path) -> dict[str, str]:
    rows = (line.split(maxsplit=1) for line in path.read_text(encoding="utf-8-sig").splitlines())
    return {row[0]: "".join(row[1:]).strip() for row in rows if row}


def read_clips(corpus: Path, first: int | None = None) -> Iterator[tuple[str, np.ndarray]]:
    for name, audio in list(read_table(corpus / "wav.scp").items())[:first]:
        samples, rate = soundfile.read(corpus / audio, dtype="float32")
        if rate != RATE or samples.ndim > 1 or len(samples) > _LONGEST_SECONDS * RATE:
            sys.exit(f"{audio} is not mono at 16 kHz, or is longer than 30 s")
        yield name, samples


def most_tokens(samples: np.ndarray) -> int:
    return min(440, round(_TOKENS_A_SECOND * (len(samples) / RATE + 1)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="its wav.scp names mono files at 16 kHz, of up to 30 s")
    parser.add_argument("output", type=Path)
    parser.add_argument("--language", default="cs")
    parser.add_argument("--model", default="openai/whisper-small")
    parser.add_argument("--beams", type=int, default=1)
    parser.add_argument("--first", type=int, help="only so many utterances")
    options = parser.parse_args()
    processor, model = load(options.model)
    settings = {"language": options.language, "task": "transcribe", "num_beams": options.beams}
    lines, speech, start = [], 0.0, time.process_time()
    for name, samples in read_clips(options.corpus, options.first):
        features = processor(samples, sampling_rate=RATE, return_tensors="pt").input_features
        tokens = model.generate(features, max_new_tokens=most_tokens(samples), **settings)
        lines.append(f"{name} {plain(processor.decode(tokens[0], skip_special_tokens=True))}\n")
        speech += len(samples) / RATE
    cpu = time.process_time() - start
    options.output.write_text("".join(lines), encoding="utf-8")
    print(json.dumps({"utterances": len(lines), "speech": speech, "cpu": cpu}))


if __name__ == "__main__":
    main()
