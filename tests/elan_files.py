"""ELAN files for tests, written without any of the product's code."""

from xml.sax.saxutils import escape, quoteattr


def tier(name, rows, **attributes):
    """`rows` are (text, start, end) in seconds or, with a PARENT_REF, (text, number of the parent's annotation)."""
    return name, rows, {"LINGUISTIC_TYPE_REF": "default-lt", **attributes}


def eaf(*tiers, media=(), types=""):
    """`media` has the attributes of each MEDIA_DESCRIPTOR."""
    slots, parts = [], []
    for name, rows, attributes in tiers:
        parts.append(f"<TIER TIER_ID={quoteattr(name)}{_attributes(attributes)}>")
        for number, (text, *place) in enumerate(rows):
            if len(place) == 2:
                tag, own = "ALIGNABLE", {f"TIME_SLOT_REF{side}": f"ts{len(slots) + side}" for side in (1, 2)}
                slots += place
            else:
                tag, own = "REF", {"ANNOTATION_REF": f"{attributes['PARENT_REF']}.{place[0]}"}
            parts.append(
                f"<ANNOTATION><{tag}_ANNOTATION{_attributes({'ANNOTATION_ID': f'{name}.{number}', **own})}>"
                f"<ANNOTATION_VALUE>{escape(text)}</ANNOTATION_VALUE></{tag}_ANNOTATION></ANNOTATION>"
            )
        parts.append("</TIER>")
    links = "".join(f"<MEDIA_DESCRIPTOR{_attributes(link)}/>" for link in media)
    times = (f'<TIME_SLOT TIME_SLOT_ID="ts{n}" TIME_VALUE="{round(1000 * time)}"/>' for n, time in enumerate(slots, 1))
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT FORMAT="3.0" VERSION="3.0">',
            f'<HEADER TIME_UNITS="milliseconds">{links}</HEADER>\n<TIME_ORDER>',
            *times,
            "</TIME_ORDER>",
            *parts,
            f"{types}</ANNOTATION_DOCUMENT>\n",
        ]
    )


def _attributes(values):
    return "".join(f" {key}={quoteattr(str(value))}" for key, value in values.items())
