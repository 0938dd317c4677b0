"""From whatever the user calls a corpus to its utterances."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from asrport.corpus.htk_lists import read_listed, with_words_from
from asrport.corpus.kaldi_folder import read_kaldi_folder
from asrport.corpus.linked_media import linked_recordings
from asrport.corpus.naming import absolute, made_unique, utterance_ids, without_extension
from asrport.corpus.transcript_files import LEXICON, TRANSCRIPT_SUFFIXES, TierChoice
from asrport.corpus.tree import files_below, read_tree, visible_entries, with_transcripts_beside
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError, Skipped
from asrport.formats.audio.stream import AUDIO_SUFFIXES, MEDIA_SUFFIXES
from asrport.formats.file_names import as_text, exists

_KINDS = "give a Kaldi data folder, a folder of recordings, one recording, or a list of recordings with -S"


def read_corpus(
    path: Path | None,
    skipped: Skipped,
    script: Path | None = None,
    mlf: Path | None = None,
    *,
    tier: str | Sequence[str] | None = None,
) -> Corpus:
    """A Kaldi data folder, a folder tree, one recording, or the script's. An MLF replaces any other transcripts.

    `tier` names the tiers of what was said, in ELAN files and TextGrids.
    Audio is not opened here, except to learn the rate of a file that a script cuts by samples.
    """
    choice = TierChoice([tier] if isinstance(tier, str) else tier or ())
    if script is not None:
        source, utterances = script, _read_script(script, mlf, skipped, choice)
    elif path is not None:
        source, utterances = path, _read_path(path, mlf, skipped, choice)
    else:
        raise InputError("no corpus was given", _KINDS)
    choice.tell()
    if not utterances:
        raise InputError("has no utterance that can be used", "mend those that were left out", source)
    ids = made_unique([utterance.id for utterance in utterances])
    utterances = [old if old.id == new else replace(old, id=new) for old, new in zip(utterances, ids, strict=True)]
    folder, name = (source, absolute(source).name) if source.is_dir() else (source.parent, source.stem)
    lexicon = next((file for file in visible_entries(folder) if file.name.lower() == LEXICON), None)
    return Corpus(name, tuple(utterances), lexicon)


def _read_script(script: Path, mlf: Path | None, skipped: Skipped, choice: TierChoice) -> list[Utterance]:
    listed = read_listed(script, skipped)
    if mlf is not None:
        return with_words_from(mlf, listed)
    utterances = [utterance for _, utterance in listed]
    if any(utterance.end is not None for utterance in utterances):  # a file's transcript is not that of its parts
        return utterances
    return with_transcripts_beside(utterances, skipped, choice)


def _read_path(path: Path, mlf: Path | None, skipped: Skipped, choice: TierChoice) -> list[Utterance]:
    if not exists(path):
        raise InputError("does not exist", _KINDS, path)
    if (path / "wav.scp").is_file():
        utterances = read_kaldi_folder(path, skipped)
        return utterances if mlf is None else with_words_from(mlf, [(f"{each.id}.lab", each) for each in utterances])
    files = list(files_below(path, skipped)) if path.is_dir() else []
    recordings = read_tree(path, files, skipped) if path.is_dir() else [_one_recording(path)]
    if mlf is not None:
        return with_words_from(mlf, [(whole.audio.as_posix(), whole) for whole in recordings])
    return with_transcripts_beside(recordings, skipped, choice, files)


def _one_recording(path: Path) -> Utterance:
    recording = without_extension(PurePosixPath(path.name))
    [name] = utterance_ids([recording])
    if path.suffix.lower() == ".eaf":
        media = [file for file in visible_entries(path.parent) if file.suffix.lower() in MEDIA_SUFFIXES]
        beside = [file for file in media if as_text(path.stem) in (as_text(file.stem), as_text(file.name))]
        beside.sort(key=lambda file: file.suffix.lower() not in AUDIO_SUFFIXES)
        return Utterance(name, (beside or linked_recordings(path, {}))[0], name, None, recording, transcript=path)
    if path.suffix.lower() in (*TRANSCRIPT_SUFFIXES, ".scp", ".list", ".lst", ".mlf", ".csv", ".tsv"):
        raise InputError("is not a recording", _KINDS, path)
    return Utterance(name, path, name, None, recording)
