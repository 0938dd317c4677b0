"""Copy the lists of a Kaldi data folder, keeping the utterances whose ids match a regular expression.

Usage: python subset.py SOURCE PATTERN FOLDER [MINUTES]

With MINUTES, only so much is kept of a folder without segments, in the order of the checksums that end the ids.
"""

import re
import sys
from itertools import accumulate
from pathlib import Path

import soundfile


def main(source, pattern, folder, minutes=None):
    source, folder = Path(source).resolve(), Path(folder)
    tables = {
        name: [line.split(maxsplit=1) for line in (source / name).read_text("utf-8").splitlines()]
        for name in ("text", "utt2spk", "segments", "wav.scp")
        if (source / name).exists()
    }
    ids = {row[0] for row in tables["text"] if re.search(pattern, row[0])}
    if not ids:
        sys.exit(f"no id in {source} matches {pattern}")
    if minutes:
        paths, order = dict(tables["wav.scp"]), sorted(ids, key=lambda key: key.rpartition("-")[2])
        ends = accumulate(soundfile.info(source / paths[key]).duration for key in order)
        ids = {key for key, end in zip(order, ends, strict=True) if end <= 60 * float(minutes)}
    recordings = {rest.split()[0] for key, rest in tables.get("segments", ()) if key in ids} or ids
    tables["wav.scp"] = [[key, str(source / path)] for key, path in tables["wav.scp"]]
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        kept = recordings if name == "wav.scp" else ids
        (folder / name).write_text("".join(" ".join(row) + "\n" for row in rows if row[0] in kept), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
