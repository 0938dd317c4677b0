"""Free phone recognition with a source model, and unsupervised speaker normalisation from it."""

from dataclasses import replace

from asrport.adaptation.fmllr import estimate_fmllr
from asrport.dataset.examples import Dataset, Example
from asrport.lm.network import word_loop
from asrport.model.acoustic import Model, Phone
from asrport.model.hmm.topology import left_to_right
from asrport.phonetics.lexicon import Pronunciation
from asrport.phonetics.transcripts import Token
from asrport.search.graph import Graph, GraphBuilder
from asrport.workers.threads import Workers

LOOP_BEAM = 30.0
_UNIT_PENALTY = -5.0


def phone_loop(monophones: Model) -> Graph:
    """Return a graph of any sequence of the phones, all equally likely. The model's first phone is its silence."""
    settings = replace(monophones.settings, lm_weight=1.0, word_penalty=_UNIT_PENALTY)
    entries = {phone.name: (Pronunciation((phone.name,)),) for phone in monophones.phones[1:]}
    return GraphBuilder(replace(monophones, settings=settings), entries).build(word_loop(list(entries)))


def state_loop(monophones: Model) -> Graph:
    """Return a graph of any sequence of the phones' states, each made a phone of its own."""
    states = [
        Phone(f"{phone.name}#{row}", "", (root,), left_to_right([min(0.95, float(phone.transitions[row, row]))]))
        for phone in monophones.phones[1:]
        for row, root in enumerate(phone.roots, 1)
    ]
    return phone_loop(replace(monophones, phones=(monophones.phones[0], *states)))


def normalise_speakers(monophones: Model, dataset: Dataset, workers: Workers) -> Dataset:
    """Return the dataset with an fMLLR transform for each speaker, estimated on the source's phone-loop output."""
    loop = phone_loop(monophones)
    decoded = tuple(one for batch in workers.map(_transcribe, loop, dataset.batches(), "listening") for one in batch)
    adapted = estimate_fmllr(monophones, Dataset(decoded, loop.builder.entries), workers)
    return dataset.with_transforms(
        {one.speaker: one.transform for one in adapted.examples if one.transform is not None}
    )


def _transcribe(loop: Graph, examples: list[Example]) -> list[Example]:
    paths = ((one, loop.align(one.frames(loop.builder.model), LOOP_BEAM)) for one in examples)
    return [
        replace(
            one,
            tokens=tuple(Token(way.phones[0], way.phones[0]) for arc, way in path.spoken if arc >= 0),
            labelling=None,
        )
        for one, path in paths
        if path
    ]
