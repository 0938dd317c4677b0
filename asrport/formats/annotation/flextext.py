"""Writing FLEx's interlinear texts (`.flextext`), as FieldWorks' `FlexInterlinear.xsd` defines them."""

from collections.abc import Sequence
from math import inf
from pathlib import Path
from uuid import NAMESPACE_URL, uuid5
from xml.etree.ElementTree import Element, SubElement

from asrport.formats.annotation.elan_writer import format_xml
from asrport.formats.annotation.labels import Tier
from asrport.formats.annotation.subtitle_writer import in_time_order


def format_flextext(voices: Sequence[Tier], title: str, language: str, media: Path | None) -> str:
    """Return a text with a paragraph for each utterance of the tiers, one a speaker. FLEx divides it into words.

    `language` is the code of the vernacular writing system. An utterance that ends at infinity gets no times.
    """
    document = Element("document", version="2")
    text = SubElement(document, "interlinear-text")
    SubElement(text, "item", type="title", lang=language).text = title
    paragraphs, location = SubElement(text, "paragraphs"), media.resolve().as_uri() if media else ""
    guid = str(uuid5(NAMESPACE_URL, location))
    for speaker, label in in_time_order(voices):
        times = {"begin-time-offset": label.start, "end-time-offset": label.end}
        attributes = {key: str(round(1000 * (time or 0.0))) for key, time in times.items() if label.end != inf}
        attributes |= {key: value for key, value in (("speaker", speaker), ("media-file", location and guid)) if value}
        phrase = SubElement(SubElement(SubElement(paragraphs, "paragraph"), "phrases"), "phrase", attributes)
        SubElement(phrase, "item", type="txt", lang=language).text = label.text
        SubElement(phrase, "words")
    SubElement(SubElement(text, "languages"), "language", lang=language, vernacular="true")
    if location:
        SubElement(
            SubElement(text, "media-files", {"offset-type": "milliseconds"}), "media", guid=guid, location=location
        )
    return format_xml(document)
