"""Segmenting long or mismatched recordings, for a language that has no model yet."""

from asrport.alignment.matching import without_mismatches
from asrport.corpus.features import extract
from asrport.dataset.examples import Dataset, Example
from asrport.decoding.long_utterances import LONG_SECONDS
from asrport.errors import log
from asrport.formats.htk.parameters import holds_parameters
from asrport.frontend.front_end import FrontEnd
from asrport.mapping.borrowing import borrow
from asrport.mapping.choices import by_features
from asrport.phonetics.lexicon import Lexicon
from asrport.porting.seed import load_seed
from asrport.workers.job import Job


def cut_by_seed(front_end: FrontEnd, dataset: Dataset, lexicon: Lexicon, job: Job) -> Dataset:
    """Return the dataset with long or mismatched recordings cut into pieces, by aligning with the bundled seed.

    The seed only finds the cuts. It needs audio, and IPA values for at least half of the phones.
    """
    if any(one.labelling for one in dataset.examples):
        return dataset
    utterances = [one.features.utterance for one in dataset.examples]
    if 2 * len(lexicon.ipa) < len(lexicon.phones) or any(holds_parameters(one.audio) for one in utterances):
        if any(one.features.seconds > LONG_SECONDS for one in dataset.examples):
            log.warning("recordings of over %g s train poorly, and cannot be cut without audio and IPA", LONG_SECONDS)
        return dataset
    seed = load_seed(None)
    model = borrow(seed, by_features(seed, lexicon), lexicon)
    tokens = {one.id: one.tokens for one in dataset.examples}
    examples = (Example(one, tokens[one.utterance.id]) for one in extract(seed.front_end, utterances, job))
    pieces = without_mismatches(model, dataset.only(examples), job).examples
    if [piece.id for piece in pieces] == list(tokens):
        return dataset
    tokens = {piece.id: piece.tokens for piece in pieces}
    features = extract(front_end, [piece.features.utterance for piece in pieces], job)
    return dataset.only(Example(one, tokens[one.utterance.id]) for one in features)
