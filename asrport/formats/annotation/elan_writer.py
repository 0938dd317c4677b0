"""Writing ELAN's annotation files: a new one in EAF 3.0, or a user's with more in it."""

import heapq
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import accumulate
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from asrport.errors import InputError
from asrport.formats.annotation.elan import elan_tiers
from asrport.formats.annotation.labels import Label
from asrport.formats.text import plain_text

_ORDER = ("LICENSE", "HEADER", "TIME_ORDER", "TIER", "LINGUISTIC_TYPE", "LOCALE", "LANGUAGE", "CONSTRAINT")
_SCHEMA = {
    "{http://www.w3.org/2001/XMLSchema-instance}noNamespaceSchemaLocation": "http://www.mpi.nl/tools/elan/EAFv3.0.xsd"
}
_WITHIN = "Included_In"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

_Span = tuple[int, int]


def new_elan(timestamp: float) -> Element:
    """Return an empty EAF 3.0 document, dated by a Unix time."""
    date = datetime.fromtimestamp(max(int(timestamp), 0), UTC).isoformat()
    return Element("ANNOTATION_DOCUMENT", _SCHEMA, AUTHOR="", DATE=date, FORMAT="3.0", VERSION="3.0")


class ElanWriter:
    """A writer that adds tiers and annotations to an ELAN document, and removes nothing.

    Labels are in the recording's time, which is `offset` seconds at ELAN's time 0.
    """

    def __init__(self, document: Element, path: Path, offset: float = 0.0) -> None:
        self._document, self._path, self._offset = document, path, offset
        self.header, self._order = self._find_or_add("HEADER"), self._find_or_add("TIME_ORDER")
        if self.header.attrib.setdefault("TIME_UNITS", "milliseconds") != "milliseconds":
            raise InputError("counts time in video frames", "open it in ELAN and save it again", path)
        self._slots: list[Element] = []
        numbers = (each.get(key, "") for each in document.iter() for key in ("ANNOTATION_ID", "TIME_SLOT_ID"))
        numbers = (re.sub(r"\D", "", name)[:18] for name in (*numbers, self._last_id().text or ""))
        self._number = max(int(number or 0) for number in numbers)

    def add_tier(self, name: str, labels: Sequence[Label], participant: str = "") -> None:
        """Add a top-level tier of these labels, with overlaps trimmed."""
        self._new_tier(name, self._kind("utterance", None), participant)
        for span, text in self._disjoint(labels):
            self._annotate(self._tier(name), span, text)

    def add_below(self, parent: str, name: str, labels: Sequence[Label]) -> None:
        """Add a child tier, clipped to the parent's annotations. If the parent is symbolic, add a sibling instead."""
        above = self._tier(parent)
        participant = above.get("PARTICIPANT", "")
        while self._is_symbolic(above):
            above = self._tier(above.attrib["PARENT_REF"])
        spans = sorted(self._annotations(above))
        tier = self._new_tier(name, self._kind("within utterance", _WITHIN), participant)
        tier.set("PARENT_REF", above.attrib["TIER_ID"])
        for (start, end), text in self._disjoint(labels):
            near = bisect_right(spans, (end, 0))
            shared = [(max(start, first), min(end, last)) for first, last in spans[max(near - 2, 0) : near]]
            first, last = max(shared, key=lambda span: span[1] - span[0], default=(0, 0))
            if last > first:
                self._annotate(tier, (first, last), text)

    def fill(self, name: str, labels: Sequence[Label]) -> list[Element]:
        """Set the text of the annotation at each label's times, and return those annotations.

        One that is missing is made, with its parents.
        """
        tier = self._tier(name)
        known, spans = self._annotations(tier), [self._span(label) for label in labels]
        missing = [label._replace(text="") for label, span in zip(labels, spans, strict=True) if span not in known]
        if "PARENT_REF" in tier.attrib:
            for label, above in zip(missing, self.fill(tier.attrib["PARENT_REF"], missing), strict=True):
                known[self._span(label)] = self._annotate(tier, above, "")
        else:
            known |= {span: self._annotate(tier, span, "") for span in map(self._span, missing)}
        for label, span in zip(labels, spans, strict=True):
            if label.text:
                known[span][:] = [_value(label.text)]
        if missing:
            places = {annotation: span for span, annotation in known.items()}
            if len(places) == len(tier):  # sisters that share a span stay as they are
                tier[:] = sorted(tier, key=lambda annotation: places[annotation[0]])
        return [known[span] for span in spans]

    def rename(self, name: str, new_name: str) -> None:
        """Rename a tier, and its children's references to it."""
        written = self._tier(name).attrib["TIER_ID"]
        for tier in self._document.iterfind("TIER"):
            tier.attrib.update({key: new_name for key in ("TIER_ID", "PARENT_REF") if tier.get(key) == written})

    def format(self) -> str:
        """Return the document as XML, with the new time slots merged in by time.

        ELAN takes the order of slots for the order of time, so those without a time keep their place in it.
        """
        new_slots = set(self._slots)
        earlier = [slot for slot in self._order if slot not in new_slots]
        times = accumulate((float(slot.get("TIME_VALUE") or 0) for slot in earlier), max)
        added = sorted(((float(slot.attrib["TIME_VALUE"]), slot) for slot in self._slots), key=lambda pair: pair[0])
        merged = heapq.merge(zip(times, earlier, strict=True), added, key=lambda pair: pair[0])
        self._order[:] = [slot for _, slot in merged]
        self._last_id().text = str(self._number)
        ElementTree.indent(self._document, "    ")
        text = ElementTree.tostring(self._document, "unicode").replace("\r", "&#13;")
        return '<?xml version="1.0" encoding="UTF-8"?>\n' + _NOT_IN_XML.sub("\ufffd", text) + "\n"

    def _span(self, label: Label) -> _Span:
        start, end = (max(round(1000 * ((time or 0.0) - self._offset)), 0) for time in (label.start, label.end))
        return start, end

    def _disjoint(self, labels: Sequence[Label]) -> Iterator[tuple[_Span, str]]:
        """Yield spans in ms and their texts, in order, of some length and without overlap, as a tier must have them."""
        reached = 0
        for label in sorted(labels, key=self._span):
            start, end = self._span(label)
            start = max(start, reached)
            reached = max(end, start + 1)
            yield (start, reached), label.text

    def _annotations(self, tier: Element) -> dict[_Span, Element]:
        read = elan_tiers(self._document, self._path)[self._document.findall("TIER").index(tier)]
        by_id = {each.get("ANNOTATION_ID"): each for each in tier.iterfind("ANNOTATION/*")}
        spans = ((round(1000 * (label.start or 0.0)), round(1000 * (label.end or 0.0))) for label in read.intervals)
        return {span: by_id[name] for span, name in reversed(list(zip(spans, read.ids, strict=True)))}

    def _annotate(self, tier: Element, place: _Span | Element, text: str) -> Element:
        """A new annotation with these times, or with those of this annotation of the parent tier."""
        if isinstance(place, tuple):
            kind, links = "ALIGNABLE", {f"TIME_SLOT_REF{n}": self._slot(time) for n, time in enumerate(place, 1)}
        elif self._is_symbolic(tier):
            kind, links = "REF", {"ANNOTATION_REF": place.attrib["ANNOTATION_ID"]}
        else:
            kind, links = "ALIGNABLE", {key: place.attrib[key] for key in ("TIME_SLOT_REF1", "TIME_SLOT_REF2")}
        attributes = {"ANNOTATION_ID": self._new_id("a"), **links}
        annotation = SubElement(SubElement(tier, "ANNOTATION"), f"{kind}_ANNOTATION", attributes)
        annotation.append(_value(text))
        return annotation

    def _slot(self, time: int) -> str:
        name = self._new_id("ts")
        self._slots.append(SubElement(self._order, "TIME_SLOT", TIME_SLOT_ID=name, TIME_VALUE=str(time)))
        return name

    def _new_id(self, prefix: str) -> str:
        self._number += 1
        return f"{prefix}{self._number}"

    def _last_id(self) -> Element:
        element = self.header.find("PROPERTY[@NAME='lastUsedAnnotationId']")
        return SubElement(self.header, "PROPERTY", NAME="lastUsedAnnotationId") if element is None else element

    def _tier(self, name: str) -> Element:
        tiers = self._document.findall("TIER")
        match = next((tier for tier in tiers if plain_text(tier.get("TIER_ID", "")) == plain_text(name)), None)
        if match is None:
            raise InputError(f"lacks the tier {name}, which it refers to", "open it in ELAN and save it", self._path)
        return match

    def _new_tier(self, name: str, kind: str, participant: str) -> Element:
        named = {"PARTICIPANT": participant} if participant else {}
        return self._inserted(Element("TIER", named, LINGUISTIC_TYPE_REF=kind, TIER_ID=name))

    def _kinds(self) -> dict[str, Element]:
        return {kind.get("LINGUISTIC_TYPE_ID", ""): kind for kind in self._document.iterfind("LINGUISTIC_TYPE")}

    def _is_symbolic(self, tier: Element) -> bool:
        kind = self._kinds().get(tier.get("LINGUISTIC_TYPE_REF", ""), tier)
        return "PARENT_REF" in tier.attrib and kind.get("CONSTRAINTS", "").startswith("Symbolic")

    def _kind(self, name: str, constraint: str | None) -> str:
        """The name of a type of tier with times of its own, which is added if there is none."""
        attributes = {"GRAPHIC_REFERENCES": "false", "LINGUISTIC_TYPE_ID": name, "TIME_ALIGNABLE": "true"}
        attributes |= {"CONSTRAINTS": constraint} if constraint else {}
        if name not in self._kinds():
            self._inserted(Element("LINGUISTIC_TYPE", attributes))
        elif self._kinds()[name].attrib != attributes:
            return self._kind(f"timed {name}", constraint)
        if constraint and self._document.find(f"CONSTRAINT[@STEREOTYPE='{constraint}']") is None:
            self._inserted(Element("CONSTRAINT", DESCRIPTION="Within the parent, with gaps", STEREOTYPE=constraint))
        return name

    def _find_or_add(self, tag: str) -> Element:
        element = self._document.find(tag)
        return self._inserted(Element(tag)) if element is None else element

    def _inserted(self, element: Element) -> Element:
        """Insert an element after the others of its kind, where the schema wants it, and return it."""
        before = _ORDER[: _ORDER.index(element.tag) + 1]
        places = (place for place, each in enumerate(self._document, 1) if each.tag in before)
        self._document.insert(max(places, default=0), element)
        return element


def _value(text: str) -> Element:
    value = Element("ANNOTATION_VALUE")
    value.text = text
    return value
