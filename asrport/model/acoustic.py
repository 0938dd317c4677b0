"""The acoustic model: a GMM-HMM with its front end, lexicon, language models and optional CTC heads."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from asrport.arrays import Floats, Ints
from asrport.frontend.front_end import FrontEnd
from asrport.lm.ngram import NGram
from asrport.model.ctc.head import CtcHead, HeadKind
from asrport.model.hmm.mixtures import Mixtures
from asrport.model.hmm.projection import Projection
from asrport.model.hmm.trees import Trees
from asrport.model.scorers import Scorer, TaskKind
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.spelling_rules import Spelling


@dataclass(frozen=True, eq=False)
class Phone:
    """One phone's HMM. The decision trees give its tied states in each context.

    `name` is the lexicon's symbol, and `ipa` its value, or empty if that is unknown.
    `roots` has a tree reference for each emitting state. Phones may share roots.
    `transitions` is HTK's matrix, with a non-emitting state at each end. A tee goes from the first to the last.
    Neighbours look through a `transparent` phone for their context, as with HTK's `sp`.
    `language` is set in a pool that keeps its languages apart, `source` says where the phone was borrowed from,
    and `frames` is the speech that it has been trained or adapted on.
    """

    name: str
    ipa: str
    roots: tuple[int, ...]
    transitions: Floats
    transparent: bool = False
    language: str = ""
    source: str = ""
    frames: int = 0


@dataclass(frozen=True)
class SearchSettings:
    """The decoding settings that are saved with a model.

    `silence` is the phone at the ends of an utterance and in pauses. `edge_probability` and `pause_probability` are its
    probabilities there: 1 demands it and 0 forbids it, as for an HTK dictionary that spells out its own pauses.
    `speaker_adaptive` asks for a second pass with an fMLLR transform for each speaker.

    Two settings serve the search of a spelling's letters. `speaker_shifts` also moves the GMMs towards each speaker's
    recognised speech, and `letter_bonus` is added to each letter's log probability.
    """

    silence: str = "sil"
    edge_probability: float = 0.8
    pause_probability: float = 0.2
    lm_weight: float = 10.0
    word_penalty: float = 0.0
    speaker_adaptive: bool = False
    speaker_shifts: bool = False
    letter_bonus: float = 0.7


@dataclass(frozen=True, eq=False)
class Model:
    """A GMM-HMM with all that decoding needs. Monophones, triphones and quinphones differ only in their trees.

    `cmn_prior` is the training speakers' average CMN vector, from which a single word or a stream starts.
    `heads` has any CTC heads, on characters and on phones, and `scorers` says which kinds of task use them.
    `history` has a line for each step that made the model.
    `left_out` gives the reason for each utterance that `port` or `train` could not use, and is not saved.
    """

    front_end: FrontEnd
    projection: Projection | None
    phones: tuple[Phone, ...]
    trees: Trees
    mixtures: Mixtures
    variance_floor: Floats
    lexicon: Lexicon
    settings: SearchSettings = field(default_factory=SearchSettings)
    history: tuple[str, ...] = ()
    spelling: Spelling | None = None
    letter_ngram: NGram | None = None
    word_ngram: NGram | None = None
    heads: Mapping[HeadKind, CtcHead] = field(default_factory=dict)
    scorers: Mapping[TaskKind, Scorer] = field(default_factory=dict)
    left_out: Mapping[str, str] = field(default_factory=dict)
    cmn_prior: Floats | None = None

    def __repr__(self) -> str:
        return f"<Model of {len(self.phones)} phones, {len(self.mixtures)} states and {len(self.lexicon)} words>"

    @cached_property
    def phone_index(self) -> dict[str, int]:
        """Each phone's index in `phones`, by name."""
        return {phone.name: index for index, phone in enumerate(self.phones)}

    def project(self, frames: Floats, lengths: Ints | None = None) -> Floats:
        """Return the front end's frames in the GMMs' feature space. `lengths` divides them into utterances."""
        return frames if self.projection is None else self.projection(frames, lengths)

    def states_of(self, phone: Phone) -> list[int]:
        """Return the tied states that a phone uses, in any position and context."""
        return sorted({state for root in phone.roots for state in self.trees.leaves(root, phone.name)})

    @cached_property
    def silence_states(self) -> list[int]:
        """The tied states of the silence phone."""
        return self.states_of(self.phones[self.phone_index[self.settings.silence]])

    def noted(self, step: str) -> "Model":
        """Return the model with `step` appended to its history."""
        return replace(self, history=(*self.history, step))
