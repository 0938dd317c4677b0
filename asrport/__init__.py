"""Give a language a speech recogniser. Only the names in `__all__` are public; each is loaded when first used."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "Model",
    "Recogniser",
    "Result",
    "Segment",
    "Word",
    "__version__",
    "align",
    "diarize",
    "find",
    "port",
    "score",
    "train",
    "transcribe",
]

_HOMES = {
    "InputError": "errors",
    "Model": "api.model",
    "Recogniser": "api.recogniser",
    "Result": "search.result",
    "Segment": "annotations.segments",
    "Word": "search.result",
    "align": "api.aligning",
    "diarize": "api.diarizing",
    "find": "api.finding",
    "port": "api.making",
    "score": "api.scoring",
    "train": "api.making",
    "transcribe": "api.transcribing",
}

if TYPE_CHECKING:
    from asrport.annotations.segments import Segment
    from asrport.api.aligning import align
    from asrport.api.diarizing import diarize
    from asrport.api.finding import find
    from asrport.api.making import port, train
    from asrport.api.model import Model
    from asrport.api.recogniser import Recogniser
    from asrport.api.scoring import score
    from asrport.api.transcribing import transcribe
    from asrport.errors import InputError
    from asrport.search.result import Result, Word
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'asrport' has no attribute {name!r}")
        return getattr(import_module(f"asrport.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
