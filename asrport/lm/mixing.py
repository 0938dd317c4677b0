"""One language model from several texts and ARPA files: what `lm --mix` does."""

from collections.abc import Callable, Sequence
from pathlib import Path

from asrport.errors import log
from asrport.formats.arpa import MARKERS, is_arpa, parse_arpa
from asrport.formats.text import read_bytes
from asrport.lm.blocks import Phrase
from asrport.lm.interpolation import fit_weights, interpolate
from asrport.lm.kneser_ney import estimate
from asrport.lm.ngram import NGram, from_arpa

TextReader = Callable[[Path, Sequence[str]], list[Phrase]]
"""A function that returns the sentences at a path, spelled as in a vocabulary."""


def mix_sources(
    paths: Sequence[Path],
    read: TextReader,
    order: int,
    vocabulary: Sequence[str] | None,
    weights: Sequence[float] | None,
    held_out: Path | None,
) -> NGram:
    """Return the interpolation of one n-gram model for each text or ARPA file.

    The weights are fitted to the `held_out` text, or else given in any scale, or else equal.

    An ARPA file keeps its order and its words. Each text is estimated over all the words of the result.
    """
    ready = {path: model for path in paths if (model := _arpa_at(path))}
    words = list(dict.fromkeys([*(vocabulary or ()), *(word for model in ready.values() for word in model.vocabulary)]))
    texts = {path: read(path, words) for path in paths if path not in ready}
    if vocabulary is None:
        words = sorted({word for text in texts.values() for line in text for word in line}.union(words) - {*MARKERS})
    models = [ready.get(path) or estimate(texts[path], order, words) for path in paths]
    given = fit_weights(models, read(held_out, words)) if held_out else weights or [1.0] * len(paths)
    shares = [weight / sum(given) for weight in given]
    log.info("weights: %s", ", ".join(f"{share:.3f} {path}" for share, path in zip(shares, paths, strict=True)))
    return interpolate(models, shares)


def _arpa_at(path: Path) -> NGram | None:
    """Return the ARPA model at a path, or None for a text. A pipe can be read only once, so it is taken for a text."""
    if path.is_file() and is_arpa(data := read_bytes(path), path):
        return from_arpa(parse_arpa(data, path))
    return None
