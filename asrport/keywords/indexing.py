"""Adding recordings to an index: VAD, then a CTC head's posteriors or the GMMs' lattices, as confusion networks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from asrport.corpus.features import Features, extract
from asrport.corpus.utterance import Utterance
from asrport.decoding.decoder import Decoder
from asrport.decoding.long_utterances import LONG_SECONDS
from asrport.diarization.voices import split_by_voice
from asrport.errors import InputError, log
from asrport.formats.audio.stream import AudioStream, audio_info
from asrport.formats.htk.parameters import holds_parameters
from asrport.keywords.alphabet import Alphabet, printed
from asrport.keywords.confusion_network import SLOT, WORD_BOUNDARY, Links, Slots, confusion_network
from asrport.keywords.index import Index
from asrport.lm.grammar import UNSPOKEN
from asrport.lm.kneser_ney import estimate
from asrport.model.acoustic import Model
from asrport.model.ctc.head import CtcHead
from asrport.search.graph import Pruning
from asrport.search.lattice import Lattice
from asrport.search.task import default_task, has_default_task
from asrport.vad.features import measure_cues
from asrport.vad.file_vad import Vad
from asrport.workers.job import Job

_BATCH_SECONDS = 1800  # of speech, after which the index is saved
_LATTICE_BEAM = 10.0


def add_to_index(index: Index, model: Model, versions: Mapping[Utterance, str], job: Job) -> set[Utterance]:
    """Index these sources at these versions, and return those that failed, which are also in `job.skipped`."""
    head, failed, done = model.heads.get("characters"), set(versions), 0
    front_end, listener = (head.front_end(model.front_end), head) if head else (model.front_end, _decoder(model))
    log.info("indexing %d new or changed recordings or utterances", len(versions))
    for batch in _batches(sorted(versions, key=lambda source: source.speaker), job):
        features = extract(front_end, [piece for pieces in batch.values() for piece in pieces], job)
        features = split_by_voice(front_end, features) if features else []
        networks = _networks(listener, features, index.alphabet, front_end.frame_step, job)
        by_id = {one.utterance.id: slots for one, slots in zip(features, networks, strict=True)}
        whole = {
            source: np.concatenate([np.empty(0, SLOT), *(by_id[piece.id] for piece in pieces)])
            for source, pieces in batch.items()
            if all(piece.id in by_id for piece in pieces)
        }
        index.add((source, versions[source], slots) for source, slots in whole.items())
        failed, done = failed - whole.keys(), done + len(whole)
        log.info("indexed %d of %d", done, len(versions))
    return failed


def _decoder(model: Model) -> Decoder:
    """Return a decoder for the model's own task or, if it has none, for a free loop of its words."""
    if not has_default_task(model):
        if not (words := [word for word in model.lexicon.entries if word not in UNSPOKEN and word.split() == [word]]):
            raise InputError("the model has no words or letters to listen for", "make one with `asrport port`")
        model = replace(model, word_ngram=estimate([words], 1, words))
    return replace(Decoder.of(model, default_task(model)), lattice_beam=_LATTICE_BEAM)


def _batches(sources: Sequence[Utterance], job: Job) -> Iterator[dict[Utterance, list[Utterance]]]:
    """Yield the sources with their pieces of speech, in batches."""
    batch, total = {}, 0.0
    for source, outcome in zip(sources, job.workers.map(_pieces, None, sources, "indexing"), strict=True):
        if isinstance(outcome, InputError):
            job.skipped.add(source.id, outcome)
            continue
        batch[source], seconds = outcome
        if not batch[source]:
            log.warning("%s: no speech was heard in it", source.id)
        if (total := total + seconds) >= _BATCH_SECONDS:
            yield batch
            batch, total = {}, 0.0
    if batch:
        yield batch


def _pieces(_: None, source: Utterance) -> tuple[list[Utterance], float] | InputError:
    """Return a short source whole, or else the speech that the VAD finds in it, and the seconds of that."""
    try:
        if holds_parameters(source.audio):
            return [source], LONG_SECONDS
        if (seconds := (source.end or audio_info(source.audio).seconds) - source.start) <= LONG_SECONDS:
            return [source], seconds
        stream = AudioStream(source.audio, source.start, source.end, source.channel)
        spans = Vad.of(measure_cues(stream, stream.rate), stream.seconds).pieces(0, np.inf)
    except InputError as error:
        return InputError(*error.args)  # without the traceback, which holds the audio
    at = source.start
    pieces = [replace(source, id=f"{source.id} at {a:.2f} s", start=at + a, end=at + b) for a, b in spans]
    return pieces, sum(end - start for start, end in spans)


def _networks(
    listener: CtcHead | Decoder, features: Sequence[Features], alphabet: Alphabet, step: float, job: Job
) -> Iterator[Slots]:
    """Yield the network of each piece, timed from the start of its file."""
    if isinstance(listener, CtcHead):
        yield from job.workers.map(_of_head, (listener, alphabet, step), features, "listening")
        return
    for example, hypotheses in listener.recognise(features, job.workers, listener.widened(Pruning())):
        lattice = (hypotheses and hypotheses[0].lattice) or Lattice.empty(0)
        links = Links.of_lattice(lattice)
        if lattice.spells:
            links = links.spelt([alphabet.spell(letter) for letter in lattice.words])
        else:
            ends = links._replace(unit=np.full_like(links.unit, WORD_BOUNDARY), start=links.end)
            links = links.spelt([alphabet.spell(printed(listener.model, word)) for word in lattice.words])
            links = Links._make(map(np.concatenate, zip(links, ends, strict=True)))
        yield confusion_network(links, example.features.utterance.start)


def _of_head(shared: tuple[CtcHead, Alphabet, float], features: Features) -> Slots:
    head, alphabet, step = shared
    links = Links.of_ctc(head.log_probs(features.frames()), head.config.stride * step)
    return confusion_network(links.spelt([alphabet.spell(unit) for unit in head.units.names]), features.utterance.start)
