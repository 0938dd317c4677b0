"""From a lexicon, and perhaps some speech, to a saved model: what `port` does."""

from dataclasses import replace
from pathlib import Path

from asrport.corpus.utterance import Corpus
from asrport.errors import InputError, Skipped, log, some_of
from asrport.model.acoustic import Model
from asrport.model.garbage import GARBAGE
from asrport.parallel import Workers
from asrport.phonetics.lexicon import Lexicon
from asrport.porting.borrowing import borrow
from asrport.porting.mapping import by_features
from asrport.porting.mapping_table import read_mapping
from asrport.porting.porting import adapt_to_language
from asrport.search.examples import prepare
from asrport.training.accumulation import alignable


def port(
    seed: Model, lexicon: Lexicon, corpus: Corpus | None, table: Path | None, workers: Workers, skipped: Skipped
) -> Model:
    """Map the phones, with a table's rows winning, and adapt to the corpus if there is one."""
    lexicon = lexicon.without_final_pauses()
    mapping = by_features(seed, lexicon) | (read_mapping(table, seed, lexicon.phones) if table else {})
    unmapped = [name for name in lexicon.phones if name not in mapping and name != GARBAGE]
    if unmapped and corpus is None:
        if 2 * len(unmapped) > len(lexicon.phones):
            raise InputError(
                f"no sound is known for {some_of(unmapped)}",
                "give a corpus to learn them from, --mapping, or --alphabet",
            )
        log.warning("no sound is known for these phones, so they match speech of any kind: %s", some_of(unmapped, 20))
    model = replace(borrow(seed, mapping, lexicon), history=tuple(f"seed: {step}" for step in seed.history[:1]))
    model = model.noted(f"borrowed {len(model.phones)} phones with {len(model.mixtures)} states")
    if corpus is None:
        return model
    material = alignable(model, prepare(model.front_end, corpus.utterances, lexicon, workers, skipped), skipped)
    return adapt_to_language(model, material, workers)
