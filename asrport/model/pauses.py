"""HTK-style pauses: the dictionary ends each pronunciation with `sp` or silence, and the search adds none."""

from collections import Counter

from asrport.model.acoustic import Model
from asrport.phonetics.lexicon import Lexicon, Pronunciation

SHORT_PAUSE = "sp"

Ending = tuple[str, ...]


def _ending(phones: tuple[str, ...], silence: str) -> Ending:
    """Return the pause phones at the end of a pronunciation, which may be all of it."""
    start = len(phones)
    while start and phones[start - 1] in (SHORT_PAUSE, silence):
        start -= 1
    return phones[start:]


def usual_endings(lexicon: Lexicon, silence: str) -> list[Ending]:
    """Return the pause endings that most words have. There are none unless the lexicon spells out its pauses."""
    spoken = [ways for ways in lexicon.entries.values() if _ending(ways[0].phones, silence) != ways[0].phones]
    counts = Counter(ending for ways in spoken for ending in {_ending(way.phones, silence) for way in ways})
    endings = sorted(ending for ending, count in counts.items() if 2 * count > len(spoken))
    return endings if any(endings) else []


def with_endings(lexicon: Lexicon, endings: list[Ending], silence: str) -> Lexicon:
    """Return the lexicon with these pause endings added to every word that has none."""

    def ended(ways: tuple[Pronunciation, ...]) -> tuple[Pronunciation, ...]:
        if any(_ending(way.phones, silence) for way in ways):
            return ways
        return tuple(way._replace(phones=way.phones + ending) for way in ways for ending in endings)

    if not endings:
        return lexicon
    entries = {word: ended(ways) for word, ways in lexicon.entries.items()}
    return Lexicon(entries, lexicon.ipa, orthography=lexicon.orthography)


def with_model_pauses(lexicon: Lexicon, model: Model) -> Lexicon:
    """Return the lexicon with the model's pause endings if its search adds no pauses, and otherwise unchanged."""
    if model.settings.pause_probability > 0:
        return lexicon
    silence = model.settings.silence
    return with_endings(lexicon, usual_endings(model.lexicon, silence), silence)
