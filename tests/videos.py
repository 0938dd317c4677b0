"""Small media files, made with PyAV's encoders."""

from fractions import Fraction

import av
import numpy as np


def write_media(path, samples, rate, codec, *, picture=None, delay=0.0, clock=0.0, hole=None, **opening):
    """`samples` run from -1 to 1, a column a channel. They start `delay` s after the picture, which starts at `clock`.

    `hole` is a stretch of seconds whose packets are lost.
    """
    samples = np.asarray(samples, np.float32).reshape(len(samples), -1)
    layout = "mono" if samples.shape[1] == 1 else "stereo"
    with av.open(str(path), "w", **opening) as container:
        video = picture and container.add_stream(picture, 25, width=32, height=32, pix_fmt="yuv420p")
        sound = codec and container.add_stream(codec, rate, layout=layout, bit_rate=128_000)
        packets = []
        for number in range(round(25 * (delay + len(samples) / rate)) if video else 0):
            frame = av.VideoFrame.from_ndarray(np.zeros((48, 32), np.uint8), "yuv420p")
            frame.pts, frame.time_base = number + round(25 * clock), Fraction(1, 25)
            packets += video.encode(frame)
        packets += video.encode(None) if video else []
        if sound:
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", layout)
            frame.sample_rate, frame.pts, frame.time_base = rate, round((clock + delay) * rate), Fraction(1, rate)
            coded = [*sound.encode(frame), *sound.encode(None)]
            packets += (each for each in coded if not (hole and hole[0] < each.pts * each.time_base < hole[1]))
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path
