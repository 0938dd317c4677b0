"""Matching keyword queries to written text."""

import re
from collections.abc import Callable, Sequence
from itertools import accumulate

from asrport.phonetics.text_normalisation import bare, fold, is_dotless, lowered


def query_matcher(words: Sequence[str], key: Callable[[str], str] = fold) -> Callable[[str], list[range]]:
    """Return a function that finds a query among the words, and gives the indices of the words of each match.

    A query is a word or a phrase, in which `*` stands for any part of one word, as in `*ndzi*`. Case and the
    punctuation round a word do not count. `key` gives the form in which both are compared, so it may drop tone marks.
    No match spans an empty word, which can therefore part two utterances.
    """
    dotless = is_dotless(words)
    keys = [key(lowered(bare(word), dotless)) or "\n" for word in words]
    text = f" {' '.join(keys)} "
    index_at = {place: index for index, place in enumerate(accumulate((len(one) + 1 for one in keys), initial=0))}

    def matches(query: str) -> list[range]:
        tokens = ("*" * token.startswith("*") + bare(token) + "*" * token.endswith("*") for token in query.split())
        pieces = re.split(r"\*+", key(lowered(" ".join(filter(None, tokens)), dotless)))
        found = re.finditer(" " + r"\S*".join(map(re.escape, pieces)) + "(?= )", text)
        return [range(index_at[match.start()], index_at[match.end()]) for match in found]

    return matches
