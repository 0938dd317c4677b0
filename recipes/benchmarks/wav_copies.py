"""wav_copies OUT CORPUS...: one Kaldi data folder of 16-bit WAV files.

Of several corpora, ids and words get the corpus's name in front, and the lexicons are joined.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile

from asrport.formats.audio.stream import read_audio


def rows(path: Path) -> list[list[str]]:
    return [line.split() for line in path.read_text(encoding="utf-8").splitlines()]


def main(target: Path, *corpora: Path) -> None:
    (target / "audio").mkdir(parents=True, exist_ok=True)
    tables: dict[str, list[str]] = {"wav.scp": [], "text": [], "utt2spk": [], "lexicon.txt": []}
    for corpus in corpora:
        tag = f"{corpus.name}_" if len(corpora) > 1 else ""
        for name, audio in rows(corpus / "wav.scp"):
            samples, rate = read_audio(corpus / audio)
            copy = target / "audio" / f"{tag}{name}.wav"
            soundfile.write(copy, samples.round().clip(-32768, 32767).astype(np.int16), rate)
            tables["wav.scp"].append(f"{tag}{name} {copy}")
        for table in ("text", "utt2spk"):
            tables[table] += [" ".join(tag + field for field in row) for row in rows(corpus / table)]
        if tag:
            tables["lexicon.txt"] += [tag + " ".join(row) for row in rows(corpus / "lexicon.txt")]
    for table, lines in tables.items():
        if lines:
            (target / table).write_text("\n".join(sorted(lines)) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
