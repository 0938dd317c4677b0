"""Copy the lists of a Kaldi data folder, keeping the utterances whose ids match a regular expression.

Usage: python subset.py SOURCE PATTERN FOLDER
"""

import re
import sys
from pathlib import Path


def main(source, pattern, folder):
    source, folder = Path(source).resolve(), Path(folder)
    tables = {
        name: [line.split(maxsplit=1) for line in (source / name).read_text("utf-8").splitlines()]
        for name in ("text", "utt2spk", "segments", "wav.scp")
        if (source / name).exists()
    }
    ids = {row[0] for row in tables["text"] if re.search(pattern, row[0])}
    if not ids:
        sys.exit(f"no id in {source} matches {pattern}")
    recordings = {rest.split()[0] for key, rest in tables.get("segments", ()) if key in ids} or ids
    tables["wav.scp"] = [[key, str(source / path)] for key, path in tables["wav.scp"]]
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        kept = recordings if name == "wav.scp" else ids
        (folder / name).write_text("".join(" ".join(row) + "\n" for row in rows if row[0] in kept), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
