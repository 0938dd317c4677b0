"""One self-contained HTML page from plain data: key figures, tables, and utterances to see and hear."""

import base64
import hashlib
import html
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from asrport import __version__
from asrport.errors import InputError
from asrport.evaluation.clips import Clip, Media, render_clip
from asrport.evaluation.report_style import SCRIPT, STYLE
from asrport.evaluation.tables import Cell, Table, format_cell, printable
from asrport.evaluation.word_errors import Step
from asrport.formats.annotation.labels import Tier
from asrport.formats.output_rule import OutputKind
from asrport.formats.text import read_bytes

MAX_MEDIA_BYTES = 6 << 20
MAX_ROWS = 2000
MAX_STEPS = 400

_PIXELS_A_LABEL = 26
_COLOURS = 4


class Figure(NamedTuple):
    """A key figure at the top of a report."""

    label: str
    value: str
    note: str = ""


class Card(NamedTuple):
    """The panel for one utterance.

    The times in `tiers` count from the start of the audio file, as those of `clip` do.
    """

    title: str
    note: str = ""
    clip: Clip | None = None
    tiers: Sequence[Tier] = ()
    steps: Sequence[Step] = ()


class Cards(NamedTuple):
    """A section of cards, the most important first: the later ones lose their audio when the page is full."""

    title: str
    cards: Sequence[Card]
    note: str = ""


class _Html(str):
    """Markup. Any other string is escaped when it becomes part of an element."""


def _join(parts: Iterable[str]) -> _Html:
    return _Html("".join(part if isinstance(part, _Html) else html.escape(printable(part)) for part in parts))


def _element(tag: str, /, *children: str, **attributes: str) -> _Html:
    """Return an HTML element. `tag` may be `name.class`, and an underscore in an attribute's name is a hyphen."""
    name, *classes = tag.split(".")
    attributes |= {"class": " ".join(classes)} if classes else {}
    written = "".join(f' {key.replace("_", "-")}="{html.escape(value)}"' for key, value in attributes.items())
    return _Html(f"<{name}{written}>" + ("" if name in ("img", "meta") else f"{_join(children)}</{name}>"))


def _isolated(text: str) -> _Html:
    """Wrap text in <bdi>, so that right-to-left text does not reorder what stands around it."""
    return _element("bdi", text)


REPORT_PAGE = OutputKind("a report", lambda path: b"<footer>asrport " in read_bytes(path))


def render_report(
    title: str, subtitle: str, figures: Sequence[Figure], sections: Sequence[Table | Cards], media_bytes: int = 0
) -> str:
    """Return the HTML page. Empty sections are left out, and audio that cannot be read is named on its card.

    The page holds `media_bytes` of audio and pictures, or by default `MAX_MEDIA_BYTES`.
    """
    script_hash = base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; media-src data:; script-src 'sha256-{script_hash}'"
    head = _element(
        "head",
        _element("meta", charset="utf-8"),
        _element("meta", http_equiv="Content-Security-Policy", content=f"{policy}; style-src 'unsafe-inline'"),
        _element("meta", content="width=device-width, initial-scale=1", name="viewport"),
        _element("title", title),
        _element("style", _Html(STYLE)),
    )
    player = _Player(media_bytes or MAX_MEDIA_BYTES)
    body = [_element("h1", title), _note(subtitle), _element("dl.figures", *map(_figure, figures))]
    for section in sections:
        if isinstance(section, Table):
            content = [_table(section)] if section.rows else []
        else:
            content = [_card(card, player) for card in section.cards]
        if content:
            body.append(_element("section", _element("h2", section.title), _note(section.note), *content))
    body += [_element("footer", f"asrport {__version__}"), _element("script", _Html(SCRIPT))]
    return f"<!DOCTYPE html>\n{_element('html', head, _element('body', *body), lang='en')}\n"


def _note(text: str) -> str:
    return text and _element("p", text)


def _figure(figure: Figure) -> _Html:
    value = _element("dd", figure.value, _element("small", figure.note))
    return _element("div.panel", _element("dt", figure.label), value)


def _table(table: Table) -> _Html:
    kinds = [".number" if numeric else "" for numeric in table.numeric_columns()]
    longest = {
        index: max(_magnitude(row[index]) for row in table.rows) or 1
        for index, column in enumerate(table.columns)
        if column in table.bars
    }

    def cells(row: Sequence[Cell], tag: str) -> _Html:
        parts = []
        for index, cell in enumerate(row):
            parts.append(_element(tag + kinds[index], _isolated(format_cell(cell))))
            if index in longest:
                bar = _element("i", style=f"width:{_magnitude(cell) / longest[index]:.1%}")
                parts.append(_element(f"{tag}.bar", bar))
        return _element("tr", *parts)

    rows = _element("tbody", *(cells(row, "td") for row in table.rows[:MAX_ROWS]))
    panel = _element("div.panel.table", _element("table", _element("thead", cells(table.columns, "th")), rows))
    return _join([panel, _left_out(len(table.rows) - MAX_ROWS, "rows")])


def _magnitude(cell: Cell) -> float:
    return 0 if isinstance(cell, str) or not math.isfinite(cell) else abs(cell)


def _left_out(count: int, what: str) -> str:
    return _note(f"{count} more {what} are not shown.") if count > 0 else ""


class _Player:
    """An embedder of clips, which stops once the page holds `limit` bytes of them."""

    def __init__(self, limit: int) -> None:
        self._bytes, self._limit = 0, limit

    def embed(self, clip: Clip, tiers: Sequence[Tier]) -> str:
        if self._bytes >= self._limit:
            return _note("The audio is left out to keep this page small.")
        try:
            media = render_clip(clip)
        except InputError as error:
            return _note(f"No audio: {error}")
        self._bytes += len(media.png) + len(media.flac)
        legend = [_element(f"span.colour{index % _COLOURS}", f"▍{tier.name}") for index, tier in enumerate(tiers)]
        hint = f"Only {media.seconds:g} s are shown. " * media.is_cut + "0 to 8 kHz. Click to listen."
        audio = _element("audio", controls="", preload="metadata", src=_data_address("audio/flac", media.flac))
        controls = _element("div.player", audio, *legend, _element("span", hint))
        return _join([_element("div.scroll", _timeline(media, clip.start, tiers)), controls])


def _data_address(kind: str, data: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(data).decode()}"


def _card(card: Card, player: _Player) -> _Html:
    parts = [_element("h3", _isolated(card.title)), _note(card.note)]
    if card.steps:
        steps = (
            _element(f"span.{kind}", _isolated(ref or ""), _isolated(hyp or ""))
            for kind, ref, hyp in card.steps[:MAX_STEPS]
        )
        key = _element("span.key", _element("span", "reference"), _element("span", "hypothesis"))
        parts += [_element("div.steps", key, *steps), _left_out(len(card.steps) - MAX_STEPS, "pairs")]
    if card.clip:
        parts.append(player.embed(card.clip, card.tiers))
    return _element("article.panel.card", *parts)


def _timeline(media: Media, offset: float, tiers: Sequence[Tier]) -> _Html:
    def share(seconds: float) -> str:
        return f"{seconds / media.seconds:.3%}"

    def button(text: str, start: float, end: float) -> _Html:
        place, hint = f"left:{share(start)};width:{share(end - start)}", f"{text}: {1000 * (end - start):.0f} ms"
        return _element("button", text, style=place, title=hint, data_start=f"{start:.3f}", data_end=f"{end:.3f}")

    shown = [_visible(tier, offset, media.seconds) for tier in tiers]
    edges, rows = [], []
    for index, labels in enumerate(shown):
        colour = f"colour{index % _COLOURS}"
        times = sorted({time for _, start, end in labels for time in (start, end)})
        edges.append(_join(_element(f"i.edge.{colour}", style=f"left:{share(time)}") for time in times))
        rows.append(_element(f"div.tier.{colour}", *(button(*label) for label in labels)))
    step = 0.1 if media.seconds < 1.5 else 0.5 if media.seconds < 6 else 1
    ticks = (n * step for n in range(math.ceil(offset / step), math.ceil((offset + 0.96 * media.seconds) / step)))
    axis = (_element("span", f"{tick:.1f} s", style=f"left:{share(tick - offset)}") for tick in ticks)
    return _element(
        "div.timeline",
        _element("img", alt="Spectrogram", src=_data_address("image/png", media.png)),
        *reversed(edges),  # the first tier's lines lie on top
        _element("i.playhead"),
        *rows,
        _element("div.axis", *axis),
        style=f"min-width:{_PIXELS_A_LABEL * max(map(len, shown), default=0)}px",
        data_seconds=f"{media.seconds:.3f}",
    )


def _visible(tier: Tier, offset: float, seconds: float) -> list[tuple[str, float, float]]:
    """Return the labels that overlap the clip, trimmed to it and timed from its start."""
    trimmed = (
        (label.text, max(label.start - offset, 0), min(label.end - offset, seconds))
        for label in tier.intervals
        if label.text.strip() and label.start is not None and label.end is not None
    )
    return [(text, start, end) for text, start, end in trimmed if start < end]
