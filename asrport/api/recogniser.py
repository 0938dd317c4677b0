"""The public `Recogniser`: recognition and online adaptation, one utterance at a time."""

import threading
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from asrport.api.decoding import DecodeOptions
from asrport.api.inputs import PathName, PathNames, as_model, as_paths, as_task, new_job
from asrport.api.model import Model, public_model
from asrport.corpus.features import Features
from asrport.corpus.frame_source import FrameSource
from asrport.corpus.utterance import Utterance
from asrport.decoding.ctc_decoder import CtcDecoder
from asrport.decoding.decoder import Decoder
from asrport.decoding.scorer_choice import decoder_for, front_end_for
from asrport.decoding.timed_words import decode_timed
from asrport.errors import InputError
from asrport.formats.audio.arrays import mono_samples
from asrport.frontend.front_end import FrontEnd
from asrport.model.folder import learning_file
from asrport.online.learner import LearningMethod
from asrport.online.saved_learner import SavedLearner
from asrport.online.unnamed_task import unnamed_task
from asrport.search.result import Result
from asrport.search.task import has_default_task
from asrport.workers.job import Job

_RATES = range(1000, 768_001)


class Recogniser:
    """A speech recogniser for one model and task. Its graph is built once, and any number of threads may call it.

    `lm`, `grammar` and `words` are the files that `decode` takes; `words` may also be the words themselves. Without
    any, it uses the model's own language model; if there is none, an utterance is one word of the lexicon. Given a
    folder that it has saved, it goes on learning from there.
    """

    def __init__(
        self,
        model: Model | PathName,
        *,
        lm: PathName | None = None,
        grammar: PathName | None = None,
        words: PathName | Iterable[str] | None = None,
        lexicon: PathNames | None = None,
        effort: float = 1.0,
    ) -> None:
        source = as_task(lm, grammar, words, effort)
        with new_job():
            self._folder = None if isinstance(model, Model) else Path(model)
            self._loaded, self._pruning = as_model(model), source.pruning
            options = DecodeOptions(source, as_paths(lexicon))
            fitted, self._lexicon, task = options.prepared(self._loaded, None)
            is_chosen = source.given or has_default_task(fitted)
            self._task = task if is_chosen else unnamed_task(fitted, self._lexicon)
            self._base_decoder = decoder_for(fitted, self._task)
            self._front_end = front_end_for(fitted, self._task)
            fitted.front_end.start()
            self._lock = threading.Lock()
            self._online: SavedLearner | None = None
            self._adapted: Decoder | None = None
            if self._folder and learning_file(self._folder):
                self._start_learning()

    @property
    def model(self) -> Model:
        """The model with all that has been learnt so far."""
        with self._lock:
            return public_model(self._online.model()) if self._online else self._loaded

    def recognise(self, audio: PathName | ArrayLike, rate: int | None = None, *, speaker: str = "speaker") -> Result:
        """Return the words in a file, or in an array of samples at this `rate`. Recognising changes nothing.

        A `speaker` from whom it has learnt is normalised with that speaker's cepstral mean and fMLLR transform.
        """
        with new_job() as job:
            return self._result(audio, rate, speaker, job)

    def learn(
        self, audio: PathName | ArrayLike, text: str | None = None, rate: int | None = None, *, speaker: str = "speaker"
    ) -> None:
        """Adapt to one utterance, as `adapt-online` does. Without its `text`, learn from the recogniser's own words."""
        with new_job():
            features = _features(self._loaded.front_end, audio, rate, speaker)
            with self._lock:
                online, self._adapted = self._start_learning(), None
                decoded = online.learner.recognise(features.uncentred(), speaker)
                if text is None:
                    online.learner.learn_unsupervised(decoded)
                elif obstacle := online.learn_transcript(decoded, unicodedata.normalize("NFC", text).split()):
                    raise InputError(f"nothing was learnt, as {obstacle}", path=features.utterance.id)

    def save(self, path: PathName) -> None:
        """Write the model, with what is needed to go on learning."""
        with new_job(), self._lock:
            (self._online or self._loaded).save(Path(path))

    def _start_learning(self) -> SavedLearner:
        """Return the online learner, made on first use.

        It gives the task's contexts states of their own, so it has its own graph too.
        """
        if self._online is None:
            model, task, method = self._base_decoder.model, self._task, LearningMethod()
            self._online = SavedLearner.of(
                self._folder, self._loaded, model, self._lexicon, task, "auto", method, self._pruning
            )
        return self._online

    def _result(self, audio: PathName | ArrayLike, rate: int | None, speaker: str, job: Job) -> Result:
        decoder = self._base_decoder
        online = None if decoder.task.kind == "own" and isinstance(decoder, CtcDecoder) else self._online
        features = _features(self._loaded.front_end if online else self._front_end, audio, rate, speaker)
        if online:
            with self._lock:
                if self._adapted is None:  # a copy, so that searches need not wait for updates
                    model = online.learner.model()
                    self._adapted = Decoder(model, self._task, online.learner.graph.with_mixtures(model.mixtures))
                decoder = self._adapted
                if known := online.learner.speakers.known(speaker):
                    mean, transform = known.normalising(features.uncentred())
                    features, decoder = replace(features, mean=mean), replace(decoder, transform=transform)
        [timed] = decode_timed(decoder, [features], self._pruning, job)
        return Result(features.utterance.id, speaker, tuple(timed.words), tuple(job.skipped.reasons.values()))


def _features(front_end: FrontEnd, audio: PathName | ArrayLike, rate: int | None, speaker: str) -> Features:
    source = FrameSource(front_end)
    if isinstance(audio, str | PathLike):
        path = Path(audio)
        utterance = Utterance(path.stem, path, speaker, None, path.stem)
        return Features.held(front_end, utterance, source.compute(utterance))
    if rate is None or rate not in _RATES:
        raise InputError(f"the samples' rate is {rate}", "give it in hertz, as in rate=16000")
    computed = source.of_samples(mono_samples(audio, int(rate)), int(rate))
    return Features.held(front_end, Utterance("audio", Path(), speaker, None, "audio"), computed)
