"""From whatever the user calls a corpus to its utterances."""

from dataclasses import replace
from pathlib import Path, PurePosixPath

from asrport.corpus.htk_lists import read_listed, with_words_from
from asrport.corpus.kaldi_folder import read_kaldi_folder
from asrport.corpus.naming import absolute, made_unique, utterance_ids, without_extension
from asrport.corpus.transcript_files import LEXICON, TRANSCRIPT_SUFFIXES
from asrport.corpus.tree import read_tree, visible_entries, with_transcripts_beside
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError, Skipped
from asrport.formats.file_names import exists

_KINDS = "give a Kaldi data folder, a folder of recordings, one recording, or a list of recordings with -S"


def read_corpus(path: Path | None, skipped: Skipped, script: Path | None = None, mlf: Path | None = None) -> Corpus:
    """A Kaldi data folder, a folder tree, one recording, or the script's. An MLF replaces any other transcripts.

    Audio is not opened here, except to learn the rate of a file that a script cuts by samples.
    """
    if script is not None:
        source, utterances = script, _read_script(script, mlf, skipped)
    elif path is not None:
        source, utterances = path, _read_path(path, mlf, skipped)
    else:
        raise InputError("no corpus was given", _KINDS)
    if not utterances:
        raise InputError("has no utterance that can be used", "mend those that were left out", source)
    ids = made_unique([utterance.id for utterance in utterances])
    utterances = [old if old.id == new else replace(old, id=new) for old, new in zip(utterances, ids, strict=True)]
    folder, name = (source, absolute(source).name) if source.is_dir() else (source.parent, source.stem)
    lexicon = next((file for file in visible_entries(folder) if file.name.lower() == LEXICON), None)
    return Corpus(name, tuple(utterances), lexicon)


def _read_script(script: Path, mlf: Path | None, skipped: Skipped) -> list[Utterance]:
    listed = read_listed(script, skipped)
    if mlf is not None:
        return with_words_from(mlf, listed)
    utterances = [utterance for _, utterance in listed]
    if any(utterance.end is not None for utterance in utterances):  # a file's transcript is not that of its parts
        return utterances
    return with_transcripts_beside(utterances, skipped, name_orphans=False)


def _read_path(path: Path, mlf: Path | None, skipped: Skipped) -> list[Utterance]:
    if not exists(path):
        raise InputError("does not exist", _KINDS, path)
    if (path / "wav.scp").is_file():
        utterances = read_kaldi_folder(path, skipped)
        return utterances if mlf is None else with_words_from(mlf, [(f"{each.id}.lab", each) for each in utterances])
    recordings = read_tree(path, skipped) if path.is_dir() else [_one_recording(path)]
    if mlf is not None:
        return with_words_from(mlf, [(whole.audio.as_posix(), whole) for whole in recordings])
    return with_transcripts_beside(recordings, skipped, name_orphans=path.is_dir())


def _one_recording(path: Path) -> Utterance:
    if path.suffix.lower() in (*TRANSCRIPT_SUFFIXES, ".scp", ".list", ".lst", ".mlf", ".csv", ".tsv", ".eaf"):
        raise InputError("is not a recording", _KINDS, path)
    recording = without_extension(PurePosixPath(path.name))
    [name] = utterance_ids([recording])
    return Utterance(name, path, name, None, recording)
