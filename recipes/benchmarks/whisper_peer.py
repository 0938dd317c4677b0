"""Whisper's own transcripts of a Kaldi data folder, on one core. Prints the CPU time as JSON.

It needs torch, transformers and soundfile, but not asrport. The text is in small letters without punctuation,
ready for `asrport score`; numbers stay as Whisper wrote them.
"""

import argparse
import json
import time
import unicodedata
from pathlib import Path

import soundfile
import torch
from transformers import WhisperForConditionalGeneration, WhisperProcessor, logging

_RATE, _LONGEST_SECONDS = 16000, 30
_TOKENS_A_SECOND = 20  # far more than speech has: it only ends a phrase that repeats for ever


def plain(text: str) -> str:
    letters = unicodedata.normalize("NFC", text).lower()
    return " ".join("".join(" " if unicodedata.category(sign)[0] in "PS" else sign for sign in letters).split())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="its wav.scp names mono files at 16 kHz, of up to 30 s")
    parser.add_argument("output", type=Path)
    parser.add_argument("--language", default="cs")
    parser.add_argument("--model", default="openai/whisper-small")
    parser.add_argument("--beams", type=int, default=1)
    parser.add_argument("--first", type=int, help="only so many utterances")
    options = parser.parse_args()
    torch.set_num_threads(1)
    logging.set_verbosity_error()
    processor = WhisperProcessor.from_pretrained(options.model)
    model = WhisperForConditionalGeneration.from_pretrained(options.model, use_safetensors=True).eval()
    settings = {"language": options.language, "task": "transcribe", "num_beams": options.beams}
    lines, speech, start = [], 0.0, time.process_time()
    for line in (options.corpus / "wav.scp").read_text(encoding="utf-8").splitlines()[: options.first]:
        name, audio = line.split(maxsplit=1)
        samples, rate = soundfile.read(options.corpus / audio, dtype="float32")
        if rate != _RATE or samples.ndim > 1 or (seconds := len(samples) / rate) > _LONGEST_SECONDS:
            parser.error(f"{audio} is not mono at 16 kHz, or is longer than 30 s")
        features = processor(samples, sampling_rate=rate, return_tensors="pt").input_features
        most = min(440, round(_TOKENS_A_SECOND * (seconds + 1)))
        tokens = model.generate(features, max_new_tokens=most, **settings)
        lines.append(f"{name} {plain(processor.decode(tokens[0], skip_special_tokens=True))}\n")
        speech += seconds
    cpu = time.process_time() - start
    options.output.write_text("".join(lines), encoding="utf-8")
    print(json.dumps({"utterances": len(lines), "speech": speech, "cpu": cpu}))


if __name__ == "__main__":
    main()
