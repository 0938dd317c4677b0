"""Reading a corpus in any of its supported forms."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from asrport.corpus.channels import with_channels
from asrport.corpus.htk_lists import listed_in, with_words_from
from asrport.corpus.kaldi_folder import read_kaldi_folder
from asrport.corpus.linked_media import linked_recordings
from asrport.corpus.naming import absolute, without_extension
from asrport.corpus.table import read_table_corpus, with_table_among
from asrport.corpus.transcript_files import LEXICON, TIMED_SUFFIXES, TRANSCRIPT_SUFFIXES, TierChoice, transcribed
from asrport.corpus.tree import files_below, read_tree, visible_entries, with_transcripts_beside
from asrport.corpus.unread_files import warn_unsupported
from asrport.corpus.utterance import Corpus, Utterance
from asrport.errors import InputError, Skipped
from asrport.formats.annotation.clip_table import TABLE_SUFFIXES, NoClipTable
from asrport.formats.file_names import AUDIO_SUFFIXES, MEDIA_SUFFIXES, as_text, exists, made_unique, utterance_ids
from asrport.formats.htk.script import read_script
from asrport.formats.text import refuse_markup

_KINDS = "give a folder of recordings, a Kaldi data folder, a CSV or TSV table, one recording, or a list with -S"


def read_corpus(
    path: Path | None,
    skipped: Skipped,
    script: Path | None = None,
    mlf: Path | None = None,
    *,
    tier: str | Sequence[str] | None = None,
) -> Corpus:
    """Read a Kaldi data folder, a folder tree, a table, one recording, or the files that an HTK script lists.

    An MLF replaces other transcripts. `tier` names the transcript tiers of ELAN files and TextGrids, or a table column.
    Audio is opened only to learn the rate of a file that a script cuts by samples, and the speakers' channels.
    """
    choice = TierChoice.of(tier)
    if script is not None:
        source, utterances = script, _read_script(script, mlf, skipped, choice)
    elif path is not None:
        source, utterances = path, _read_path(path, mlf, skipped, choice)
    else:
        raise InputError("no corpus was given", _KINDS)
    utterances = with_channels(_finished(utterances, choice, source))
    folder, name = (source, absolute(source).name) if source.is_dir() else (source.parent, source.stem)
    lexicon = next((file for file in visible_entries(folder) if file.name.lower() == LEXICON), None)
    return Corpus(name, tuple(utterances), lexicon)


def read_transcribed(path: Path, skipped: Skipped, choice: TierChoice) -> list[Utterance] | None:
    """Return the utterances of a folder, table, ELAN file, TextGrid or subtitles. The audio need not exist.

    Return None for any other file, which the caller may read as plain text.
    """
    if path.is_dir():
        return _finished(_read_path(path, None, skipped, choice, needs_audio=False), choice, path)
    if path.suffix.lower() in TIMED_SUFFIXES:
        return _finished(transcribed(_named_after(path, path), path, choice), choice, path)
    refuse_markup(path)
    if path.suffix.lower() not in TABLE_SUFFIXES:
        return None
    try:
        return _finished(read_table_corpus(path, skipped, choice.wanted, needs_audio=False), choice, path)
    except NoClipTable:
        return None


def _finished(utterances: list[Utterance], choice: TierChoice, source: Path) -> list[Utterance]:
    """Log the choice of tiers, refuse an empty corpus, and make the ids unique."""
    choice.tell()
    if not utterances:
        raise InputError("has no utterance that can be used", "mend those that were left out", source)
    ids = made_unique([utterance.id for utterance in utterances])
    return [old if old.id == new else replace(old, id=new) for old, new in zip(utterances, ids, strict=True)]


def _read_script(script: Path, mlf: Path | None, skipped: Skipped, choice: TierChoice) -> list[Utterance]:
    listed = listed_in(script, read_script(script), skipped)
    if mlf is not None:
        return with_words_from(mlf, listed)
    utterances = [utterance for _, utterance in listed]
    if any(utterance.end is not None for utterance in utterances):  # a file's transcript is not that of its parts
        return utterances
    return with_transcripts_beside(utterances, skipped, choice)


def _read_path(
    path: Path, mlf: Path | None, skipped: Skipped, choice: TierChoice, needs_audio: bool = True
) -> list[Utterance]:
    if not exists(path):
        raise InputError("does not exist", _KINDS, path)
    is_table = path.suffix.lower() in TABLE_SUFFIXES and not path.is_dir()
    if is_table or (path / "wav.scp").is_file():
        utterances = read_table_corpus(path, skipped, choice.wanted) if is_table else read_kaldi_folder(path, skipped)
        return utterances if mlf is None else with_words_from(mlf, [(f"{utt.id}.lab", utt) for utt in utterances])
    files = list(files_below(path, skipped)) if path.is_dir() else []
    recordings = read_tree(path, files, skipped, needs_audio) if path.is_dir() else [_one_recording(path)]
    if mlf is not None:
        return with_words_from(mlf, [(whole.audio.as_posix(), whole) for whole in recordings])
    utterances = with_transcripts_beside(recordings, skipped, choice, files)
    if all(utterance.transcript is None for utterance in utterances):
        utterances = with_table_among(files, utterances, skipped, choice.wanted)
    warn_unsupported(files, utterances)
    return utterances


def _one_recording(path: Path) -> Utterance:
    if path.suffix.lower() == ".eaf":
        media = [file for file in visible_entries(path.parent) if file.suffix.lower() in MEDIA_SUFFIXES]
        beside = [file for file in media if as_text(path.stem) in (as_text(file.stem), as_text(file.name))]
        beside.sort(key=lambda file: file.suffix.lower() not in AUDIO_SUFFIXES)
        return replace(_named_after(path, (beside or linked_recordings(path, {}))[0]), transcript=path)
    if path.suffix.lower() in (*TRANSCRIPT_SUFFIXES, ".scp", ".list", ".lst", ".mlf"):
        raise InputError("is not a recording", _KINDS, path)
    if path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError("is a spreadsheet", 'save it as "CSV UTF-8"', path)
    return _named_after(path, path)


def _named_after(file: Path, audio: Path) -> Utterance:
    recording = without_extension(PurePosixPath(file.name))
    [name] = utterance_ids([recording])
    return Utterance(name, audio, name, None, recording)
