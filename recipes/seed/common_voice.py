"""Draw a Kaldi data folder of one language from an unpacked download of Common Voice.

Usage: python common_voice.py DOWNLOAD LANGUAGE CLIPS FOLDER
"""

import csv
import shutil
import sys
import tempfile
import zlib
from collections import Counter
from pathlib import Path


def locale_folder(download, language):
    """Some languages' folders also name a region, as sv-SE does."""
    for table in (download / language / "validated.tsv", *sorted(download.glob(f"{language}-*/validated.tsv"))):
        if table.is_file():
            return table.parent
    sys.exit(f"{download} has no {language}/validated.tsv: unpack that language there, or leave it out of LANGUAGES")


def usable_clips(locale):
    """Each clip's file name, speaker and sentence. Digits are left out, since nobody knows how they were read."""
    with (locale / "validated.tsv").open(encoding="utf-8-sig", newline="") as table:
        for row in csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE, restval=""):
            sentence = " ".join(row["sentence"].split())
            if any(map(str.isalpha, sentence)) and not any(map(str.isdigit, sentence)):
                yield Path(row["path"]).name, checksum(row["client_id"]), sentence


def checksum(text):
    return f"{zlib.crc32(text.encode()):08x}"


def speakers_in_turn(clips):
    """Everybody's first clip before anybody's second, since voices teach more than minutes. Checksums shuffle them."""
    clips, turns, heard = sorted(clips, key=lambda clip: checksum(clip[0])), {}, Counter()
    for name, speaker, _ in clips:
        heard[speaker] += 1
        turns[name] = heard[speaker]
    return sorted(clips, key=lambda clip: turns[clip[0]])


def draw(locale, language, count, folder):
    (folder / "audio").mkdir(parents=True)
    rows = []
    for name, speaker, sentence in speakers_in_turn(usable_clips(locale)):
        if len(rows) < count and (clip := locale / "clips" / name).is_file() and clip.stat().st_size:
            shutil.copyfile(clip, folder / "audio" / name)
            rows.append((f"{language}{speaker}-{clip.stem}", f"audio/{name}", sentence, language + speaker))
    if not rows:
        sys.exit(f"{locale / 'clips'} has none of the clips in validated.tsv: unpack the whole archive")
    for column, name in enumerate(("wav.scp", "text", "utt2spk"), 1):
        (folder / name).write_text("".join(f"{row[0]} {row[column]}\n" for row in sorted(rows)), "utf-8")
    print(f"{language}: {len(rows)} clips by {len({row[3] for row in rows})} speakers")


def main(download, language, count, folder):
    """The folder appears whole or not at all, since make takes it for done."""
    locale = locale_folder(download.expanduser(), language)
    if folder.exists():
        sys.exit(f"{folder} exists: remove it, or name another folder")
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        try:
            draw(locale, language, count, draft := Path(scratch, language))
        except (KeyError, OSError, UnicodeError, csv.Error) as error:
            sys.exit(f"{locale} is not as Common Voice publishes it; unpack it again ({error!r})")
        draft.rename(folder)


if __name__ == "__main__":
    if len(sys.argv) != 5 or not sys.argv[3].isdecimal():
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]), Path(sys.argv[4]))
