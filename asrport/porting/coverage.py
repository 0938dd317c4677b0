"""Polyphone coverage: how many of a language's phones in context a pool of languages has.

After Schultz and Waibel, "Polyphone Decision Tree Specialization for Language Adaptation", section 2.3.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from asrport.corpus.naming import absolute
from asrport.corpus.transcript_files import LEXICON
from asrport.errors import InputError, Skipped, log, some_of
from asrport.evaluation.tables import Cell, Table, format_table, printable
from asrport.formats.file_names import exists, locate, made_unique
from asrport.lm.sentences import read_sentences
from asrport.phonetics.compose import with_espeak_words
from asrport.phonetics.ipa import NON_SPEECH
from asrport.phonetics.lexicon import Lexicon, read_lexicon

UNITS = ("monophones", "triphones", "quinphones")
"""By the number of neighbours on each side."""

EDGE = " "
"""The neighbour beyond each end of a sentence. No phone can have this name."""

Phones = tuple[str | None, ...]
"""IPA values in a row, with None for a stretch whose sound is unknown."""


class LanguageGain(NamedTuple):
    """Per cent of the target's occurrences that a language covers alone, and with the languages before it."""

    language: str
    alone: float
    together: float


class Coverage(NamedTuple):
    """A pool's coverage of the target's polyphones of one width.

    `order` has the languages that add something, each adding the most to those before it. `missing` has the polyphones
    that none has, the commonest first.
    """

    types: int
    occurrences: int
    covered_types: int
    covered_occurrences: int
    order: list[LanguageGain]
    missing: list[Phones]

    @property
    def by_types(self) -> float:
        """Per cent of the target's distinct polyphones that are covered."""
        return 100 * self.covered_types / max(self.types, 1)

    @property
    def by_occurrences(self) -> float:
        """Per cent of the target's polyphone occurrences that are covered."""
        return 100 * self.covered_occurrences / max(self.occurrences, 1)


def polyphones(sentences: Iterable[Phones], width: int) -> Counter[Phones]:
    """Count each phone with `width` neighbours on both sides, across word boundaries, unless one is unknown."""
    counts: Counter[Phones] = Counter()
    for sentence in sentences:
        padded = (EDGE,) * width + sentence + (EDGE,) * width
        counts.update(padded[start : start + 2 * width + 1] for start in range(len(sentence)))
    return Counter({window: count for window, count in counts.items() if None not in window})


def cover(target: Sequence[Phones], pool: Mapping[str, Sequence[Phones]], width: int) -> Coverage:
    """Return the coverage at one width, adding languages greedily. Ties go to the one that covers more alone."""
    wanted = polyphones(target, width)

    def occurrences(windows: Iterable[Phones]) -> int:
        return sum(wanted[window] for window in windows)

    offers = {name: wanted.keys() & polyphones(sentences, width).keys() for name, sentences in pool.items()}
    alone = {name: occurrences(offer) for name, offer in offers.items()}
    total, covered, missing, order = wanted.total(), 0, set(wanted), []
    while gains := {name: gain for name in sorted(offers) if (gain := occurrences(offers[name] & missing))}:
        best = max(gains, key=lambda name: (gains[name], alone[name]))
        missing -= offers.pop(best)
        covered += gains[best]
        order.append(LanguageGain(best, 100 * alone[best] / total, 100 * covered / total))
    commonest_missing = [window for window, _ in wanted.most_common() if window in missing]
    return Coverage(len(wanted), total, len(wanted) - len(missing), covered, order, commonest_missing)


def measure_coverage(target: Sequence[Phones], pool: Mapping[str, Sequence[Phones]]) -> dict[str, Coverage]:
    """Return the coverage of monophones, triphones and quinphones, by those names."""
    return {unit: cover(target, pool, width) for width, unit in enumerate(UNITS)}


def read_pool(paths: Sequence[Path], skipped: Skipped) -> dict[str, list[Phones]]:
    """Return each language's sentences as phones, from its own lexicon and under its folder's name."""
    names = made_unique([absolute(_folder(path)).name for path in paths])
    return {name: read_sentence_phones(path, (), None, None, skipped) for name, path in zip(names, paths, strict=True)}


def read_sentence_phones(
    path: Path, lexicon_paths: Sequence[Path], alphabet: str | None, language: str | None, skipped: Skipped
) -> list[Phones]:
    """Return the sentences of a corpus folder or a text file as IPA phones, without opening any audio.

    Each word has its likeliest pronunciation.
    """
    if str(path) != "-" and not exists(path):
        raise InputError("does not exist", "give a corpus folder, or a file of one sentence a line", path)
    beside = locate(LEXICON, (_folder(path),))
    if not (lexicon_paths or language or beside.is_file()):
        raise InputError(f"has no {LEXICON}", "put one in the folder; for the target, --lexicon will do", path)
    lexicon = read_lexicon(lexicon_paths or [beside] * beside.is_file(), alphabet)
    text = path / "text" if (path / "text").is_file() else path
    sentences = read_sentences(text, skipped, lexicon.entries, ids=text.name == "text")
    sounds = _sounds(with_espeak_words(lexicon, sentences, language) if language else lexicon)
    counts = Counter(word for sentence in sentences for word in sentence)
    if not any(phone for word in counts for phone in sounds.get(word, ())):
        raise InputError("none of its words has a pronunciation in IPA", "check the lexicon and --alphabet", path)
    if unknown := [word for word, _ in counts.most_common() if word not in sounds]:
        log.warning("%s: not in the lexicon, so not counted: %s", path, some_of(unknown))
    return [tuple(phone for word in sentence for phone in sounds.get(word, (None,))) for sentence in sentences]


def _folder(path: Path) -> Path:
    return path if path.is_dir() else path.parent


def _sounds(lexicon: Lexicon) -> dict[str, Phones]:
    likeliest = {
        word: max(ways, key=lambda way: way.probability).phones
        for word, ways in lexicon.without_final_pauses().entries.items()
    }
    values = {phone: ipa for phone, ipa in lexicon.ipa.items() if phone.lower() not in NON_SPEECH}
    return {word: tuple(map(values.get, phones)) for word, phones in likeliest.items()}


def coverage_json(results: Mapping[str, Coverage]) -> dict[str, Any]:
    """Return the results as an object for JSON."""
    units = {
        unit: {
            **{name: count for name, count in result._asdict().items() if isinstance(count, int)},
            "by_types": round(result.by_types, 2),
            "by_occurrences": round(result.by_occurrences, 2),
            "order": [
                {"language": language, "alone": round(alone, 2), "together": round(together, 2)}
                for language, alone, together in result.order
            ],
        }
        for unit, result in results.items()
    }
    return {**units, "missing_phones": _missing_phones(results)}


def format_coverage(results: Mapping[str, Coverage], max_languages: int) -> str:
    """Return the results as text: the totals, the first languages in greedy order, and the missing phones."""
    totals = Table(
        "Coverage",
        ("", "types", "% covered", "occurrences", "% covered"),
        [(unit, one.types, one.by_types, one.occurrences, one.by_occurrences) for unit, one in results.items()],
    )
    rows: list[list[Cell]] = []
    for rank in range(min(max_languages, max(len(result.order) for result in results.values()))):
        rows.append([rank + 1])
        for result in results.values():
            step = result.order[rank : rank + 1]
            rows[-1] += (step[0].language, step[0].together) if step else ("", "")
    order = Table("Greedy order", ("languages", *(cell for unit in results for cell in (unit, "%"))), rows)
    missing = printable(" ".join(_missing_phones(results)) or "none")
    return f"{format_table(totals)}\n{format_table(order)}\nphones that no language has: {missing}\n"


def _missing_phones(results: Mapping[str, Coverage]) -> list[str]:
    return [phone for (phone,) in results[UNITS[0]].missing if phone]
