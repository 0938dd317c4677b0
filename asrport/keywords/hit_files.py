"""Hits to check by ear: on a page with their audio, and on tiers of ELAN files."""

from collections import defaultdict
from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from itertools import count
from pathlib import Path

from asrport.annotations.originals import read_original
from asrport.annotations.output_folder import OutputFolder
from asrport.corpus.utterance import Utterance
from asrport.errors import Skipped
from asrport.evaluation.clips import Clip
from asrport.evaluation.report import Card, Cards, Figure, render_report
from asrport.evaluation.tables import Table
from asrport.formats.annotation.elan_link_writer import link_media
from asrport.formats.annotation.elan_writer import ElanWriter, new_elan
from asrport.formats.annotation.labels import Label, Tier, span_of
from asrport.formats.hits import Hit

_MAX_CARDS, _MAX_MEDIA_BYTES, _MARGIN_SECONDS = 500, 100 << 20, 1.0


def hits_page(hits: Sequence[Hit], queries: Sequence[str], sources: Sequence[Utterance]) -> str:
    """Return a page with the best of these hits under each query, in context and with their audio."""
    by_id, cards = {source.id: source for source in sources}, defaultdict[str, list[Card]](list)
    for hit in hits[:_MAX_CARDS]:
        source = by_id[hit.id]
        start, end = source.start + hit.start, source.start + hit.end
        clip = Clip(source.audio, max(start - _MARGIN_SECONDS, 0), end + _MARGIN_SECONDS, source.channel)
        note = f"{100 * hit.score:.0f} % likely, in {hit.id} at {hit.start:.2f} s"
        cards[hit.query].append(Card(hit.context, note, clip, [Tier("hit", [Label(hit.query, start, end)])]))
    scores = {query: list[float]() for query in queries}
    for hit in hits:
        scores[hit.query].append(hit.score)
    rows = [(query, len(each), float(sum(each))) for query, each in scores.items()]
    shown = f"the best {_MAX_CARDS} are shown" * (len(hits) > _MAX_CARDS)
    figures = [Figure("hits", str(len(hits)), shown), Figure("queries", str(len(rows)))]
    table = Table("Queries", ("query", "hits", "expected to be right"), rows, bars=("hits",))
    sections: list[Table | Cards] = [table, *(Cards(query, cards[query]) for query in queries)]
    subtitle = "The context is what the model heard, and may be wrong. Click a word under a picture to hear it."
    return render_report("Hits", subtitle, figures, sections, _MAX_MEDIA_BYTES)


def write_elan(hits: Sequence[Hit], sources: Sequence[Utterance], folder: OutputFolder, skipped: Skipped) -> int:
    """Write `RECORDING.hits.eaf` for each recording that has hits, or had in an earlier search. Return how many."""
    by_id, labels = {source.id: source for source in sources}, defaultdict[str, list[Label]](list)
    for hit in hits:
        source, text = by_id[hit.id], f"{hit.query}? {100 * hit.score:.0f} %"
        labels[source.recording].append(Label(text, source.start + hit.start, source.start + hit.end))
    makers = {
        name: partial(_with_hits, source, labels[source.recording])
        for source in sources
        if folder.is_ours(folder.path(name := f"{source.recording}.hits")) or labels[source.recording]
    }
    written = folder.write_each(makers, skipped)
    folder.name_those_left_alone(skipped)
    return written


def _with_hits(source: Utterance, labels: Sequence[Label], target: Path) -> str:
    """Return a copy of the recording's ELAN file, or a new one, with the hits. Those that overlap get more tiers."""
    original = read_original(source.transcript, source.audio)
    if original and original.document is not None:
        document, path, offset = deepcopy(original.document), original.path, original.offset
    else:
        document, path, offset = new_elan(source.audio.stat().st_mtime), target, 0.0
    writer, tiers = ElanWriter(document, path, offset), [list[Label]()]
    link_media(writer.header, source.audio, offset, path.parent, target.parent)
    for label in sorted(labels, key=span_of):
        if (free := next((t for t in tiers if not t or span_of(t[-1])[1] <= span_of(label)[0]), None)) is None:
            tiers.append(free := [])
        free.append(label)
    taken = {tier.name for tier in original.tiers} if original else set()
    names = (name for number in count(1) if (name := "hits" + f" {number}" * (number > 1)) not in taken)
    for name, tier in zip(names, tiers, strict=False):
        writer.add_tier(name, tier)
    return writer.format()
