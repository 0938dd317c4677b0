"""Online speaker normalisation: running CMN and running fMLLR for each speaker."""

import math

import numpy as np

from asrport.adaptation.fmllr import FmllrStatistics
from asrport.arrays import Doubles, Floats
from asrport.corpus.features import OnlineCmn
from asrport.model.acoustic import Model
from asrport.model.hmm.mixtures import Mixtures, Shares
from asrport.online.memory import Arrays, Memory
from asrport.training.accumulation import SILENCE_WEIGHT

MAX_SPEAKERS = 50
"""Beyond these, the one who has been silent longest is forgotten."""

_PRIOR_FRAMES = 200.0
_MEMORY_FRAMES = 6000.0
_NEW_SHARE = 0.15
_PASSES = 5


class Speaker:
    """One speaker's running CMN and fMLLR.

    The fMLLR statistics decay, so that a stream without speaker names follows whoever is speaking.
    """

    def __init__(self, model: Model, prior: FmllrStatistics | None, memory: Memory, key: str) -> None:
        self._model, self._prior, self._live = model, prior, OnlineCmn(model.front_end)
        self._live.sums = memory.recall(f"{key} sums", self._live.sums)
        size = model.mixtures.dimension if prior else 0
        self._g = memory.recall(f"{key} g", np.zeros((size, size + 1, size + 1), np.float32))
        self._k = memory.recall(f"{key} k", np.zeros((size, size + 1)))
        self._transform = memory.recall(f"{key} transform", np.eye(size, size + 1, dtype=np.float32))
        self._frames, self._new_frames = memory.recall(f"{key} frames", np.zeros(2)).tolist()

    def remembered(self, key: str) -> Arrays:
        """Return the arrays to save, with `key` before each name."""
        arrays: Arrays = {"sums": self._live.sums, "g": self._g, "k": self._k, "transform": self._transform}
        arrays["frames"] = np.array([self._frames, self._new_frames])
        return {f"{key} {name}": values for name, values in arrays.items()}

    @property
    def sums(self) -> Doubles:
        """The CMN statistics. Setting them back forgets the utterances since."""
        return self._live.sums

    @sums.setter
    def sums(self, sums: Doubles) -> None:
        self._live.sums = sums

    def centred(self, uncentred: Floats) -> Floats:
        """Add the frames to the running mean, and return them after CMN and the model's projection."""
        return self._model.project(self._live(uncentred))

    def normalising(self, uncentred: Floats) -> tuple[Floats, Floats | None]:
        """Return the CMN mean and the fMLLR transform that these frames would get, without changing any state."""
        return self._model.front_end.mean(self._live.sums_with(uncentred)), self.transform

    @property
    def transform(self) -> Floats | None:
        """The fMLLR transform, if the model is speaker-adaptive."""
        return self._transform if self._prior else None

    def adapted(self, centred: Floats) -> Floats:
        """Return the frames after the speaker's fMLLR transform, if there is one."""
        return centred @ self._transform[:, :-1].T + self._transform[:, -1] if self._prior else centred

    def learn(self, centred: Floats, mixtures: Mixtures, densities: Shares) -> None:
        """Add the frames to the fMLLR statistics.

        The transform is solved again only when enough is new, since that costs more than recognising a word.
        """
        if self._prior is None:
            return
        silent = np.isin(mixtures.state_of[densities.owner], self._model.silence_states)
        weight = np.where(silent, np.float32(SILENCE_WEIGHT) * densities.weight, densities.weight)
        new = FmllrStatistics.of(mixtures, centred, densities._replace(weight=weight))
        decay = math.exp(-new.count / _MEMORY_FRAMES)
        self._g *= decay
        self._g += new.g
        self._k, self._frames = decay * self._k + new.k, decay * self._frames + new.count
        self._new_frames += new.count
        if self._new_frames >= _NEW_SHARE * (self._frames + self._prior.count):
            total = self._prior + FmllrStatistics(self._frames, self._g.astype(np.float64), self._k)
            self._transform, self._new_frames = total.transform(_PASSES).astype(np.float32), 0.0


class Speakers:
    """The most recent speakers, by name. They have fMLLR transforms only if the model is speaker-adaptive."""

    def __init__(self, model: Model, memory: Memory) -> None:
        self._model, self._prior = model, None
        if model.settings.speaker_adaptive:
            usual = FmllrStatistics.expected(model) * _PRIOR_FRAMES
            count = float(memory.recall("prior frames", np.array(usual.count)))
            self._prior = FmllrStatistics(count, memory.recall("prior g", usual.g), memory.recall("prior k", usual.k))
        self._known = {
            name: Speaker(model, self._prior, memory, f"speaker {number}")
            for number, name in enumerate(memory.speakers[:MAX_SPEAKERS])
        }

    def known(self, name: str) -> Speaker | None:
        """Return the speaker of this name, or None, without changing any state."""
        return self._known.get(name)

    def named(self, name: str) -> Speaker:
        """Return the speaker of this name, new if need be, and mark them as the most recent."""
        known = name in self._known
        self._known[name] = self._known.pop(name) if known else Speaker(self._model, self._prior, Memory(), "")
        if len(self._known) > MAX_SPEAKERS:
            del self._known[next(iter(self._known))]
        return self._known[name]

    def remembered(self) -> Memory:
        """Return the state to save: the fMLLR prior and every speaker."""
        arrays: Arrays = {}
        if prior := self._prior:
            arrays |= {"prior frames": np.array(prior.count), "prior g": prior.g, "prior k": prior.k}
        for number, speaker in enumerate(self._known.values()):
            arrays |= speaker.remembered(f"speaker {number}")
        return Memory(arrays, tuple(self._known))
