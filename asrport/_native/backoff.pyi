from asrport.arrays import Floats, Ints
from asrport.lm.ngram import NGram

def advance(model: NGram, states: Ints, words: Ints) -> tuple[Floats, Ints]: ...
