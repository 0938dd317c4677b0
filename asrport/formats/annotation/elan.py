"""ELAN's annotation files (EAF 2.x and 3.0): their tiers with every time resolved, and the media that they link."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers.expat import ErrorString

from asrport.errors import InputError
from asrport.formats.annotation.labels import MAX_ANNOTATION_BYTES, NUMBER, Label, Tier, check_tier_count
from asrport.formats.file_names import as_text
from asrport.formats.text import decode_as_written, plain_text, read_bytes

MAX_DEPTH = 100
"""How deep tiers may depend on each other, and XML elements lie in each other."""

_REMEDY = "open it in ELAN and save it again, or go back to its .eaf.001 backup"
_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]{0,80}encoding=[\"']([\w-]+)")
_UNITS_A_SECOND = {"milliseconds": 1000.0, "PAL-frames": 25.0, "NTSC-frames": 30000 / 1001}

_Span = tuple[float, float]


class MediaLink(NamedTuple):
    """A linked media file: its candidate paths, likeliest first, and its time in seconds at ELAN's time 0."""

    names: tuple[str, ...]
    offset: float


def parse_elan(path: Path) -> Element:
    """Return the XML document, with its text as written. One that declares entities is refused before parsing."""
    text = _decoded(read_bytes(path, MAX_ANNOTATION_BYTES), path).lstrip("\ufeff \t\r\n")
    if (place := text.find("<!ENTITY")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError("declares XML entities, which are never expanded", "remove its DOCTYPE", path, line)
    check_tier_count(text.count("<TIER "), path)
    try:
        document = ElementTree.fromstring(text.rstrip("\x1a"))
    except ElementTree.ParseError as error:
        cause = f"is damaged, or is not an ELAN file ({ErrorString(error.code)})"
        raise InputError(cause, _REMEDY, path, error.position[0]) from None
    if document.tag != "ANNOTATION_DOCUMENT":
        raise InputError("is XML, but not an ELAN file", "import it into ELAN and save it as .eaf", path)
    _check_depth(document, path)
    return document


def _check_depth(document: Element, path: Path) -> None:
    """Refuse elements or tiers that are nested too deep, and tiers that depend on each other in a circle."""
    parents = {tier.get("TIER_ID"): tier.get("PARENT_REF") for tier in document.iterfind("TIER")}
    elements, tiers = [document], set(parents)
    for _ in range(MAX_DEPTH):
        elements = [child for element in elements for child in element]
        tiers = {parents[tier] for tier in tiers if parents[tier]} & parents.keys()
        if not elements and not tiers:
            return
    if tiers:
        cause = f"has tiers that depend on each other in a circle, or more than {MAX_DEPTH} deep"
        raise InputError(cause, "give them another parent", path)
    raise InputError(f"has XML that is nested more than {MAX_DEPTH} deep", _REMEDY, path)


def _decoded(data: bytes, path: Path) -> str:
    try:
        return decode_as_written(data, path)
    except InputError:
        if declared := _DECLARED_ENCODING.match(data):
            with suppress(LookupError, ValueError):
                return data.decode(codecs.lookup(declared[1].decode()).name)
        raise


def read_elan(path: Path) -> list[Tier]:
    """Return the `elan_tiers` of an EAF file."""
    return elan_tiers(parse_elan(path), path)


def elan_tiers(document: Element, path: Path) -> list[Tier]:
    """Return every tier, with its annotations in time order, the empty ones too. Times are ELAN's, in seconds.

    An annotation that refers to another has that one's whole span, which it may share with its sisters.
    """
    spans = _spans(document, path)
    controlled = {
        kind.get("LINGUISTIC_TYPE_ID")
        for kind in document.iterfind("LINGUISTIC_TYPE")
        if kind.get("CONTROLLED_VOCABULARY_REF")
    }
    tiers = []
    for tier in document.iterfind("TIER"):
        annotations = sorted(_chained(tier), key=lambda each: spans[each.get("ANNOTATION_ID", "")])
        ids = tuple(each.get("ANNOTATION_ID", "") for each in annotations)
        texts = (plain_text(each.findtext("ANNOTATION_VALUE", "")).strip() for each in annotations)
        labels = [Label(text, *spans[name]) for text, name in zip(texts, ids, strict=True)]
        name, participant, parent = (plain_text(tier.get(key, "")) for key in ("TIER_ID", "PARTICIPANT", "PARENT_REF"))
        kind = tier.get("LINGUISTIC_TYPE_REF", "")
        tiers.append(Tier(name, labels, participant.strip(), parent or None, plain_text(kind), kind in controlled, ids))
    return tiers


def _chained(tier: Element) -> Iterator[Element]:
    """The annotations, each after the one that it names as previous."""
    annotations = tier.findall("ANNOTATION/*")
    following = {each.get("PREVIOUS_ANNOTATION"): each for each in annotations if each.get("PREVIOUS_ANNOTATION")}
    seen: set[Element] = set()
    for first in sorted(annotations, key=lambda each: bool(each.get("PREVIOUS_ANNOTATION"))):
        annotation: Element | None = first
        while annotation is not None and annotation not in seen:
            seen.add(annotation)
            yield annotation
            annotation = following.get(annotation.get("ANNOTATION_ID"))


def _spans(document: Element, path: Path) -> dict[str, _Span]:
    times = _slot_times(document, path)
    spans: dict[str, _Span] = {}
    referring: dict[str, list[str]] = {}
    annotations = document.findall("TIER/ANNOTATION/*")
    for annotation in annotations:
        name = annotation.get("ANNOTATION_ID", "")
        if annotation.tag == "REF_ANNOTATION":
            referring.setdefault(annotation.get("ANNOTATION_REF", ""), []).append(name)
            continue
        start, end = (times.get(annotation.get(key, "")) for key in ("TIME_SLOT_REF1", "TIME_SLOT_REF2"))
        if start is None or end is None:
            raise InputError(f"the annotation {name} has a time slot that does not exist", _REMEDY, path)
        spans[name] = (start, end)
    pending = list(spans)
    while pending:
        parent = pending.pop()
        for child in referring.pop(parent, ()):
            spans[child] = spans[parent]
            pending.append(child)
    if referring:
        raise InputError(f"refers to the annotation {next(iter(referring))}, which has no time", _REMEDY, path)
    if len(spans) < len(annotations):
        raise InputError("gives two annotations the same id", _REMEDY, path)
    return spans


def _slot_times(document: Element, path: Path) -> dict[str, float]:
    """Return each slot's time in seconds. Untimed slots are interpolated within their tier, as ELAN shows them."""
    header = document.find("HEADER")
    unit = _UNITS_A_SECOND.get("" if header is None else header.get("TIME_UNITS", ""), 1000.0)
    slots = {slot.get("TIME_SLOT_ID", ""): slot.get("TIME_VALUE") for slot in document.iterfind("TIME_ORDER/TIME_SLOT")}
    times = {name: _number(value, path) / unit for name, value in slots.items() if value}
    for tier in document.iterfind("TIER"):
        aligned = tier.iterfind("ANNOTATION/ALIGNABLE_ANNOTATION")
        following = {each.get("TIME_SLOT_REF1", ""): each.get("TIME_SLOT_REF2", "") for each in aligned}
        for first in [slot for slot in following if slot in times]:
            run = [first, following.pop(first)]
            while run[-1] not in times and run[-1] in following:
                run.append(following.pop(run[-1]))
            _interpolate(run, times)
    order = list(slots)
    timed = [place for place, slot in enumerate(order) if slot in times]
    for before, after in pairwise(timed):
        _interpolate(order[before : after + 1], times)
    last = max(times.values(), default=0.0)
    return {slot: times.get(slot, last if timed and place > timed[0] else 0.0) for place, slot in enumerate(order)}


def _interpolate(run: list[str], times: dict[str, float]) -> None:
    if run[-1] in times:
        start, step = times[run[0]], (times[run[-1]] - times[run[0]]) / (len(run) - 1)
        times.update((slot, start + step * place) for place, slot in enumerate(run[1:-1], 1))


def _number(written: str, path: Path) -> float:
    if not NUMBER.fullmatch(written.strip()):
        raise InputError(f"has the time {written[:40]!r}, which is not a number", _REMEDY, path)
    return float(written)


def media_links(document: Element, path: Path) -> list[MediaLink]:
    """Return the linked media, in order. An address on another machine gives only the file's name."""
    links = []
    for descriptor in document.iterfind("HEADER/MEDIA_DESCRIPTOR"):
        urls = [descriptor.get(key, "").replace("\\", "/") for key in ("RELATIVE_MEDIA_URL", "MEDIA_URL")]
        urls = [
            plain_text(form) for url in urls if url for form in (url, as_text(unquote(url, errors="surrogateescape")))
        ]
        local = [re.sub(r"^file:(?://(?:localhost)?(?=/))?(?:/(?=[A-Za-z]:|\.\.?/))?", "", url) for url in urls]
        names = [name for name in local if not re.match(r"//|\w{2,}:", name)] + [url.rpartition("/")[2] for url in urls]
        offset = _number(descriptor.get("TIME_ORIGIN") or "0", path) / 1000
        links.append(MediaLink(tuple(dict.fromkeys(filter(None, names))), offset))
    return links


def media_offset(document: Element, path: Path, recording: Path) -> float:
    """Return the seconds to add to ELAN's times to get this recording's: not 0 if the media were synchronised."""
    links, name = media_links(document, path), Path(as_text(recording.name).casefold())
    named = [(Path(each.casefold()), link.offset) for link in links for each in link.names]
    same = [offset for each, offset in named if each.name == name.name]
    converted = [offset for each, offset in named if each.stem == name.stem]
    return (same or converted or [link.offset for link in links] or [0.0])[0]
