"""A project's own tiers, types and vocabularies for its drafts, from an ELAN template or any file of the project."""

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path

from asrport.annotations.annotated import Annotated
from asrport.annotations.originals import Original
from asrport.annotations.redrafting import own_tiers
from asrport.corpus.tier_names import participant_of
from asrport.corpus.tiers import spoken_tiers, tier_remedy, tiers_named, unused_spoken_tiers
from asrport.errors import InputError, log
from asrport.formats.annotation.elan import elan_tiers, parse_elan
from asrport.formats.annotation.elan_removal import elan_without
from asrport.formats.annotation.elan_writer import ElanWriter, new_elan
from asrport.formats.annotation.labels import Tier
from asrport.formats.annotation.textgrid import interval_tiers, read_stored_tiers


@dataclass(frozen=True)
class Template:
    """A file's tiers without their annotations, as an ELAN document. `spoken` are those for what is said."""

    empty: Original
    spoken: Sequence[Tier]

    @classmethod
    def read(cls, path: Path, wanted: Sequence[str] = ()) -> "Template":
        """Read an `.etf` or `.eaf` file or a TextGrid. `wanted` names its tiers for what is said, if it has them."""
        if path.suffix.lower() == ".textgrid":
            stored, document = read_stored_tiers(path), new_elan(path.stat().st_mtime)
            tiers, writer = interval_tiers(stored), ElanWriter(document, path)
            for name in dict.fromkeys(tier.name for tier in tiers):
                writer.add_tier(name, [])
            whole = Original(
                path, tiers, document, stored=[each._replace(labels=[]) for each in stored if each.is_points]
            )
        else:
            whole = Original(path, elan_tiers(document := parse_elan(path), path), document)
        if not (spoken := tiers_named(whole.tiers, wanted)):
            spoken = spoken_tiers(whole.tiers, path)
            spoken += unused_spoken_tiers(whole.tiers, spoken)
        if not spoken:
            raise InputError("has no tier that seems meant for what is said", tier_remedy(whole.tiers), path)
        ours = {tier.name for _, tier in own_tiers(whole, spoken)}
        document = elan_without(document, ours, {name for tier in whole.tiers for name in tier.ids}, ())
        document[:] = [each for each in document if each.tag not in ("HEADER", "TIME_ORDER", "REF_LINK_SET")]
        return cls(whole.with_document(document), spoken)

    def applied(self, draft: Annotated) -> Annotated:
        """Return a draft with each speaker on the template's tiers. A user's own file gets those that it lacks."""
        original, source = draft.original, self.empty.document
        if source is None or (original and original.document is None):
            log.info("%s has a TextGrid of its own, so the template is not used", draft.audio)
            return draft
        base = original or self.empty
        assert base.document is not None
        writer = ElanWriter(document := deepcopy(base.document), base.path, base.offset)
        writer.adopt_definitions(source)
        layers, taken = [], {layer.tier for layer in draft.layers}
        for layer in draft.layers:
            own = next((tier for tier in self.spoken if layer.tier == tier.name), None)
            own = own or next((tier for tier in self.spoken if layer.speaker in _speakers_of(tier)), None)
            model, others = own or self.spoken[0], self.empty.tiers
            is_alone = len(draft.layers) == 1 and layer.tier is None
            if is_alone and not own and len(self.spoken) > 1:
                log.info("%s: nobody is named, so all speech goes on the tier %s", draft.audio, model.name)
            speaker = None if own or is_alone or (layer.tier and len(draft.layers) == 1) else layer.speaker
            root = model
            while layer.tier is None and (above := [tier for tier in others if tier.name == root.parent]):
                root = above[0]
            names = {tier.name: _renamed(tier.name, model, speaker) for tier in (root, *self.empty.below(root))}
            names |= {model.name: layer.tier} if layer.tier else {}
            while layer.tier is None and names[model.name] in taken:
                names = {old: f"{new}'" for old, new in names.items()}
            writer.copy_tiers(source, names, speaker)
            taken.add(names[model.name])
            layers.append(layer._replace(tier=names[model.name]))
        stored = [tier._replace(start=0.0, end=draft.seconds) for tier in base.stored]
        return replace(draft, layers=layers, original=replace(base.with_document(document), stored=stored))


def _speakers_of(tier: Tier) -> set[str]:
    return {participant_of(tier), tier.name.rpartition("@")[2], tier.name} - {""}


def _renamed(name: str, model: Tier, speaker: str | None) -> str:
    """Return a tier's name for another speaker: `ft@A` becomes `ft@Bo`, and so does `ft`."""
    if not speaker:
        return name
    if "@" not in name and (old := participant_of(model)):
        renamed, count = re.subn(rf"(?<![^\W_]){re.escape(old)}(?![^\W_])", lambda _: speaker, name, count=1)
        if count:
            return renamed
    return f"{name.rpartition('@')[0] or name}@{speaker}"
