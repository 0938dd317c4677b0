"""The sound of videos, and of audio files that libsndfile cannot read in full, through PyAV."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, cast

import numpy as np

from asrport.arrays import Floats
from asrport.errors import InputError, log
from asrport.formats.audio.sound_file import COPY_AGAIN, check_rate

if TYPE_CHECKING:
    import av
    from av.container import InputContainer

_TIMED = ("mov", "matroska", "avi", "mpegts", "mpeg", "asf", "flv", "mxf", "dv", "rm")
"""Containers whose time stamps place the sound. In the others, a sample's place is the count of those before it."""
_UNTIMED = ("mp3", "aac", "ogg", "wav", "w64", "aiff", "caf", "flac", "amr", "ac3", "eac3", "wv", "ape", "dss")
# Playlists, and all else that names other files or addresses, are kept out by this list.
_OPTIONS = {"format_whitelist": ",".join(_TIMED + _UNTIMED), "protocol_whitelist": "none", "ignore_length": "1"}
_JITTER_SECONDS = 0.03
_LONGEST_GAP_SECONDS = 600.0  # gaps that outlast the sound by more than this show a clock that was set anew
_MIN_MISSING_SECONDS = 1.0
_MAX_DAMAGED_SHARE = 0.2
_JOINT_MARKS = (b"ID3", b"TAG", b"APETAGEX", b"OpusHead", b"OpusTags")  # where files were joined
_CONVERT = "if a player can play it, convert it to WAV, for example with `ffmpeg -i IN OUT.wav`"


@dataclass(frozen=True)
class SoundHeader:
    """A sound track's sample rate, channel count and length. `seconds` is None unless the header is reliable."""

    rate: int
    channels: int
    seconds: float | None
    is_float: bool


def describe_media(path: Path) -> SoundHeader:
    """Return the header of a file's first sound track, taking rate and channels from its first decoded frame."""
    with _opened(path) as container:
        stream = container.streams.audio[0]
        if (tracks := len(container.streams.audio)) > 1:
            log.warning("%s has %d sound tracks, and only the first is read; export another as WAV", path, tracks)
        # Headers misstate the rate and channels of some codings, such as HE-AAC.
        first = next(_frames(container, path), None)
        if first is None:
            raise InputError("is damaged: none of its sound can be decoded", COPY_AGAIN, path)
        check_rate(first.sample_rate, path)
        is_float = stream.codec_context.name.startswith("pcm_f")
        return SoundHeader(first.sample_rate, first.layout.nb_channels, _promised_seconds(container, stream), is_float)


def media_blocks(path: Path, header: SoundHeader, block_values: int) -> Iterator[Floats]:
    """Yield the sound from time 0 of the file's time line, in (samples, channels) blocks from -1 to 1."""
    pieces: list[Floats] = []
    held = 0
    with _opened(path) as container:
        for piece in _on_time_line(container, header, path):
            pieces.append(piece)
            held += piece.size
            if held >= block_values:
                yield np.concatenate(pieces)
                pieces, held = [], 0
    if pieces:
        yield np.concatenate(pieces)


@contextmanager
def _opened(path: Path) -> Iterator["InputContainer"]:
    import av

    def refuse(*_: object) -> NoReturn:
        raise InputError("points to another file, which is never opened", "give the recording itself", path)

    warnings.filterwarnings("ignore", ".*did not use these options: {'ignore_length': '1'}")  # only WAV has it
    # Tags may be in any encoding. From PyAV 19 on, that is no error, and the option is gone.
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
    try:
        with (
            path.open("rb") as file,
            av.open(file, "r", container_options=_OPTIONS, io_open=refuse, **lenient) as container,
        ):
            if not container.streams.audio:
                raise InputError("has no sound track", "give the recording that was made with it", path)
            if container.streams.audio[0].codec_context is None:
                raise InputError("has sound in a coding that cannot be read", _CONVERT, path)
            for stream in container.streams:
                if stream.index != container.streams.audio[0].index and hasattr(stream, "discard"):  # not in PyAV 14
                    stream.discard = type(stream.discard).all
            yield container
    except (av.FFmpegError, OSError, ValueError) as error:
        detail = getattr(error, "strerror", None) or error
        raise InputError(f"is damaged, or is not audio or video that can be read ({detail})", _CONVERT, path) from None


def _kind(container: "InputContainer") -> str:
    return container.format.name.partition(",")[0]


def _origin(container: "InputContainer") -> float:
    """Return the time stamp of time 0. Players count from the first picture or sound, whatever the camera's clock."""
    return max(0, container.start_time or 0) / 1e6


def _promised_seconds(container: "InputContainer", stream: "av.AudioStream") -> float | None:
    if _kind(container) == "mov" and stream.duration and stream.time_base:
        return float(((stream.start_time or 0) + stream.duration) * stream.time_base) - _origin(container)
    if _kind(container) == "matroska" and (clock := stream.metadata.get("DURATION", "")).count(":") == 2:
        hours, minutes, seconds = map(float, clock.split(":"))
        return 3600 * hours + 60 * minutes + seconds - _origin(container)
    return None


def _frames(container: "InputContainer", path: Path) -> Iterator["av.AudioFrame"]:
    """Yield the decoded frames. A packet that cannot be decoded is skipped, as players do."""
    import av

    stream = container.streams.audio[0]
    packets = damaged = 0
    try:
        for packet in container.demux(stream):
            packets += 1
            try:
                yield from stream.decode(packet)
            except av.FFmpegError:
                damaged += not bytes(packet).startswith(_JOINT_MARKS)
    except IndexError:  # PyAV, on flushing a stream that appeared after the header
        pass
    if damaged > _MAX_DAMAGED_SHARE * packets:
        raise InputError(f"is damaged: {damaged} of its {packets} pieces cannot be decoded", COPY_AGAIN, path)
    if damaged:
        log.warning("%s: %d of its %d pieces of sound are damaged, and were passed over", path, damaged, packets)


def _on_time_line(container: "InputContainer", header: SoundHeader, path: Path) -> Iterator[Floats]:
    """Yield samples placed by their time stamps: gaps are filled with silence, and overlaps are trimmed."""
    timed = _kind(container) in _TIMED or bool(container.streams.video and _kind(container) == "ogg")
    origin, position, filled = _origin(container), 0, 0
    for time, samples in _converted(_frames(container, path), header):
        late = time - origin - position / header.rate if timed and time is not None else 0.0
        if position and (late < -1 or late > _LONGEST_GAP_SECONDS + (position - 2 * filled) / header.rate):
            log.warning("%s: its clock jumps after %.1f s, and times go on from there", path, position / header.rate)
            origin += late
        elif abs(late) > (_JITTER_SECONDS if position else 0.001):
            gap = round((late if position else min(late, _LONGEST_GAP_SECONDS)) * header.rate)
            for done in range(0, gap, header.rate):
                yield np.zeros((min(header.rate, gap - done), header.channels), np.float32)
            position, filled = position + max(0, gap), filled + max(0, gap)
            samples = samples[max(0, -gap) :]
        position += len(samples)
        yield samples
    total, end = (container.duration or 0) / 1e6, position / header.rate
    if timed and header.seconds is None and end < total - _MIN_MISSING_SECONDS:
        log.warning("%s: its sound ends after %.1f s of %.1f s; if it was cut short, copy it again", path, end, total)


def _converted(frames: Iterator["av.AudioFrame"], header: SoundHeader) -> Iterator[tuple[float | None, Floats]]:
    """Yield each frame's time and samples, at the first frame's rate and layout: joined files may change theirs."""
    import av

    layout, form, resampler = None, None, av.AudioResampler()
    is_planar = header.channels < 8  # as most decoders give it, but a frame lists only so many planes
    for frame in frames:
        layout = layout or frame.layout
        pieces: list[av.AudioFrame] = []
        if form != (new_form := (frame.format.name, frame.layout.name, frame.sample_rate)):
            pieces = resampler.resample(None) if form else []
            form, resampler = new_form, av.AudioResampler("fltp" if is_planar else "flt", layout, header.rate)
        time = frame.time if frame.pts is not None else None
        for piece in (*pieces, *resampler.resample(frame)):
            count = piece.samples * (1 if is_planar else header.channels)
            samples = np.array([np.frombuffer(cast(bytes, plane), np.float32, count) for plane in piece.planes])
            yield time, samples.T if is_planar else samples.reshape(-1, header.channels)
            time = None
