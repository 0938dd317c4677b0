"""The files that only some models have. Any of them makes a model's format version 2."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from asrport.model import ctc_files, vocabulary
from asrport.model.acoustic import Model
from asrport.model.encoder_files import format_encoder, format_reduction, with_encoder_file, with_reduction_file


class Part(NamedTuple):
    """How one optional file is written and read.

    `contents` gives the file's bytes, or None for a model without this part. `added` reads it into a model.
    """

    contents: Callable[[Model], bytes | None]
    added: Callable[[Model, Path], Model]


PARTS: dict[str, Part] = {
    "encoder.toml": Part(format_encoder, with_encoder_file),
    "reduction": Part(format_reduction, with_reduction_file),
    "spelling.txt": Part(vocabulary.spelling_contents, vocabulary.with_spelling_file),
    "letters.arpa": Part(lambda model: vocabulary.ngram_contents(model.letter_ngram), vocabulary.with_letters_file),
    "words.arpa": Part(lambda model: vocabulary.ngram_contents(model.word_ngram), vocabulary.with_words_file),
    "speller.toml": Part(ctc_files.format_speller, ctc_files.with_speller_file),
    "speller.safetensors": Part(ctc_files.format_speller_weights, ctc_files.with_speller_weights),
    "primer.safetensors": Part(ctc_files.format_primer, ctc_files.with_primer_file),
}
"""By the name of the file, in the order in which they are read."""
