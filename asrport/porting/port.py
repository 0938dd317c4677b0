"""From a lexicon, and perhaps some speech, to a saved model: what `port` does."""

from dataclasses import replace
from pathlib import Path

from asrport.corpus.utterance import Corpus
from asrport.errors import InputError, some_of
from asrport.mapping.map_phones import Mapper, map_phones
from asrport.model.acoustic import Model
from asrport.phonetics.lexicon import Lexicon
from asrport.porting.language_adaptation import adapt_to_language
from asrport.training.accumulation import alignable
from asrport.workers.job import Job

_UNADAPTED = 1.2  # sounds that are only borrowed deserve less trust, and the language model more


def port_seed(
    seed: Model,
    lexicon: Lexicon,
    corpus: Corpus | None,
    table: Path | None,
    job: Job,
    new_leaves: int | None = None,
) -> Model:
    """Map the phones, with a table's rows winning, and adapt to the corpus if there is one."""
    mapped = map_phones(seed, lexicon, corpus, table, Mapper(), job)
    if corpus is None and 2 * len(mapped.unmapped) > len(mapped.lexicon.phones):
        raise InputError(
            f"no sound is known for {some_of(mapped.unmapped)}",
            "give a corpus to learn them from, --mapping, or --alphabet",
        )
    model = mapped.model()
    if mapped.dataset is None:
        return replace(model, settings=replace(model.settings, lm_weight=_UNADAPTED * model.settings.lm_weight))
    return adapt_to_language(model, alignable(model, mapped.dataset, job.skipped), job.workers, new_leaves)
