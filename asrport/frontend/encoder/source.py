"""The reference by which a model names its encoder, and the constants that all encoders share."""

from dataclasses import dataclass

DEFAULT_ENCODER = "facebook/w2v-bert-2.0"
SAMPLE_RATE = 16000
FULL_SCALE = 32768
FRAME_SAMPLES = 320  # from one frame to the next


@dataclass(frozen=True)
class EncoderSource:
    """The identity of a pretrained encoder: where it comes from, its checksum, and how many layers are used."""

    name: str  # on the Hugging Face hub, or an absolute folder
    revision: str  # the hub's commit, or "" for a folder
    checksum: str  # SHA-256 of the settings and the tensors in use
    layers: int
    inner_layer: int = 0  # if given, that layer's output stands before the last one's in each frame

    @property
    def key(self) -> tuple[str | int, ...]:
        """Everything that the frames depend on. The name is left out, as the same weights may have several."""
        return self.checksum, self.layers, *[self.inner_layer] * bool(self.inner_layer)
