"""Reading a user's own ELAN file or TextGrid, a copy of which gets the new tiers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from asrport.corpus.tier_names import Role, role_of
from asrport.formats.annotation.elan import elan_tiers, media_offset, parse_elan
from asrport.formats.annotation.elan_writer import ASSOCIATION, WITHIN_TYPE, constraint_of
from asrport.formats.annotation.labels import Label, Tier, span_of
from asrport.formats.annotation.textgrid import StoredTier, interval_tiers, read_stored_tiers

ORIGINAL_SUFFIXES = (".eaf", ".textgrid")


@dataclass(frozen=True)
class Original:
    """A user's ELAN file (with its XML `document`) or TextGrid (with its tiers as `stored`).

    `tiers` are in the recording's time. The file's time 0 is `offset` seconds into the recording.
    """

    path: Path
    tiers: Sequence[Tier]
    document: Element | None = None
    offset: float = 0.0
    stored: Sequence[StoredTier] = ()

    def with_document(self, document: Element) -> "Original":
        """Return the file with this as its ELAN document."""
        tiers = elan_tiers(document, self.path)
        tiers = [tier._replace(intervals=[_later(one, self.offset) for one in tier.intervals]) for tier in tiers]
        return replace(self, tiers=tiers, document=document)

    def with_stored(self, stored: Sequence[StoredTier]) -> "Original":
        """Return the file with these as its TextGrid's tiers."""
        return replace(self, tiers=interval_tiers(stored), stored=stored)

    def constraint(self, tier: Tier) -> str:
        """Return ELAN's name for how a tier depends on its parent, or "" if it does not."""
        return constraint_of(self.document, tier.kind) if self.document is not None and tier.parent else ""

    def below(self, tier: Tier) -> list[Tier]:
        """Return the tiers that depend on a tier at any depth, each after its parent."""
        children = (each for each in self.tiers if each.parent == tier.name and each.name != tier.name)
        return [each for child in children for each in (child, *self.below(child))]

    def word_tiers(self, tier: Tier) -> list[Tier]:
        """Return the user's tiers that divide a tier's utterances into words."""
        children = (each for each in self.tiers if each.parent == tier.name and not each.kind.endswith(WITHIN_TYPE))
        return [each for each in children if role_of(each) is Role.WORDS and self.constraint(each) != ASSOCIATION]


def read_original(path: Path | None, recording: Path) -> Original | None:
    """Read an ELAN file or a TextGrid. Return None for a transcript of any other kind."""
    if path is None or path.suffix.lower() not in ORIGINAL_SUFFIXES:
        return None
    if path.suffix.lower() == ".textgrid":
        return Original(path, ()).with_stored(read_stored_tiers(path))
    document = parse_elan(path)
    return Original(path, (), offset=media_offset(document, path, recording)).with_document(document)


def _later(label: Label, seconds: float) -> Label:
    start, end = span_of(label)
    return Label(label.text, start + seconds, end + seconds)
