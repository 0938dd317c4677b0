"""The public `Model`: the model type, with the methods that read and write its folder."""

from dataclasses import fields
from os import PathLike
from pathlib import Path

from asrport.errors import system_errors_explained
from asrport.model import acoustic
from asrport.model.folder import load_model, save_model


class Model(acoustic.Model):
    """A recogniser's model of a language.

    Public: `load`, `save`, `history`, and `left_out`, which gives the reason for each utterance that `port` or `train`
    could not use and is not saved. All else is internal.
    """

    @staticmethod
    def load(path: str | PathLike[str]) -> "Model":
        """Read and check a model folder."""
        with system_errors_explained():
            return public_model(load_model(Path(path)))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a model folder. It replaces only an earlier model, and keeps a copy of one that was edited."""
        with system_errors_explained():
            save_model(self, Path(path))


def public_model(model: acoustic.Model) -> Model:
    """Return the same model as an instance of the public class."""
    return model if isinstance(model, Model) else Model(*(getattr(model, one.name) for one in fields(model)))
