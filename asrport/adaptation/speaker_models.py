"""Applying saved transforms: each speaker gets the model with their transform folded in."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from asrport.adaptation.transform_files import EVERYONE, TransformReader, find_transforms
from asrport.corpus.utterance import Corpus
from asrport.errors import InputError, log, some_of
from asrport.model.acoustic import Model

Item = TypeVar("Item")
Output = TypeVar("Output")


@dataclass(frozen=True)
class SpeakerModels:
    """The adapted model of each speaker, built on demand from transform files.

    `model` is the one that the reader's transforms were made for, perhaps with borrowed phones added.
    """

    model: Model
    reader: TransformReader
    files: Mapping[str, Path]

    @staticmethod
    def of(model: Model, saved: Model, path: Path | None, corpus: Corpus) -> "SpeakerModels":
        """Find the transforms at `path` for the corpus's speakers. With no `path`, everyone has the same model."""
        files = find_transforms(path, saved) if path else {}
        speakers = dict.fromkeys(utterance.speaker for utterance in corpus.utterances)
        if path and EVERYONE not in files and (missing := [name for name in speakers if name not in files]):
            if len(missing) == len(speakers):
                cause = f"has transforms for {some_of(files)}, but the speakers are {some_of(missing)}"
                raise InputError(cause, "name them with --speakers, or give one file to use for all", path)
            log.warning("%s has no transform for %s, who get the model as it is", path, some_of(missing))
        return SpeakerModels(model, TransformReader(saved), files)

    def run(
        self,
        work: Callable[[Model, list[Item]], Iterable[Output]],
        items: Sequence[Item],
        speaker_of: Callable[[Item], str],
    ) -> list[Output]:
        """Run `work` on each speaker's items with their model, and return the results grouped by model.

        Only one adapted model is held at a time.
        """
        groups: dict[str, list[Item]] = defaultdict(list)
        for item in items:
            groups[speaker if (speaker := speaker_of(item)) in self.files else EVERYONE].append(item)
        return [result for speaker, group in groups.items() for result in work(self._model_for(speaker), group)]

    def _model_for(self, speaker: str) -> Model:
        """Return the speaker's model. Their own saved fMLLR turns off a speaker-adaptive model's estimation of one."""
        if speaker not in self.files:
            return self.model
        transform = self.reader.read(self.files[speaker])
        classes = transform.classes.carried(self.reader.model, self.model)
        model = replace(transform, classes=classes).folded_into(self.model)
        if speaker == EVERYONE or transform.constrained is None:
            return model
        return replace(model, settings=replace(model.settings, speaker_adaptive=False))


def fold_transform(model: Model, path: Path) -> Model:
    """Return the model with the single transform at `path` folded in."""
    files = list(find_transforms(path, model).values())
    if len(files) > 1:
        raise InputError(f"holds {len(files)} speakers' transforms", f"give one file, such as {files[0]}", path)
    return TransformReader(model).read(files[0]).folded_into(model).noted(f"folded in {files[0].name}")
