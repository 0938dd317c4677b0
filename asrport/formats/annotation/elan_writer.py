"""Writing ELAN's annotation files: a new one in EAF 3.0, or a user's with more in it."""

import heapq
import re
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from datetime import UTC, datetime
from itertools import accumulate, pairwise
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from asrport.errors import InputError
from asrport.formats.annotation.elan import elan_tiers
from asrport.formats.annotation.labels import Label, span_of
from asrport.formats.text import plain_text

ASSOCIATION, SUBDIVISION = "Symbolic_Association", "Symbolic_Subdivision"
UTTERANCE_TYPE, WITHIN_TYPE = "utterance", "within utterance"
"""The types of the tiers that we add. One whose name is taken gets `timed` before it."""

_DEFINITIONS = {
    **{"LINGUISTIC_TYPE": "LINGUISTIC_TYPE_ID", "LOCALE": "LANGUAGE_CODE", "LANGUAGE": "LANG_ID"},
    **{"CONSTRAINT": "STEREOTYPE", "CONTROLLED_VOCABULARY": "CV_ID", "LEXICON_REF": "LEX_REF_ID"},
    **{"REF_LINK_SET": "LINK_SET_ID", "EXTERNAL_REF": "EXT_REF_ID"},
}
_ORDER = ("LICENSE", "HEADER", "TIME_ORDER", "TIER", *_DEFINITIONS)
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


def constraint_of(document: Element, kind: str) -> str:
    """Return ELAN's name for how the tiers of a type depend on their parents, or "" if they do not."""
    kinds = (each for each in document.iterfind("LINGUISTIC_TYPE") if _name(each, "LINGUISTIC_TYPE_ID") == kind)
    return next((each.get("CONSTRAINTS", "") for each in kinds), "")


def format_xml(document: Element) -> str:
    """Return a document as indented XML. A character that XML cannot hold becomes U+FFFD."""
    ElementTree.indent(document, "    ")
    text = ElementTree.tostring(document, "unicode").replace("\r", "&#13;")
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + _NOT_IN_XML.sub("\ufffd", text) + "\n"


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
        self._tiers = {_name(tier, "TIER_ID"): tier for tier in reversed(document.findall("TIER"))}
        self._known: dict[Element, dict[_Span, Element]] = {}
        for tier, read in zip(document.iterfind("TIER"), elan_tiers(document, path), strict=True):
            by_id = {each.get("ANNOTATION_ID"): each for each in tier.iterfind("ANNOTATION/*")}
            spans = [(round(1000 * start), round(1000 * end)) for start, end in map(span_of, read.intervals)]
            self._known[tier] = {span: by_id[name] for span, name in zip(spans[::-1], read.ids[::-1], strict=True)}
        self._spans = {tier: sorted(known) for tier, known in self._known.items()}

    def add_tier(self, name: str, labels: Sequence[Label], participant: str = "") -> None:
        """Add a top-level tier of these labels, with overlaps trimmed."""
        self._new_tier(name, self._kind(UTTERANCE_TYPE, None), participant)
        for span, text in self._disjoint(labels):
            self._annotate(self._tier(name), span, text)

    def add_below(self, parent: str, name: str, labels: Sequence[Label]) -> None:
        """Add a child tier, clipped to the parent's annotations. If the parent is symbolic, add a sibling instead."""
        above = self._tier(parent)
        participant = above.get("PARTICIPANT", "")
        while self._constraint(above).startswith("Symbolic"):
            above = self._tier(above.attrib["PARENT_REF"])
        spans = self._spans[above]
        tier = self._new_tier(name, self._kind(WITHIN_TYPE, _WITHIN), participant)
        tier.set("PARENT_REF", above.attrib["TIER_ID"])
        for (start, end), text in self._disjoint(labels):
            near = bisect_right(spans, (end, 0))
            shared = [(max(start, first), min(end, last)) for first, last in spans[max(near - 2, 0) : near]]
            first, last = max(shared, key=lambda span: span[1] - span[0], default=(0, 0))
            if last > first:
                self._annotate(tier, (first, last), text)

    def fill(self, name: str, labels: Sequence[Label]) -> None:
        """Set the text of the empty annotation at each label's times. One that is missing is made, with its parents.

        A tier that divides its parent into one word an annotation is filled that way.
        """
        tier = self._tier(name)
        is_by_word = self._constraint(tier) == SUBDIVISION and all(len(_text(each).split()) < 2 for each in tier)
        for label in labels:
            if _text(annotation := self._place(tier, self._span(label))):
                raise self._no_room(tier, self._span(label))
            first, *rest = label.text.split() if is_by_word and label.text else [label.text]
            annotation[:] = [_value(first)]
            self._chain(tier, annotation, rest)
        self._sort(tier)

    def fill_words(self, name: str, words: Sequence[Label]) -> None:
        """Divide each annotation of a tier's parent into the words that lie in it, unless it is already divided."""
        tier = self._tier(name)
        parent, constraint, groups = (
            self._tier(tier.attrib["PARENT_REF"]),
            self._constraint(tier),
            dict[_Span, list[Label]](),
        )
        for (start, end), text in self._disjoint(words):
            if holder := self._holder(parent, (start + end) / 2):
                groups.setdefault(holder, []).append(Label(text, max(start, holder[0]), min(end, holder[1])))
        for holder, group in groups.items():
            above, spans = self._known[parent][holder], [(int(a), int(b)) for a, b in map(span_of, group)]
            if bisect_left(self._spans[tier], (holder[0],)) < bisect_left(self._spans[tier], (holder[1],)):
                continue
            if constraint == SUBDIVISION:
                self._chain(tier, self._annotate(tier, holder, group[0].text, above), [one.text for one in group[1:]])
            elif constraint == _WITHIN:
                for span, word in zip(spans, group, strict=True):
                    self._annotate(tier, span, word.text)
            elif above.tag == "ALIGNABLE_ANNOTATION":  # a time subdivision has no gaps, and shares its slots
                inner = [self._slot(start) for start, _ in spans[1:]]
                slots = [above.attrib["TIME_SLOT_REF1"], *inner, above.attrib["TIME_SLOT_REF2"]]
                for span, word, (first, last) in zip(spans, group, pairwise(slots), strict=True):
                    self._append(tier, {"TIME_SLOT_REF1": first, "TIME_SLOT_REF2": last}, word.text, span)

    def adopt_definitions(self, source: Element) -> None:
        """Add the types, vocabularies, languages and the like that another document has and this one lacks."""
        for tag, key in _DEFINITIONS.items():
            own = {each.get(key): each for each in self._document.iterfind(tag)}
            for each in source.iterfind(tag):
                if each.get(key) not in own:
                    self._inserted(deepcopy(each))
                elif each.get("CONSTRAINTS") != own[each.get(key)].get("CONSTRAINTS"):
                    cause = f"has a type {each.get(key)} that is not the template's"
                    raise InputError(cause, "rename one of them, or leave out the template", self._path)

    def copy_tiers(self, source: Element, names: Mapping[str, str], participant: str | None) -> None:
        """Add empty copies of another document's tiers under new `names`, parents first, unless they are here."""
        tiers = {_name(tier, "TIER_ID"): tier for tier in source.iterfind("TIER")}
        for old, new in names.items():
            if plain_text(new) not in self._tiers:
                copy = self._new_tier(new, "", "")
                copy.attrib |= (
                    tiers[old].attrib | {"TIER_ID": new} | ({"PARTICIPANT": participant} if participant else {})
                )
                if parent := _name(copy, "PARENT_REF"):
                    copy.set("PARENT_REF", self._tier(names.get(parent, parent)).attrib["TIER_ID"])

    def rename(self, name: str, new_name: str) -> None:
        """Rename a tier, and its children's references to it."""
        written = self._tiers.setdefault(plain_text(new_name), self._tier(name)).attrib["TIER_ID"]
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
        return format_xml(self._document)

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

    def _holder(self, tier: Element, time: float) -> _Span | None:
        """Return the span of the tier's annotation at a time, if it has one."""
        spans, place = self._spans[tier], bisect_right(self._spans[tier], time, key=lambda span: span[0])
        return spans[place - 1] if place and time < spans[place - 1][1] else None

    def _place(self, tier: Element, span: _Span) -> Element:
        """Return the annotation at a span. A new one is cut short to overlap no other and to lie in its parent."""
        if span in self._known[tier]:
            return self._known[tier][span]
        (start, end), middle, spans = span, sum(span) / 2, self._spans[tier]
        if self._holder(tier, middle):
            raise self._no_room(tier, span)
        place = bisect_right(spans, middle, key=lambda other: other[0])
        span = (
            max(start, spans[place - 1][1] if place else 0),
            min([end, *(other[0] for other in spans[place : place + 1])]),
        )
        if "PARENT_REF" not in tier.attrib:
            return self._annotate(tier, span, "")
        parent, is_within = self._tier(tier.attrib["PARENT_REF"]), self._constraint(tier) == _WITHIN
        above = self._place(parent, (is_within and self._holder(parent, middle)) or span)
        first, last = self._holder(parent, middle) or span
        return self._annotate(tier, (max(span[0], first), min(span[1], last)), "", None if is_within else above)

    def _no_room(self, tier: Element, span: _Span) -> InputError:
        cause = f"has no room for a text at {span[0] / 1000:.2f} s on the tier {tier.get('TIER_ID')}"
        return InputError(cause, "make an empty annotation for it there", self._path)

    def _sort(self, tier: Element) -> None:
        """Put the annotations of a tier and its parents in order of time. A tier with sisters in one span is left."""
        places = {annotation: span for span, annotation in self._known[tier].items()}
        if len(places) == len(tier):
            tier[:] = sorted(tier, key=lambda annotation: places[annotation[0]])
        if "PARENT_REF" in tier.attrib:
            self._sort(self._tier(tier.attrib["PARENT_REF"]))

    def _annotate(self, tier: Element, span: _Span, text: str, above: Element | None = None) -> Element:
        """Return a new annotation with times of its own, or with those of the annotation `above` it."""
        if above is None:
            links = {f"TIME_SLOT_REF{n}": self._slot(time) for n, time in enumerate(span, 1)}
        elif self._constraint(tier).startswith("Symbolic") or above.tag == "REF_ANNOTATION":
            links = {"ANNOTATION_REF": above.attrib["ANNOTATION_ID"]}
        else:
            links = {key: above.attrib[key] for key in ("TIME_SLOT_REF1", "TIME_SLOT_REF2")}
        return self._append(tier, links, text, span)

    def _chain(self, tier: Element, first: Element, texts: Sequence[str]) -> None:
        """Add sisters after an annotation that subdivides its parent symbolically."""
        for text in texts:
            links = {
                "ANNOTATION_REF": first.attrib["ANNOTATION_REF"],
                "PREVIOUS_ANNOTATION": first.attrib["ANNOTATION_ID"],
            }
            first = self._append(tier, links, text)

    def _append(self, tier: Element, links: Mapping[str, str], text: str, span: _Span | None = None) -> Element:
        tag = "REF_ANNOTATION" if "ANNOTATION_REF" in links else "ALIGNABLE_ANNOTATION"
        annotation = SubElement(SubElement(tier, "ANNOTATION"), tag, {"ANNOTATION_ID": self._new_id("a"), **links})
        annotation.append(_value(text))
        if span:
            self._known[tier][span] = annotation
            insort(self._spans[tier], span)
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
        if (match := self._tiers.get(plain_text(name))) is None:
            raise InputError(f"lacks the tier {name}, which it refers to", "open it in ELAN and save it", self._path)
        return match

    def _new_tier(self, name: str, kind: str, participant: str) -> Element:
        named = {"PARTICIPANT": participant} if participant else {}
        tier = self._tiers[plain_text(name)] = Element("TIER", named, LINGUISTIC_TYPE_REF=kind, TIER_ID=name)
        self._known[tier], self._spans[tier] = {}, []
        return self._inserted(tier)

    def _kinds(self) -> dict[str, Element]:
        return {kind.get("LINGUISTIC_TYPE_ID", ""): kind for kind in self._document.iterfind("LINGUISTIC_TYPE")}

    def _constraint(self, tier: Element) -> str:
        return constraint_of(self._document, _name(tier, "LINGUISTIC_TYPE_REF")) if "PARENT_REF" in tier.attrib else ""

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
        places = (place for place in range(len(self._document), 0, -1) if self._document[place - 1].tag in before)
        self._document.insert(next(places, 0), element)
        return element


def _name(element: Element, key: str) -> str:
    return plain_text(element.get(key, ""))


def _text(annotation: Element) -> str:
    return annotation.findtext(".//ANNOTATION_VALUE", "").strip()


def _value(text: str) -> Element:
    value = Element("ANNOTATION_VALUE")
    value.text = text
    return value
