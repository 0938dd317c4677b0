"""What `port --thorough` changes: a deeper encoder, and more networks that train for longer."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from asrport.corpus.utterance import Utterance
from asrport.ctc.training import planned_epochs
from asrport.errors import InputError, log
from asrport.formats.audio.stream import audio_info
from asrport.frontend.encoder.loading import deeper_encoder, load_encoder
from asrport.frontend.encoder.source import SAMPLE_RATE
from asrport.frontend.encoding import Encoding

_LAYERS = 14  # of w2v-BERT's 24; its layer 18 makes more errors than this one
_PROBE_SECONDS = 5
_EPOCH_COST, _OTHER_COST = 0.017, 0.3  # as shares of the time that encoding the same speech takes


class HeadSize(NamedTuple):
    """The networks of a character head, and each one's share of the usual epochs."""

    networks: int
    effort: float


THOROUGH = HeadSize(4, 1.0)


def deeper_encoding(encoding: Encoding) -> Encoding:
    """Return the encoding whose frames have a later layer's output after this one's."""
    return Encoding.of(deeper_encoder(encoding.source, _LAYERS))


def tell_expected_time(encoding: Encoding, utterances: Sequence[Utterance], threads: int, with_network: bool) -> None:
    """Say how long the whole run will take, from the encoder's speed on this computer."""
    minutes = 0.0
    for one in utterances:
        with suppress(InputError):  # it is named when its features are computed
            minutes += ((audio_info(one.audio).seconds if one.end is None else one.end) - one.start) / 60
    encoder, noise = (
        load_encoder(encoding.source),
        np.random.default_rng(0).normal(0, 1000, _PROBE_SECONDS * SAMPLE_RATE),
    )
    began = time.monotonic()
    encoder.run(noise.astype(np.float32))
    encoding_minutes = minutes * (time.monotonic() - began) / _PROBE_SECONDS
    epochs = THOROUGH.effort * planned_epochs(minutes) * math.ceil(THOROUGH.networks / threads) * with_network
    expected = encoding_minutes * ((1 + _OTHER_COST) / threads + _EPOCH_COST * epochs)
    log.info("this will take about %d min; if it is stopped, the same command goes on", math.ceil(expected))
