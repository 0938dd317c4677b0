"""Lay out the demo's Czech: the folders `train` and `test`, `text.txt` for the language model, and `about.txt`."""

import logging
import random
import re
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

import click
import fillets
import soundfile

from asrport.arrays import Floats
from asrport.corpus.read import read_corpus
from asrport.errors import InputError, Skipped, log
from asrport.formats.audio.stream import read_audio
from asrport.formats.cache_folder import cache_folder
from asrport.formats.output import new_folder, write_text
from asrport.formats.output_rule import OutputKind
from asrport.phonetics.g2p import synthesise

TRAIN_MINUTES, TEST_MINUTES = 15.0, 3.0
_TEST_SCENES = 8  # one in so many

_WHO = ("malá ryba", "starý kapitán", "můj bratr", "naše učitelka", "černý kocour", "každý námořník", "tvoje sestra")
_WHEN = ("dnes", "zítra", "často", "pořád", "někdy", "večer", "teď", "opět")
_DOES = ("hledá", "vidí", "nese", "kreslí", "prodává", "schovává", "čistí", "opravuje", "najde")
_WHAT = ("těžký klíč", "žlutou loď", "dřevěnou židli", "zlatý poklad", "dlouhé lano", "prázdnou láhev", "novou mapu")
_WHERE = ("u řeky", "na půdě", "pod mostem", "v přístavu", "za domem", "ve městě", "před školou", "v kuchyni")
_SYNTHETIC_VOICES = ("m3", "f2")


class Clip(NamedTuple):
    """Without `audio`, the speaker is a voice of eSpeak NG."""

    name: str
    speaker: str
    text: str
    audio: Path | None = None

    def sound(self) -> tuple[Floats, int]:
        """Samples between -1 and 1, and their rate."""
        if self.audio is None:
            return synthesise(self.text, "cs", self.speaker)
        samples, rate = read_audio(self.audio)
        return samples / 2**15, rate


class Data(NamedTuple):
    about: str
    train: Sequence[Clip]
    test: Sequence[Clip]
    text: Sequence[str]


def from_game(folder: Path) -> Data:
    """The two main voices, split by scene. Every line of the other scenes is text for the language model."""
    lines = list(fillets.read_dialogue(folder))
    test_scenes = sorted({line.scene for line in lines})[::_TEST_SCENES]
    train: list[Clip] = []
    test: list[Clip] = []
    for scene, name, speaker, text, audio in lines:
        if speaker and audio:
            (test if scene in test_scenes else train).append(Clip(f"{scene}-{name}", speaker, text, audio))
    others = [line.text for line in lines if line.scene not in test_scenes]
    return Data("real speech: the Czech dialogue of Fish Fillets NG, from Debian", train, test, others)


def from_folder(folder: Path) -> Data:
    czech = next((own for own in (folder / "targets" / "cs", folder) if (own / "train-60").is_dir()), None)
    if czech is None:
        raise InputError("has no train-60", "give the folder of speech or its targets/cs, or leave DATA out", folder)
    train, test = (
        [
            Clip(one.id, one.speaker, " ".join(one.words), one.audio)
            for one in read_corpus(czech / name, Skipped()).utterances
            if one.words
        ]
        for name in ("train-60", "test")
    )
    return Data(f"real speech from {czech}", train, test, [clip.text for clip in train])


def synthetic() -> Data:
    sentences = random.Random(0).sample(list(product(_WHO, _WHEN, _DOES, _WHAT, _WHERE)), 150)
    clips = [Clip(f"{n:03}", _SYNTHETIC_VOICES[n % 2], " ".join(parts)) for n, parts in enumerate(sentences)]
    train, test = clips[30:], clips[:30]
    about = "SYNTHETIC speech from eSpeak NG: these figures say nothing about real speech"
    return Data(about, train, test, [clip.text for clip in train])


def downloaded(mirror: str) -> Data:
    folder = cache_folder("demo") / "speech"
    try:
        fillets.fetch(folder, mirror)
    except InputError as error:
        log.warning("%s\nThe demo goes on with synthetic speech.", error)
        return synthetic()
    return from_game(folder)


def _plain(text: str) -> str:
    return " ".join(re.findall(r"\w+", text.lower()))


def _sentences(text: str) -> set[str]:
    return {_plain(part) for part in (text, *re.split(r"[.!?…]", text))} - {""}


def write(data: Data, output: Path) -> None:
    """Neither the adaptation speech nor the language model's text has a line that shares a sentence with the test."""
    kind = OutputKind("the demo's data", lambda path: (path / "about.txt").is_file(), is_folder=True, editable=False)
    with new_folder(output, kind) as folder:
        test, test_minutes = _write_corpus(data.test, TEST_MINUTES, folder / "test")
        held_out = {sentence for clip in test for sentence in _sentences(clip.text)}
        unheard = [clip for clip in data.train if held_out.isdisjoint(_sentences(clip.text))]
        _, train_minutes = _write_corpus(unheard, TRAIN_MINUTES, folder / "train")
        _write_lines(folder / "text.txt", (_plain(line) for line in data.text if held_out.isdisjoint(_sentences(line))))
        amounts = f"{train_minutes:.1f} minutes to adapt on, and {test_minutes:.1f} other minutes to test on"
        _write_lines(folder / "about.txt", (data.about, amounts))


def _write_corpus(clips: Sequence[Clip], minutes: float, folder: Path) -> tuple[list[Clip], float]:
    """A random choice of so many minutes, as a Kaldi data folder of WAV files, which any program can play."""
    if not clips:
        raise InputError(f"there is no speech for `{folder.name}`", "check DATA, or delete the cached download")
    folder.mkdir()
    chosen, written = [], 0.0
    for clip in random.Random(0).sample(clips, len(clips)):
        samples, rate = clip.sound()
        soundfile.write(folder / f"{clip.name}.wav", samples.clip(-1, 1), rate)
        chosen.append(clip)
        if (written := written + len(samples) / rate / 60) >= minutes:
            break
    chosen.sort()
    _write_lines(folder / "wav.scp", (f"{clip.name} {clip.name}.wav" for clip in chosen))
    _write_lines(folder / "utt2spk", (f"{clip.name} {clip.speaker}" for clip in chosen))
    _write_lines(folder / "text", (f"{clip.name} {_plain(clip.text)}" for clip in chosen))
    return chosen, written


def _write_lines(path: Path, lines: Iterable[str]) -> None:
    write_text(path, "".join(f"{line}\n" for line in lines))


@click.command(help=__doc__)
@click.argument("output", type=Path)
@click.option("--data", default="", help="A folder of speech, or `synthetic`.  [default: download]")
@click.option("--mirror", default="", help=f"Where to download from if apt cannot.  [default: {fillets.MIRROR}]")
def main(output: Path, data: str, mirror: str) -> None:
    logging.basicConfig(format="%(message)s", level=logging.INFO)
    try:
        if data:
            write(synthetic() if data == "synthetic" else from_folder(Path(data).expanduser()), output)
        else:
            write(downloaded(mirror or fillets.MIRROR), output)
    except InputError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
