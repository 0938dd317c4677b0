"""Differences of convention between a reference and its hypotheses, which give an error rate that nobody meant."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from asrport.errors import some_of
from asrport.evaluation.normalisation import straightened
from asrport.evaluation.units import IN_CONTEXT, ScoringUnits, Words
from asrport.phonetics.text_normalisation import bare

_MARKERS = frozenset({"<s>", "</s>", "!enter", "!exit", "sent-start", "sent-end", "!sent_start", "!sent_end"})
_PAUSES = frozenset({"sil", "sp", "<sil>", "!sil", "<eps>"})  # some are also words, so they must be on one side only
_SAMPLE = 2000  # utterances, which are enough to show a convention
_SIDES = "the reference", "the hypothesis"
_FIRST_UNSPACED_SIGN = "\u0e00"


def find_mismatches(pairs: Sequence[tuple[Words, Words]], units: ScoringUnits) -> list[str]:
    """Return a message, with cause and remedy, for each mismatch in these pairs of reference and hypothesis."""
    if not any(hypothesis for _, hypothesis in pairs) and any(reference for reference, _ in pairs):
        return ["every hypothesis is empty; check the run that made them"]
    pairs = pairs[:: len(pairs) // _SAMPLE + 1]
    sides = [[pair[0] for pair in pairs], [pair[1] for pair in pairs]]
    said, heard = (_vocabulary(side, units) for side in sides)
    if not (said and heard):
        return []
    messages: list[str] = []
    if units.name != "phone":  # there, silences are dropped anyway and signs such as `'` or `:` are phones' own
        messages += _spellings(said, heard, units)
    for name, side, ours, theirs in zip(_SIDES, sides, (said, heard), (heard, said), strict=True):
        markers = [w for w in ours if w.lower() in _MARKERS or (w.lower() in _PAUSES and w not in theirs)]
        if 2 * sum(ours[word] for word in markers) >= len(pairs):
            flags = " ".join(f"--ignore '{word}'" for word in sorted(markers))
            messages.append(f"sentence markers or silences in {name} count as words; give {flags}")
        elif _has_contexts(ours) and not _has_contexts(theirs):
            messages.append(f"only {name} has phones in context, as a-b+c; give --strip-contexts")
        elif units.lexicon is None and units.name != "character" and _is_cut_finer(ours, theirs):
            messages.append(f"only {name} seems to be in phones or letters; give --lexicon or --unit character")
        elif units.lexicon is None and len(pairs) > 2 and 2 * (ours.total() - theirs.total()) >= len(pairs):
            for place, index in ("starts", 0), ("ends", -1):
                edges = [units.label(words[index]) for words in side if words]
                foreign = [word for word in edges if word and units.key(word) not in theirs]
                elsewhere = sum(count for word, count in ours.items() if word not in theirs) - len(foreign)
                by_chance = (max(elsewhere, 0) / max(1, ours.total() - len(edges))) ** len(pairs)
                if len(foreign) >= 0.95 * len(pairs) and by_chance < 0.01:
                    cause = (
                        f"each line of {name} {place} with something that the other never has ({some_of(foreign, 2)})"
                    )
                    messages.append(f"{cause}; if that is an extra column, such as an id or a confidence, cut it off")
    return messages


def _vocabulary(side: Sequence[Words], units: ScoringUnits) -> Counter[str]:
    counts: Counter[str] = Counter()
    for word, count in Counter(chain.from_iterable(side)).items():
        counts[units.key(units.label(word))] += count
    del counts[""]
    return counts


def _spellings(said: Counter[str], heard: Counter[str], units: ScoringUnits) -> Iterator[str]:
    """Yield a message for each way in which the two sides spell the same words differently."""

    def differing(form: Callable[[str], str], share: float) -> str:
        """Return a few of the words that the other side has only in another form, if they make up this share."""
        for ours, theirs in (said, heard), (heard, said):
            odd = [word for word in ours if word not in theirs and word not in _MARKERS and word != form(word)]
            forms = set(map(form, theirs)) if odd else ()
            words = [word for word in odd if form(word) in forms]
            if sum(ours[word] for word in words) > share * ours.total():
                return some_of(words, 3)
        return ""

    if not units.strip_punctuation and (words := differing(straightened, 0)):
        yield f"words differ only in the shape of their apostrophe ({words}); give --strip-punctuation"
    if not (units.strip_punctuation or units.optional_words) and (words := differing(bare, 0.05)):
        remedy = "--optional-words or " * words.startswith("(") + "--strip-punctuation"
        yield f"words differ only in their punctuation ({words}); give {remedy}"
    if not units.fold_case and (words := differing(str.lower, 0.3)):
        yield f"many words differ only in case ({words}); drop --case-sensitive"
    if units.name == "word" and max("".join(said)) >= _FIRST_UNSPACED_SIGN:
        from asrport.phonetics.unspaced import lacks_spaces  # slow to import

        if lacks_spaces(said):
            yield "the reference has no spaces between words, so a phrase counts as one word; give --unit character"


def _has_contexts(words: Counter[str]) -> bool:
    return 4 * sum(count for word, count in words.items() if "+" in word and IN_CONTEXT.fullmatch(word)) > words.total()


def _is_cut_finer(ours: Counter[str], theirs: Counter[str]) -> bool:
    """Return whether our tokens are over twice as many as theirs, and much shorter."""
    lengths = (sum(len(word) * count for word, count in side.items()) / side.total() for side in (ours, theirs))
    return ours.total() > 2 * theirs.total() and 1.5 * next(lengths) < next(lengths)
