"""Checkpoints of a long training: each stage is saved, so that an interrupted run can resume."""

import hashlib
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from asrport import __version__
from asrport.dataset.examples import Dataset
from asrport.errors import InputError, log
from asrport.formats.staging import staging_folder
from asrport.model.acoustic import Model
from asrport.model.folder import load_model, save_model


@dataclass(frozen=True)
class Stages:
    """The checkpoints of one training run. Without a folder, nothing is saved."""

    folder: Path | None = None

    @staticmethod
    def beside(output: Path, dataset: Dataset, *options: object) -> "Stages":
        """Return the checkpoints for `output`. They are reused only for the same speech, words, lexicon and options."""
        digest = hashlib.sha256(repr((__version__, options, dataset.entries)).encode())
        for example in dataset.examples:
            speech = example.features
            digest.update(repr((speech.utterance, speech.frame_count, example.words)).encode() + speech.mean.tobytes())
        target = output.resolve()
        return Stages(staging_folder(target) / f".{target.name}.stages" / digest.hexdigest()[:16])

    def run(self, name: str, train: Callable[[], Model]) -> Model:
        """Run or resume a stage as `kept` does, logging the model's size and noting it in its history."""

        def noted() -> Model:
            model = train()
            model = model.noted(f"{name}: {len(model.mixtures)} states, {len(model.mixtures.weights)} densities")
            log.info("%s", model.history[-1])
            return model

        return self.kept(name, noted)

    def kept(self, name: str, train: Callable[[], Model]) -> Model:
        """Return the stage's saved model if it can be loaded, and else train and save it."""
        path = self.file(name.replace(" ", "-"))
        if path and path.exists():
            try:
                model = load_model(path)
                log.info("%s: resumed from an earlier run", name)
                return model
            except InputError:
                shutil.rmtree(path)
        model = train()
        if path:
            save_model(model, path)
        return model

    def file(self, name: str) -> Path | None:
        """Return the path of a checkpoint, or None if nothing is saved."""
        return self.folder / name if self.folder else None

    def clear(self) -> None:
        """Delete all checkpoints for this output, including those of runs with other options."""
        if self.folder:
            shutil.rmtree(self.folder.parent, ignore_errors=True)
