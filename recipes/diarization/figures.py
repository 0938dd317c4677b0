"""Print the errors of diarization: figures.py default|neural OUT FOLDER...

Each folder has recordings and a `turns.rttm`. The scores are those of `asrport score --collar 0.25`.
"""

import json
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

import asrport


def with_typed_turns(audio, turns, folder):
    """Return a copy of a recording, beside a TextGrid that has each voice's first turn on a tier, and those turns."""
    first = {voice: (start, end, voice) for start, end, voice in reversed(turns)}
    last = max(end for _, end, _ in turns)
    text = f'"ooTextFile"\n"TextGrid"\n0 {last} <exists> {len(first)}\n'
    for start, end, voice in first.values():
        parts = [
            f'{a} {b} "{said}"\n' for a, b, said in [(0, start, ""), (start, end, "typed"), (end, last, "")] if b > a
        ]
        text += f'"IntervalTier" "{voice} - utterances" 0 {last} {len(parts)}\n{"".join(parts)}'
    (folder / f"{audio.stem}.TextGrid").write_text(text)
    return shutil.copyfile(audio, folder / audio.name), list(first.values())


def wrongly_named(turns, typed, found):
    """Return the hundredths of a second that have another's name, and all that count: not typed, not in a collar."""
    times = np.arange(0, turns[-1][1], 0.01)
    counts = np.min([np.abs(times - edge) for turn in turns for edge in turn[:2]], axis=0) > 0.25
    wrong = total = 0
    for start, end, voice in set(turns) - set(typed):
        own = times[counts & (times >= start) & (times < end)]
        wrong += sum(((own >= one.start) & (own < one.end)).sum() for one in found if one.speaker != voice)
        total += len(own)
    return wrong, total


def scored(reference, segments, path):
    """Return the errors of these segments, as text."""
    lines = (
        f"SPEAKER {s.recording} 1 {s.start} {s.end - s.start:.3f} <NA> <NA> {s.speaker[-2:].strip()}\n"
        for s in segments
    )
    path.write_text("".join(lines))
    command = "asrport", "score", reference, path, "--collar", "0.25", "--json"
    score = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return f"wrong voice {score['confusion']:.1f} %, DER {score['der']:.1f} %"


def report(folder, out, **options):
    """Print a folder's figures."""
    turns = defaultdict(list)
    for _, name, _, start, seconds, _, _, voice, *_ in map(str.split, (folder / "turns.rttm").open()):
        turns[name].append((float(start), round(float(start) + float(seconds), 3), voice))
    files = {name: next(folder.rglob(f"{name}.*")) for name in turns}
    counts = {name: len({voice for _, _, voice in own}) for name, own in turns.items()}
    found = {name: asrport.diarize(file, **options) for name, file in files.items()}
    right = sum(len({one.speaker for one in found[name]}) == counts[name] for name in files)
    print(f"{folder.name}: the number of voices is right in {right} of {len(files)}")
    if max(counts.values()) == 1:
        return
    errors = np.zeros(2)
    for name, file in files.items():
        copy, typed = with_typed_turns(file, turns[name], out)
        errors += wrongly_named(turns[name], typed, asrport.diarize(copy, **options))
    print(f"  one turn of each typed: wrong voice {100 * errors[0] / errors[1]:.1f} %")
    given = {name: asrport.diarize(file, num_speakers=counts[name], **options) for name, file in files.items()}
    for title, results in ("number given", given), ("number found", found):
        segments = [one for own in results.values() for one in own]
        print(f"  {title}: {scored(folder / 'turns.rttm', segments, out / 'found.rttm')}", flush=True)


if __name__ == "__main__":
    mode, out, *folders = sys.argv[1:]
    (scratch := Path(out) / f"typed-{mode}").mkdir(parents=True, exist_ok=True)
    for folder in folders:
        report(Path(folder), scratch, neural=mode == "neural")
