"""Taking tiers and annotations out of a copy of an ELAN document."""

from collections.abc import Container
from copy import deepcopy
from xml.etree.ElementTree import Element

from asrport.formats.text import plain_text


def elan_without(document: Element, tiers: Container[str], removed: Container[str], blanked: Container[str]) -> Element:
    """Return a copy without the named tiers, the `removed` annotations, or the text of the `blanked` ones.

    Annotations are given by id. Time slots that only the removed ones used go with them.
    """
    document, used = deepcopy(document), _slots_in(document)
    for tier in document.findall("TIER"):
        if plain_text(tier.get("TIER_ID", "")) in tiers:
            document.remove(tier)
        tier[:] = [each for each in tier if not any(one.get("ANNOTATION_ID", "") in removed for one in each)]
        for annotation in tier.iterfind("ANNOTATION/*"):
            if annotation.get("ANNOTATION_ID", "") in blanked:
                annotation.attrib.pop("CVE_REF", None)
                annotation[:] = [Element("ANNOTATION_VALUE")]
    unused = used - _slots_in(document)
    for order in document.iterfind("TIME_ORDER"):
        order[:] = [slot for slot in order if slot.get("TIME_SLOT_ID") not in unused]
    return document


def _slots_in(document: Element) -> set[str | None]:
    return {each.get(f"TIME_SLOT_REF{n}") for each in document.iter("ALIGNABLE_ANNOTATION") for n in (1, 2)}
