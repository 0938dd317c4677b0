"""Cutting transcripts into what is counted: words, characters or phones."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from asrport.formats.trn import CLOSE, MARKS, OPEN, OR

if TYPE_CHECKING:
    from asrport.phonetics.lexicon import Lexicon

SILENCES = frozenset({"", "sil", "sp", "SIL", "<sil>", "<eps>"})

Words = Sequence[str]


class Units:
    """`name` is word, character or phone. `lexicon` turns words into phones; `unknown` gathers its gaps."""

    def __init__(
        self,
        name: str = "word",
        lexicon: "Lexicon | None" = None,
        ignore: Iterable[str] = (),
        case_sensitive: bool = False,
        strip_punctuation: bool = False,
    ) -> None:
        self.name = name
        self.fold_case = not case_sensitive and name != "phone"  # in SAMPA, `S` and `s` are different phones
        self.are_phone_labels = name == "phone" and lexicon is None
        self.unknown: set[str] = set()
        self._lexicon = lexicon
        self._ignore = {word.lower() if self.fold_case else word for word in ignore}
        self._strip_punctuation = strip_punctuation

    def cutter(self, transcripts: Iterable[Words]) -> Callable[[Words], Words]:
        """The function that cuts one file's transcripts. Whether they are phones already is judged on all of them."""
        if self.name == "word" and not (self._ignore or self._strip_punctuation):
            return lambda words: words
        cut: Callable[[str], Words] = _whole
        if self.name == "character":
            cut = tuple
        elif self._lexicon and not _are_phones(Counter(chain.from_iterable(transcripts)), self._lexicon):
            cut = partial(self._pronounce, self._lexicon)
        known: dict[str, Words] = {mark: (mark,) for mark in MARKS}

        def pieces(word: str) -> Words:
            if word not in known:
                bare = _without_punctuation(word) if self._strip_punctuation else word
                known[word] = () if self._is_ignored(word) else [p for p in cut(bare) if self._is_counted(p)]
            return known[word]

        return lambda words: list(chain.from_iterable(map(pieces, words)))

    def _is_ignored(self, token: str) -> bool:
        return (token.lower() if self.fold_case else token) in self._ignore

    def _is_counted(self, token: str) -> bool:
        return bool(token) and not self._is_ignored(token) and not (self.name == "phone" and token in SILENCES)

    def _pronounce(self, lexicon: "Lexicon", word: str) -> Words:
        """Several pronunciations become alternatives, so the closest one is scored."""
        entry = lexicon.lookup(word)
        if entry is None:
            if word in SILENCES or not _without_punctuation(word):
                return ()
            self.unknown.add(word)
            return (word,)
        known = [way.phones for way in lexicon.entries[entry]]
        if len(known) == 1:
            return known[0]
        return [OPEN, *list(chain.from_iterable((OR, *phones) for phones in known))[1:], CLOSE]


def _are_phones(tokens: Counter[str], lexicon: "Lexicon") -> bool:
    """Many a phone is also a word, so the tokens that can only be one of the two decide."""
    phones = SILENCES.union(lexicon.phones)
    return sum(count * ((token in phones) - bool(lexicon.lookup(token))) for token, count in tokens.items()) > 0


def _whole(word: str) -> Words:
    return (word,)


def _without_punctuation(word: str) -> str:
    """Only the ends are stripped, and apostrophes stay, since many languages spell a sound with them."""
    return word.strip("".join(c for c in word if unicodedata.category(c)[0] == "P" and c not in "'’"))
