"""Using saved transforms: each speaker is heard by the model with their transform folded in."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from asrport.adaptation.transform_files import EVERYONE, TransformReader, find_transforms
from asrport.corpus.utterance import Utterance
from asrport.errors import InputError, log, some_of
from asrport.model.acoustic import Model


def speaker_models(
    path: Path | None, saved: Model, model: Model, utterances: Sequence[Utterance]
) -> Iterator[tuple[Model, Sequence[Utterance]]]:
    """A model for each group of utterances. `model` is the `saved` one, perhaps with borrowed phones added.

    A speaker's own constrained transform takes the place of the one that a speaker-adaptive model would estimate.
    """
    if path is None:
        yield model, utterances
        return
    files, reader = find_transforms(path, saved), TransformReader(saved)
    groups: dict[str, list[Utterance]] = defaultdict(list)
    for utterance in utterances:
        groups[utterance.speaker if utterance.speaker in files else EVERYONE].append(utterance)
    if EVERYONE in groups and EVERYONE not in files:
        missing = some_of(dict.fromkeys(utterance.speaker for utterance in groups[EVERYONE]))
        if len(groups) == 1:
            cause = f"has transforms for {some_of(files)}, but the speakers are {missing}"
            raise InputError(cause, "name them with --speakers, or give one file to use for all", path)
        log.warning("%s has no transform for %s, so the model is used as it is", path, missing)
    for speaker, own in groups.items():
        adapted = model
        if speaker in files:
            transform = reader.read(files[speaker])
            adapted = replace(transform, classes=transform.classes.carried(saved, model)).folded_into(model)
            if speaker != EVERYONE and transform.constrained is not None:
                adapted = replace(adapted, settings=replace(adapted.settings, speaker_adaptive=False))
        yield adapted, own


def folded(model: Model, path: Path) -> Model:
    """The model with the one transform at `path` made part of it."""
    files = list(find_transforms(path, model).values())
    if len(files) > 1:
        raise InputError(f"holds {len(files)} speakers' transforms", f"give one file, such as {files[0]}", path)
    return TransformReader(model).read(files[0]).folded_into(model).noted(f"folded in {files[0].name}")
