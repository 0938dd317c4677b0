"""Long recordings cut into short examples for a language that has no model yet."""

from asrport.corpus.features import extract
from asrport.errors import Skipped, log
from asrport.formats.htk.parameters import holds_parameters
from asrport.frontend.front_end import FrontEnd
from asrport.mapping.borrowing import borrow
from asrport.mapping.choices import by_features
from asrport.phonetics.lexicon import Lexicon
from asrport.porting.seed import load_seed
from asrport.recognition.long_recordings import cut_long
from asrport.recognition.pauses import LONG_SECONDS
from asrport.search.dataset import Example, Material, prepare
from asrport.workers.threads import Workers


def cut_by_seed(
    front_end: FrontEnd, material: Material, lexicon: Lexicon, workers: Workers, skipped: Skipped
) -> Material:
    """The bundled seed finds the cuts, and lends nothing else. It needs audio, and phones whose sound is known."""
    long = [one.speech.utterance for one in material.examples if one.speech.seconds > LONG_SECONDS]
    if not long:
        return material
    if 2 * len(lexicon.ipa) < len(lexicon.phones) or any(holds_parameters(one.audio) for one in long):
        log.warning("recordings of over %g s train poorly, and cannot be cut without audio and IPA", LONG_SECONDS)
        return material
    seed = load_seed(None)
    model = borrow(seed, by_features(seed, lexicon), lexicon)
    pieces = cut_long(model, prepare(seed.front_end, long, lexicon, workers, skipped), workers, skipped).examples
    tokens = {piece.id: piece.tokens for piece in pieces}
    speech = extract(front_end, [piece.speech.utterance for piece in pieces], workers, skipped)
    short = (one for one in material.examples if one.speech.seconds <= LONG_SECONDS)
    return material.only([*short, *(Example(one, tokens[one.utterance.id]) for one in speech)])
