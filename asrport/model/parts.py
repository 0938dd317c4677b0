"""The files that only some models have. A model with any of them has format version 2 or 3."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from asrport.errors import InputError
from asrport.model import version_2, vocabulary
from asrport.model.acoustic import Model
from asrport.model.ctc.files import format_head, format_networks, read_head, read_networks
from asrport.model.ctc.head import CtcHead, HeadKind
from asrport.model.encoder_files import format_encoder, format_reduction, with_encoder_file, with_reduction_file
from asrport.model.tables import RESTORE


class Part(NamedTuple):
    """How one optional file is written and read.

    `contents` gives the file's bytes, or None for a model without this part. `added` reads it into a model.
    """

    contents: Callable[[Model], bytes | None]
    added: Callable[[Model, Path], Model]


def _head_parts(kind: HeadKind, stem: str) -> dict[str, Part]:
    def with_config(model: Model, path: Path) -> Model:
        return replace(model, heads={**model.heads, kind: read_head(path)})

    def with_weights(model: Model, path: Path) -> Model:
        if kind not in model.heads:
            raise InputError(f"has no {stem}.toml beside it", RESTORE, path)
        return replace(model, heads={**model.heads, kind: replace(model.heads[kind], networks=read_networks(path))})

    def contents(write: Callable[[CtcHead], bytes]) -> Callable[[Model], bytes | None]:
        return lambda model: write(model.heads[kind]) if kind in model.heads else None

    return {
        f"{stem}.toml": Part(contents(format_head), with_config),
        f"{stem}.safetensors": Part(contents(format_networks), with_weights),
    }


PARTS: dict[str, Part] = {
    "encoder.toml": Part(format_encoder, with_encoder_file),
    "reduction": Part(format_reduction, with_reduction_file),
    "spelling.txt": Part(vocabulary.spelling_contents, vocabulary.with_spelling_file),
    "letters.arpa": Part(lambda model: vocabulary.ngram_contents(model.letter_ngram), vocabulary.with_letters_file),
    "words.arpa": Part(lambda model: vocabulary.ngram_contents(model.word_ngram), vocabulary.with_words_file),
    **_head_parts("characters", "speller"),
    **_head_parts("phones", "primer"),
}
"""By the name of the file, in the order in which they are read. The heads' files keep their names from version 2."""

VERSION_2_READERS = {
    "speller.toml": version_2.with_speller_file,
    "speller.safetensors": version_2.with_speller_weights,
    "primer.safetensors": version_2.with_primer_file,
}
