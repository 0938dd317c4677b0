"""Tokenising transcripts into the units that are scored: words (WER), characters (CER) or phones (PER)."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import chain
from typing import TYPE_CHECKING

from asrport.evaluation.normalisation import divided, straightened, unpunctuated
from asrport.evaluation.word_errors import is_optional
from asrport.formats.annotation.trn import CLOSE, MARKS, OPEN, OR
from asrport.phonetics.text_normalisation import WORD_DIVIDERS

if TYPE_CHECKING:
    from asrport.phonetics.lexicon import Lexicon

SILENCES = frozenset({"", "sil", "sp", "pau", "SIL", "<sil>", "<eps>"})

_NULL_CLASS = "???"  # in HResults, what equals this is dropped

SPACE = "␣"
"""Stands for a space that is counted, so that it shows among the differences."""

IN_CONTEXT = re.compile(r"(?:[^-+]+-)?([^-+]+)(?:\+[^-+]+)?")
"""HTK's name for a phone in context, `left-phone+right`. The group is the phone."""

Words = Sequence[str]


class ScoringUnits:
    """The unit of scoring, and how transcripts are normalised and split into it.

    `name` is word, character or phone. `lexicon` turns words into phones, and `unknown` gathers those it lacks.

    With `spaces`, the space between two words is a character too. In each pair of `equal`, the second label counts as
    the first. With `strip_contexts`, `a-b+c` counts as `b`.
    """

    def __init__(
        self,
        name: str = "word",
        lexicon: "Lexicon | None" = None,
        ignore: Iterable[str] = (),
        case_sensitive: bool = False,
        strip_punctuation: bool = False,
        optional_words: bool = False,
        spaces: bool = False,
        equal: Iterable[tuple[str, str]] = (),
        strip_contexts: bool = False,
    ) -> None:
        self.name, self.optional_words, self.spaces = name, optional_words, spaces
        self.fold_case = not case_sensitive and name != "phone"  # in SAMPA, `S` and `s` are different phones
        self.are_phone_labels = name == "phone" and lexicon is None
        self.unknown: set[str] = set()
        self.lexicon, self.strip_punctuation = lexicon, strip_punctuation
        self._strip_contexts = strip_contexts
        self._labels = dict.fromkeys(map(self.key, ignore), "")  # what each label counts as; "" drops it
        self._labels |= dict.fromkeys(SILENCES if name == "phone" else (), "")
        for label, other in equal:
            label = "" if label == _NULL_CLASS else self._merged(label)
            merged = self.key(other), self.key(self._merged(other))
            self._labels = {key: label if to and self.key(to) in merged else to for key, to in self._labels.items()}
            self._labels |= dict.fromkeys(filter(None, merged), label)
        self._are_plain_words = name == "word" and not (self._labels or strip_punctuation or strip_contexts)

    def splitter(self, transcripts: Iterable[Words]) -> Callable[[Words], Words]:
        """Return the function that splits one file's transcripts into units.

        Whether they are phones already is judged on all of `transcripts`.
        """
        if self._are_plain_words:
            text = "".join(chain.from_iterable(transcripts))
            if any(divider in text for divider in WORD_DIVIDERS):
                return lambda words: [part for word in words for part in divided(word)]
            return lambda words: words
        cut: Callable[[str], Words] = self._characters if self.name == "character" else lambda word: (word,)
        if self.lexicon and not _are_phones(Counter(chain.from_iterable(transcripts)), self.lexicon):
            cut = partial(self._pronounce, self.lexicon)
        pieces = cache(partial(self._pieces, cut))
        if self.spaces:
            return lambda words: _spaced(map(pieces, words))
        return lambda words: list(chain.from_iterable(map(pieces, words)))

    def _characters(self, word: str) -> Words:
        """Split a word into characters. One with Σ is lower-cased first, as only the whole word tells σ from ς."""
        return tuple(word.lower() if self.fold_case and "Σ" in word else word)

    def _pieces(self, cut: Callable[[str], Words], word: str) -> Words:
        if word in MARKS:
            return (word,)
        if not (word := self.label(word)):
            return ()
        if self.optional_words and is_optional(word):
            return [piece if piece in MARKS else f"({piece})" for piece in self._pieces(cut, word.strip("()"))]
        words = divided(word)
        if self.strip_punctuation:
            words = [straightened(part) for one in words for part in unpunctuated(one)]
        parts = map(cut, words)
        pieces = _spaced(parts) if self.spaces else chain.from_iterable(parts)
        return list(filter(None, map(self._merged, pieces)))

    def label(self, token: str) -> str:
        """Return what a token of a file counts as, without contexts and after `equal`. It is empty if it is dropped."""
        named = IN_CONTEXT.fullmatch(token) if self._strip_contexts else None
        return self._merged(named[1] if named else token)

    def key(self, token: str) -> str:
        """Return the form in which a token is compared."""
        return token.lower() if self.fold_case else token

    def _merged(self, token: str) -> str:
        return self._labels.get(self.key(token), token)

    def _pronounce(self, lexicon: "Lexicon", word: str) -> Words:
        """Return the word's phones. Several pronunciations become alternatives, so that the closest one is scored."""
        from asrport.phonetics.transcripts import resolve

        phones: list[str] = []
        for token in resolve([word], lexicon):
            if token.entry is not None:
                first, *others = (way.phones for way in lexicon.entries[token.entry])
                phones += [OPEN, *first, *(p for other in others for p in (OR, *other)), CLOSE] if others else first
            elif not token.noise:
                self.unknown.add(token.text)
                phones.append(token.text)
        return phones


def _spaced(words: Iterable[Words]) -> list[str]:
    """Join the words' pieces, with `SPACE` before every word but the first.

    If the text opens with a choice, each of its alternatives may hold the first word.
    """
    pieces: list[str] = []
    begun, at_choices = False, []
    for word in filter(None, words):
        if word[0] == OPEN:
            at_choices.append(begun)
        elif word[0] == OR and at_choices:
            begun = at_choices[-1]
        elif word[0] == CLOSE and at_choices:
            begun = at_choices.pop() or begun or pieces[-1] != OPEN
        elif word[0] not in MARKS:
            pieces += [f"({SPACE})" if is_optional(word[0]) else SPACE] * begun
            begun = True
        pieces += word
    return pieces


def _are_phones(tokens: Counter[str], lexicon: "Lexicon") -> bool:
    """Return whether the tokens are phones. Many a phone is also a word, so the unambiguous tokens decide."""
    phones = SILENCES.union(lexicon.phones)
    return sum(count * ((token in phones) - bool(lexicon.lookup(token))) for token, count in tokens.items()) > 0
