"""Writing a corpus's features as a folder that is a corpus too, with the same ids, speakers and transcripts."""

from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

from asrport.corpus.feature_files import FeatureWriter, targets_in, write_many
from asrport.corpus.transcript_files import LEXICON
from asrport.corpus.tree import files_below
from asrport.corpus.utterance import Corpus
from asrport.errors import InputError, Skipped, log
from asrport.formats.file_names import MEDIA_SUFFIXES
from asrport.formats.htk.parameters import PARAMETER_SUFFIXES
from asrport.formats.kaldi import read_table
from asrport.formats.output import new_folder, write_bytes
from asrport.formats.output_rule import OutputKind, claim_target, output_guard
from asrport.formats.text import read_bytes
from asrport.workers.job import Job

_NEW_FOLDER = OutputKind("a folder of features", lambda _: False, is_folder=True, editable=False)
_TABLE = OutputKind("a table of a corpus", lambda _: True)


def write_feature_corpus(writer: FeatureWriter, corpus: Corpus, folder: Path, job: Job) -> int:
    """Write a parameter file for each utterance, and the tables of a Kaldi data folder. Return the number of files.

    A new folder takes its name only once it has all the files. In an old one, the other files stay.
    """
    with nullcontext(folder) if folder.exists() else new_folder(folder, _NEW_FOLDER) as place:
        targets = targets_in(place, corpus.utterances, writer.kind)
        count = write_many(writer, corpus.utterances, targets, job)
    paths = {
        name: path.relative_to(place).as_posix() for name, path in targets.items() if name not in job.skipped.reasons
    }
    try:
        if _holds_recordings(folder):
            log.info("%s holds recordings too, so it gets no wav.scp, text or utt2spk", folder)
        else:
            _write_tables(_tables(corpus, paths, folder), folder)
    except InputError as error:
        log.warning("%s: %s; for new tables, move wav.scp, text and utt2spk away", error.path, error.cause)
    return count


def _holds_recordings(folder: Path) -> bool:
    listed = read_table(folder / "wav.scp").values() if (folder / "wav.scp").is_file() else ()
    has_audio = any(file.suffix.lower() in MEDIA_SUFFIXES for file in files_below(folder, Skipped()))
    return has_audio or any(Path(file).suffix not in PARAMETER_SUFFIXES for file in listed)


def _tables(corpus: Corpus, paths: Mapping[str, str], folder: Path) -> dict[str, bytes]:
    """Return the contents of the folder's tables, by name. They keep the rows of other corpora written there."""
    names = ("text", "utt2spk", "wav.scp")  # wav.scp comes last, so that a Makefile can take it for the whole
    text, speakers, files = tables = [read_table(folder / name) if (folder / name).is_file() else {} for name in names]
    rewritten = set(paths.values())
    for name in [
        name for name, file in files.items() if name in paths or file in rewritten or not (folder / file).exists()
    ]:
        for table in tables:
            table.pop(name, None)
    for utterance in (utterance for utterance in corpus.utterances if utterance.id in paths):
        files[utterance.id], speakers[utterance.id] = paths[utterance.id], utterance.speaker
        if utterance.words is not None:
            text[utterance.id] = " ".join(utterance.words)
    contents = {LEXICON: read_bytes(corpus.lexicon)} if corpus.lexicon else {}
    for name, table in zip(names, tables, strict=True):
        if table or (folder / name).is_file():
            rows = (f"{key} {value}\n" for key, value in sorted(table.items()))
            contents[name] = "".join(rows).encode("utf-8", "surrogateescape")
    return contents


def _write_tables(contents: Mapping[str, bytes], folder: Path) -> None:
    """Write the tables that differ, or none of them if one was edited."""
    changed = {name: data for name, data in contents.items() if not _holds(folder / name, data)}
    with output_guard():
        for name in changed:
            claim_target(folder / name, _TABLE)
        for name, data in changed.items():
            write_bytes(folder / name, data)
    (folder / "wav.scp").touch()


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.read_bytes() == data
