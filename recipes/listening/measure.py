"""Build streams of spoken commands and of other talk, listen to them, and print the table."""

import argparse
import time
from collections import defaultdict
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile

import asrport

RATE, PIECE = 16_000, 800
TALK = {
    "dev": ["targets/cs/dev", "targets/mboshi/dev"],
    "test": ["targets/cs/test-cv", "targets/mboshi/test", "conversations"],
}
TALK_DB, QUIET_DB = -15, -50


def table(path):
    return dict(line.split(maxsplit=1) for line in path.read_text("utf-8").splitlines())


def level(samples):
    """The RMS of the louder half of the sound, so that pauses do not count."""
    power = samples[: len(samples) // 160 * 160].reshape(-1, 160).var(axis=1)
    return float(np.sqrt(power[power >= np.median(power)].mean()))


def end_of_sound(clip):
    """The last moment within 25 dB of the clip's peak, in seconds."""
    power = clip[: len(clip) // 160 * 160].reshape(-1, 160).var(axis=1)
    return (np.flatnonzero(power > power.max() / 10**2.5)[-1] + 1) / 100


def read_commands(folder, count, rng):
    """For each speaker, `count` (word, samples) in a random order."""
    audio, text, by_speaker = table(folder / "wav.scp"), table(folder / "text"), defaultdict(list)
    for name, speaker in table(folder / "utt2spk").items():
        by_speaker[speaker].append(name)
    return [
        [
            (text[name], soundfile.read(folder / audio[name], dtype="float32")[0])
            for name in rng.permutation(names)[:count]
        ]
        for names in by_speaker.values()
    ]


def read_talk(folders, seconds, rng):
    """Equal lengths of each set, in recordings of a level of 1, one straight after another."""
    clips = []
    for folder in folders:
        left = int(seconds * RATE / len(folders))
        for path in rng.permutation(list(table(folder / "wav.scp").values())):
            if left > RATE:
                clip = soundfile.read(folder / path, min(left, 90 * RATE), dtype="float32")[0]
                clips.append(clip / level(clip))
                left -= len(clip)
    return np.concatenate([clips[at] for at in rng.permutation(len(clips))])


def joined(commands, rng, gap, background=None):
    """A stream of the commands, each after a `gap()` and all over faint noise, and each one's (word, start, end)."""
    parts, marks, loudness = [], [], np.median([level(clip) for _, clip in commands])
    for word, clip in commands:
        parts.append(loudness * gap())
        start = sum(map(len, parts)) / RATE
        marks.append((word, start, start + end_of_sound(clip)))
        parts.append(clip)
    samples = np.concatenate([*parts, loudness * gap()])
    samples += loudness * 10 ** (QUIET_DB / 20) * rng.standard_normal(len(samples))
    if background is not None:
        under = np.resize(np.roll(background, rng.integers(len(background))), len(samples))
        samples += loudness * 10 ** (TALK_DB / 20) * under
    return samples.clip(-1, 1).astype(np.float32), marks


def listen(recogniser, samples, **options):
    """Each accepted result, with the time at which a listener fed in real time would have had it."""
    stream, heard, clock = recogniser.stream(RATE, **options), [], 0.0
    for at in range(0, len(samples), PIECE):
        before = time.process_time()
        results = stream.feed(samples[at : at + PIECE])
        clock = max(clock, (at + PIECE) / RATE) + time.process_time() - before
        heard += [(result, clock) for result in results]
    return [pair for pair in [*heard, *((result, clock) for result in stream.flush())] if pair[0].text]


def outcomes(recogniser, streams, **options):
    """For each command, (word, the texts heard during it, the delay of the first)."""
    rows = []
    for samples, marks in streams:
        heard = listen(recogniser, samples, **options)
        for word, start, end in marks:
            own = [(result.text, clock - end) for result, clock in heard if result.start < end and result.end > start]
            rows.append((word, [text for text, _ in own], own[0][1] if own else None))
    return rows


def share(hits):
    return f"{100 * np.mean(hits):.1f} % of {len(hits)}"


def per_hour(count, samples):
    return f"{count * 3600 * RATE / samples:.0f} ({count} in {samples / RATE / 60:.1f} min)"


def rows(model, data, part, count, minutes, wake_count):
    rng = np.random.default_rng(0)
    speakers = read_commands(data / "targets/ar" / part, count, rng)
    talk = read_talk([data / name for name in TALK[part]], 60 * minutes, rng)
    words = list(table(data / "targets/ar/lexicon.txt"))
    recogniser = asrport.Recogniser(model, words=words)

    def pause():
        return np.zeros(int(rng.uniform(0.5, 2) * RATE))

    quiet = [joined(commands, rng, pause) for commands in speakers]
    found = outcomes(recogniser, quiet)
    yield "commands right, in quiet", share([texts == [word] for word, texts, _ in found])
    delays = np.percentile([delay for _, texts, delay in found if texts], [50, 90])
    yield "from a command's end to its result: median; 90th percentile", "{:.2f} s; {:.2f} s".format(*delays)

    before = time.process_time()
    right = [recogniser.recognise(clip, RATE).text == word for commands in speakers for word, clip in commands]
    yield "right by `recognise`, with no history", share(right)
    yield "CPU time of one `recognise`", f"{1000 * (time.process_time() - before) / len(right):.1f} ms"

    found = outcomes(recogniser, [joined(commands, rng, pause, talk) for commands in speakers])
    yield f"commands right, with talk at {TALK_DB} dB throughout", share([texts == [word] for word, texts, _ in found])

    half = words[::2]
    found = outcomes(asrport.Recogniser(model, words=half), quiet)
    yield "with half as the task: others accepted", share([bool(texts) for word, texts, _ in found if word not in half])
    yield "with half as the task: its own right", share([texts == [word] for word, texts, _ in found if word in half])

    alone, before = (0.05 * talk).clip(-1, 1), time.process_time()
    yield "false commands in an hour of talk alone", per_hour(len(listen(recogniser, alone)), len(talk))
    yield "share of one core, while there is talk", f"{100 * (time.process_time() - before) * RATE / len(talk):.1f} %"

    def some_talk():
        return np.roll(talk, rng.integers(len(talk)))[: 2 * RATE]

    # Each wake word is said by every speaker between stretches of equally loud talk, in a new stream each time.
    everyone = read_commands(data / "targets/ar" / part, None, rng)
    hits, alarms = [], 0
    for wake, stretch in zip(cycle(words[:: len(words) // wake_count]), np.array_split(alone, wake_count)):
        said = [joined([next(pair for pair in commands if pair[0] == wake)], rng, some_talk) for commands in everyone]
        hits += [wake in texts for _, texts, _ in outcomes(recogniser, said, wake=wake)]
        alarms += sum(result.text == wake for result, _ in listen(recogniser, stretch, wake=wake))
    yield "a wake word amid talk: found", share(hits)
    yield "a wake word: false alarms an hour", per_hour(alarms, len(talk))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("--part", choices=list(TALK), default="test")
    parser.add_argument("--commands", type=int, default=200, help="of each speaker")
    parser.add_argument("--talk", type=float, default=30, help="minutes")
    parser.add_argument("--wake-words", type=int, default=10)
    given = parser.parse_args()
    print(f"| | {given.model.name} |\n|---|---|")
    for title, figure in rows(given.model, given.data, given.part, given.commands, given.talk, given.wake_words):
        print(f"| {title} | {figure} |", flush=True)
