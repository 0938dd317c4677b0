"""Draw the training and test sets from a checkout of the Mboshi-French corpus or of Killkan.

Usage: python prepare.py mboshi|kichwa CHECKOUT FOLDER
"""

import shutil
import sys
import tempfile
import unicodedata
import zlib
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import soundfile

MINUTES = (10, 25, 60)
DEV_UTTERANCES = 200
TRAIN_CHAPTERS, DEV_CHAPTER = (2, 3), 4


class Clip(NamedTuple):
    checksum: str
    speaker: str
    audio: Path

    @property
    def name(self):
        return f"{self.speaker}-{self.checksum}"


def found(folder, pattern):
    if not (paths := sorted(folder.glob(pattern))):
        sys.exit(f"{folder} has no {pattern}: name the top folder of a whole checkout")
    return paths


def mboshi_clips(checkout, split):
    """In the order of their names' checksums, which shuffles them in the same way everywhere."""
    paths = found(checkout, f"full_corpus_newsplit/{split}/*.wav")
    return sorted(Clip(f"{zlib.crc32(path.stem.encode()):08x}", f"mb{path.name[0]}", path) for path in paths)


def first_minutes(clips, minutes):
    seconds = 0
    for clip in clips:
        seconds += soundfile.info(clip.audio).duration
        if seconds > 60 * minutes:
            return
        yield clip


def mboshi_text(clip):
    text = clip.audio.with_suffix(".mb.cleaned").read_text("utf-8")
    return " ".join(unicodedata.normalize("NFC", text).split())


def write_table(path, rows):
    path.write_text("".join(f"{name} {value}\n" for name, value in sorted(rows)), "utf-8")


def mboshi(checkout, folder):
    clips = mboshi_clips(checkout, "train")
    train, dev = clips[:-DEV_UTTERANCES], clips[-DEV_UTTERANCES:]
    sets = {f"train-{minutes}": list(first_minutes(train, minutes)) for minutes in MINUTES}
    sets |= {"train-all": train, "dev": dev, "test": mboshi_clips(checkout, "dev")}
    for name, own in sets.items():
        (folder / name).mkdir()
        write_table(folder / name / "wav.scp", ((clip.name, clip.audio) for clip in own))
        write_table(folder / name / "text", ((clip.name, mboshi_text(clip)) for clip in own))
        write_table(folder / name / "utt2spk", ((clip.name, clip.speaker) for clip in own))


def kichwa_clips(checkout, chapter):
    """The clips' ELAN files. Beside their folders lies the uncut chapter, which would count everything twice."""
    return found(checkout, f"data/Chapter{chapter}/[0-9]*/*.eaf")


def kichwa_text(elan):
    """Read without asrport, so that a fault in its reader cannot reach the reference."""
    text = " ".join(value.text or "" for value in ElementTree.parse(elan).iter("ANNOTATION_VALUE"))
    letters = unicodedata.normalize("NFC", text).lower()
    return " ".join("".join(" " if unicodedata.category(sign)[0] == "P" else sign for sign in letters).split())


def kichwa(checkout, folder):
    for chapter in TRAIN_CHAPTERS:
        for elan in kichwa_clips(checkout, chapter):
            shutil.copytree(elan.parent, folder / "train" / elan.parent.relative_to(checkout / "data"))
    dev = {f"c{DEV_CHAPTER}-{elan.stem}": elan for elan in kichwa_clips(checkout, DEV_CHAPTER)}
    (folder / "dev").mkdir()
    for name, elan in dev.items():
        shutil.copyfile(elan.with_suffix(".mp4"), folder / "dev" / f"{name}.mp4")
    write_table(folder / "dev.txt", ((name, kichwa_text(elan)) for name, elan in dev.items()))


def prepare(language, checkout, folder):
    """The folder appears whole or not at all, since make takes it for done."""
    if folder.exists():
        sys.exit(f"{folder} exists: remove it, or name another folder")
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        (draft := Path(scratch, language)).mkdir()
        try:
            {"mboshi": mboshi, "kichwa": kichwa}[language](checkout.expanduser().resolve(), draft)
        except (OSError, ValueError, ElementTree.ParseError, soundfile.SoundFileError) as error:
            sys.exit(f"{checkout} is damaged or has been changed; check it out again ({error})")
        draft.rename(folder)


if __name__ == "__main__":
    if len(sys.argv) != 4 or sys.argv[1] not in ("mboshi", "kichwa"):
        sys.exit(__doc__)
    prepare(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
