"""The public `Recogniser`: recognition and online adaptation, of single utterances and of streams."""

import threading
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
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
from asrport.online.stream import Listener, Stream
from asrport.online.unnamed_task import unnamed_task
from asrport.porting.seed import cmn_prior
from asrport.search.result import REJECTED, Result
from asrport.search.spotting import Spotter
from asrport.search.task import has_default_task, word_list_task
from asrport.workers.job import Job

_RATES = range(1000, 768_001)
_SHORT_SECONDS = 2.0  # too little speech for a mean or an fMLLR transform of its own


class Recogniser:
    """A speech recogniser for one model and task. Its graph is built once, and any number of threads may call it.

    `lm`, `grammar` and `words` are the files that `decode` takes; `words` may also be a list of words and phrases,
    and `grammar` the grammar's text. Without any, it uses the model's own language model; if there is none, an
    utterance is one word of the lexicon. `lexicon` is files, or a mapping from words to their phones that adds to the
    model's own. Given a folder that it has saved, it goes on learning from there.
    """

    def __init__(
        self,
        model: Model | PathName,
        *,
        lm: PathName | None = None,
        grammar: PathName | None = None,
        words: PathName | Iterable[str] | None = None,
        lexicon: PathNames | Mapping[str, str | Sequence[str]] | None = None,
        effort: float = 1.0,
    ) -> None:
        source = as_task(lm, grammar, words, effort)
        with new_job():
            self._folder = None if isinstance(model, Model) else Path(model)
            self._loaded, self._pruning = as_model(model), source.pruning
            if isinstance(lexicon, Mapping):
                options = DecodeOptions(source, pronunciations=lexicon)
            else:
                options = DecodeOptions(source, as_paths(lexicon))
            fitted, self._lexicon, task = options.prepared(self._loaded, None)
            is_chosen = source.given or has_default_task(fitted)
            self._task = task if is_chosen else unnamed_task(fitted, self._lexicon)
            self._base_decoder = decoder_for(fitted, self._task)
            self._front_end = front_end_for(fitted, self._task)
            fitted.front_end.start()
            self._cmn_prior = cmn_prior(fitted)
            self._lock = threading.Lock()
            self._listener: Listener | None = None
            self._online: SavedLearner | None = None
            self._adapted: Decoder | None = None
            if self._folder and learning_file(self._folder):
                self._start_learning()

    @property
    def model(self) -> Model:
        """The model with all that has been learnt so far."""
        with self._lock:
            return public_model(self._online.model()) if self._online else self._loaded

    @property
    def listener(self) -> Listener:
        """What streams share: the task's searches, on the model as it has been learnt so far."""
        with self._lock:
            if self._listener is None:
                decoder, front_end = self._current_decoder()
                spotter = Spotter(decoder.model, self._task, self._pruning)
                self._listener = Listener(decoder, front_end, spotter, self._pruning, self._cmn_prior)
            return self._listener

    def recognise(
        self, audio: PathName | ArrayLike, rate: int | None = None, *, speaker: str = "speaker", reject: bool = False
    ) -> Result:
        """Return the words in a file, or in an array or 16-bit bytes at this `rate`. Recognising changes nothing.

        A `speaker` from whom it has learnt is normalised with that speaker's cepstral mean and fMLLR transform.
        With `reject`, speech that is no sentence of the task gives no words.
        """
        with new_job() as job:
            return self._result(audio, rate, speaker, reject, job)

    def stream(
        self, rate: int = 16_000, *, wake: str | None = None, wait: float | None = None, sensitivity: float = 0.0
    ) -> Stream:
        """Return a new stream for live audio at this `rate`. It rejects speech that is no sentence of the task.

        With a `wake` phrase, it hears a command only just after that phrase. An utterance ends after `wait` seconds
        without a word. A `sensitivity` above 0 accepts more, of commands and of other speech, and one below 0 less.
        """
        if wait is not None and not 0.05 <= wait <= 10:
            raise InputError(f"wait is {wait}", "give 0.05 to 10 seconds")
        if not -100 <= sensitivity <= 100:
            raise InputError(f"sensitivity is {sensitivity}", "give a number from -100 to 100, such as -3 or 3")
        with new_job():
            listener, waking = self.listener, None
            if wake is not None:
                task = word_list_task([unicodedata.normalize("NFC", wake)], self._lexicon, "the wake phrase")
                model = listener.decoder.model
                waking = replace(listener, decoder=Decoder.of(model, task), spotter=Spotter(model, task, self._pruning))
            return Stream(listener, _checked(rate), wait, waking, sensitivity)

    def learn(
        self, audio: PathName | ArrayLike, text: str | None = None, rate: int | None = None, *, speaker: str = "speaker"
    ) -> None:
        """Adapt to one utterance, as `adapt-online` does. Without its `text`, learn from the recogniser's own words."""
        with new_job():
            features = _features(self._loaded.front_end, audio, rate, speaker)
            with self._lock:
                online, self._adapted, self._listener = self._start_learning(), None, None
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

    def _current_decoder(self) -> tuple[Decoder, FrontEnd]:
        """Return the decoder with all that has been learnt, and its front end. The caller holds the lock."""
        if self._online is None or (self._task.kind == "own" and isinstance(self._base_decoder, CtcDecoder)):
            return self._base_decoder, self._front_end
        if self._adapted is None:  # a copy, so that searches need not wait for updates
            model = self._online.learner.model()
            self._adapted = Decoder(model, self._task, self._online.learner.graph.with_mixtures(model.mixtures))
        return self._adapted, self._loaded.front_end

    def _result(self, audio: PathName | ArrayLike, rate: int | None, speaker: str, reject: bool, job: Job) -> Result:
        with self._lock:
            decoder, front_end = self._current_decoder()
        features = _features(front_end, audio, rate, speaker)
        name, frames = features.utterance.id, features.uncentred()
        if len(frames) > 1 and not np.ptp(frames[:, : front_end.plain.dimension], axis=0).any():
            return Result(name, speaker, (), ("it is silence, with no sound at all",))
        with self._lock:
            known = self._online and decoder is not self._base_decoder and self._online.learner.speakers.known(speaker)
            normalising = known.normalising(frames) if known else None
        if normalising:
            features, decoder = replace(features, mean=normalising[0]), replace(decoder, transform=normalising[1])
        elif features.seconds < _SHORT_SECONDS and features.mean.any():
            size = decoder.model.mixtures.dimension
            features = replace(features, mean=front_end.smoothed_mean(frames, self._cmn_prior))
            decoder = replace(decoder, transform=np.eye(size, size + 1, dtype=np.float32))
        decoder = replace(decoder, spotter=self.listener.spotter if reject else None)
        [timed] = decode_timed(decoder, [features], self._pruning, job)
        doubts = tuple(job.skipped.reasons.values()) or ((REJECTED,) if reject and not timed.words else ())
        return Result(name, speaker, tuple(timed.words), doubts)


def _checked(rate: int | None) -> int:
    if rate is None or rate not in _RATES:
        raise InputError(f"the samples' rate is {rate}", "give it in hertz, as in rate=16000")
    return int(rate)


def _features(front_end: FrontEnd, audio: PathName | ArrayLike, rate: int | None, speaker: str) -> Features:
    source = FrameSource(front_end)
    if isinstance(audio, str | PathLike):
        path = Path(audio)
        utterance = Utterance(path.stem, path, speaker, None, path.stem)
        return Features.held(front_end, utterance, source.compute(utterance))
    computed = source.of_samples(mono_samples(audio, _checked(rate)), _checked(rate))
    return Features.held(front_end, Utterance("audio", Path(), speaker, None, "audio"), computed)
