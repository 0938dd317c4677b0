"""Warning of files that may hold speech or transcripts, but are in an unsupported format."""

from collections.abc import Sequence
from pathlib import Path

from asrport.corpus.transcript_files import TRANSCRIPT_SUFFIXES
from asrport.corpus.utterance import Utterance
from asrport.errors import log, some_of
from asrport.formats.file_names import MEDIA_SUFFIXES

_REMEDIES = {
    "import it into ELAN and save it as .eaf": ".trs .flextext .exb .tbt .flk .pan .par",
    "save it as SRT": ".ass .ssa .sbv .sub .ttml .dfxp .lrc",
    "export its sound as WAV": ".aup .aup3 .ds2 .msv .dvf .m4p .aax .braw .r3d .shn .ra .voc .gsm .silk .raw .pcm",
    "unpack it": ".zip .7z .rar .tar .tgz",
}
_WITHOUT_A_TRANSCRIPT = {
    'if it lists recordings and sentences, save it as "CSV UTF-8"': ".xlsx .xls .ods .numbers",
    "if it is a transcript, save it as plain text with the recording's name": ".docx .doc .odt .rtf .pdf .pages",
}
_COMPANIONS = frozenset({".pfsx", ".pfs", ".001", ".jpg", ".jpeg", ".png", ".thm", ".md5", ".meta", ".imdi", ".cmdi"})


def warn_unsupported(files: Sequence[Path], utterances: Sequence[Utterance]) -> None:
    """Log the unsupported files, in one warning for each remedy.

    A file with the name of a transcribed recording is taken to have been converted already.
    """
    done = {utt.audio.with_suffix("") for utt in utterances if utt.words is not None}
    bare = {utt.audio.with_suffix("") for utt in utterances if utt.words is None}
    remedies = _REMEDIES | (_WITHOUT_A_TRANSCRIPT if bare or not utterances else {})
    by_suffix = {suffix: remedy for remedy, suffixes in remedies.items() for suffix in suffixes.split()}
    known = MEDIA_SUFFIXES | _COMPANIONS | set(TRANSCRIPT_SUFFIXES) | {utt.audio.suffix.lower() for utt in utterances}
    by_remedy: dict[str, list[str]] = {}
    for file in files:
        if (suffix := file.suffix.lower()) in known or file.with_suffix("") in done:
            continue
        if suffix in by_suffix:
            by_remedy.setdefault(by_suffix[suffix], []).append(str(file))
        elif file.with_suffix("") in bare and suffix not in (".mfc", ".csv", ".tsv"):
            by_remedy.setdefault("if it is a transcript, save it as .txt, .eaf or .TextGrid", []).append(str(file))
    for remedy, names in by_remedy.items():
        log.warning("of a kind that is not read: %s; %s", some_of(names), remedy)
