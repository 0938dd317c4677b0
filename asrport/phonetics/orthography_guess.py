"""Learning a language's orthography from its transcripts, and saying what was learnt."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from asrport.errors import log, some_of
from asrport.phonetics.conventions import FORM_MARKER, REMARK
from asrport.phonetics.letter_values import has_syllabic_script
from asrport.phonetics.letters import is_vowel_letter
from asrport.phonetics.lexicon import Lexicon
from asrport.phonetics.orthography import TSHEG, Orthography
from asrport.phonetics.spelling_guess import tone_digits
from asrport.phonetics.spelling_rules import DIVIDER_ROLE, REMARK_ROLE, Spelling
from asrport.phonetics.text_normalisation import APOSTROPHES, LENGTH_MARKS, WORD_DIVIDERS, ZERO_WIDTH_SPACE, bare, fold
from asrport.phonetics.transcripts import resolve
from asrport.phonetics.unspaced import is_unspaced_script, lacks_spaces

_CLICKS, _VOWEL_SIGNS = "!|/#≠", "@+"
_POSSIBLE_LETTERS = f"{_CLICKS}?{_VOWEL_SIGNS}0123456789"
_POSSIBLE_DIVIDERS = "·•・|_/:"
_EVERYDAY = """.,;:!?"“”„«»‹›()[]{}…–—-‐‑¿¡،؛؟।॥。、，"""
_LETTER = r"[^\W\d_]"
_IN_ROUND = re.compile(r"(?<![\w(])\(([^()]*)\)(?![\w)])")
_MIN_WORDS, _MIN_WORD_SHARE = 2, 0.005  # of the distinct words, to show that a sign is a letter and no slip
_MIN_WORD_LENGTH = 3.5  # on average; what cuts shorter pieces marks syllables or length


def with_orthography(lexicon: Lexicon, transcripts: Iterable[Sequence[str]], table: Spelling | None = None) -> Lexicon:
    """Return the lexicon with the orthography that `guess_orthography` finds."""
    return replace(lexicon, orthography=guess_orthography(transcripts, lexicon.entries, table))


def guess_orthography(
    transcripts: Iterable[Sequence[str]], words: Collection[str] = (), table: Spelling | None = None
) -> Orthography:
    """Return the orthography that the transcripts show. The rows of a user's spelling `table` overrule them.

    Given the `words` of a lexicon, only a sign that they have can be a letter.
    """
    lines, table = [" ".join(tokens) for tokens in transcripts if tokens], table or Spelling({})
    text, listed = "\n".join(lines), {*table.sounds, *table.roles}
    dividers = [*WORD_DIVIDERS, *(sign for sign in _POSSIBLE_DIVIDERS if _divides_words(sign, text, len(lines)))]
    dividers = [sign for sign in dividers if sign not in listed]
    dividers += (sign for sign, role in table.roles.items() if role == DIVIDER_ROLE)
    plain = Orthography(dividers="".join(dividers))
    spoken = re.sub(r"\[[^\[\]\n]*\]|\(\([^()\n]*\)\)|&\S+", " ", text)
    tokens = set(plain.divided(list(set(spoken.split()))))
    possible = set(_POSSIBLE_LETTERS).intersection("".join(tokens)).difference(listed, dividers)
    found = {sign for sign in possible if (not words or sign in "".join(words)) and _is_letter(sign, tokens)}
    letters = "".join(sorted(found | _listed_letters(table)))
    cased = {sign for sign in "".join(tokens) if sign.lower() != sign.upper() and sign.casefold() == sign.lower()}
    spaced = text.translate(dict.fromkeys(map(ord, dividers), " "))
    return replace(
        plain,
        letters=letters,
        final_letters="".join(sign for sign in letters if _ends_words(sign, spoken)),
        separator=_separator(text, plain, tokens),
        capitals="".join(sorted(cased)) if _is_in_capitals(cased, tokens) and not words else "",
        round_remarks=table.roles.get("(") == REMARK_ROLE or ("(" not in listed and _has_round_remarks(spaced, words)),
    )


def _is_in_capitals(cased: Collection[str], tokens: Collection[str]) -> bool:
    """Return whether all letters are capitals, and not just those of a few abbreviations in a script without case."""
    return all(map(str.isupper, cased)) and 2 * sum(map(str.isupper, tokens)) > len(tokens)


def _divides_words(sign: str, text: str, lines: int) -> bool:
    """Return whether the sign stands between letters far more often than a space, and as far apart as words are."""
    if text.count(sign) < max(lines, 2 * text.count(" "), _MIN_WORDS):
        return False
    if sign == ":":  # elsewhere it marks length, but it is often typed for the Ethiopic word space
        return 2 * len(re.findall("[\u1200-\u135a]:", text)) > text.count(sign)
    inside = len(re.findall(rf"(?<=\w){re.escape(sign)}(?=\w)", text))
    pieces = text.replace(sign, " ").split()
    return inside >= 1.5 * lines and sum(map(len, pieces)) >= _MIN_WORD_LENGTH * len(pieces)


def _is_letter(sign: str, tokens: Collection[str]) -> bool:
    """Return whether enough distinct words have the sign where no punctuation mark, number or tone would stand."""
    having = [token for token in tokens if sign in token and not REMARK.match(token)]
    run = f"{re.escape(sign)}{{1,2}}"
    first = [token for token in having if re.match(rf"\W*?{run}{_LETTER}", token)]
    inside = [token for token in having if re.search(rf"[^\d\s_!-@]{run}{_LETTER}", FORM_MARKER.sub("", token))]
    last = [token for token in having if re.search(rf"{_LETTER}{run}\W*$", token)]
    if sign.isdigit():
        lettered = {word for word in (*first, *inside, *last) if not (has_syllabic_script(bare(word).strip(sign)[0]))}
        are_tones = len(tone_digits([bare(token) for token in tokens])) > 1 and 10 * len(first) < len(having)
        evidence = [*first, *inside] if inside and not are_tones and len(lettered) >= 0.8 * len(having) else []
    elif sign in _VOWEL_SIGNS:  # in a compound or an address it has vowels beside it
        beside = [token for token in inside if any(map(is_vowel_letter, _neighbours(sign, token)))]
        evidence = inside if 4 * len(beside) <= len(inside) else []
    else:
        known = {fold(bare(token)) for token in tokens}
        joined = [token for token in inside if sign == "/" or _lacks_a_space(token, sign, known)]
        if sign == "?" and not all(is_vowel_letter(bare(token)[0]) for token in first):  # it marks a doubtful word
            first = []
        evidence = [] if sign in "/|" and 2 * len(last) > len(first) + len(inside) else [*first, *{*inside} - {*joined}]
    return len({fold(bare(token)) for token in evidence}) >= max(_MIN_WORDS, _MIN_WORD_SHARE * len(tokens))


def _neighbours(sign: str, token: str) -> str:
    before, _, after = token.partition(sign)
    return before[-1:] + after[:1]


def _lacks_a_space(token: str, sign: str, known: Collection[str]) -> bool:
    """Return whether the token is two words with punctuation between them, as `what?No` is."""
    before, _, after = bare(token).partition(sign)
    if is_unspaced_script(token) or (after[:1].isupper() and before[-1:].islower()):
        return True
    return min(len(before), len(after)) > 1 and fold(before) in known and fold(after) in known


def _listed_letters(table: Spelling) -> set[str]:
    """Return the digits and punctuation marks to which the table gives a sound, alone or as part of a letter."""
    return {
        sign
        for letter, sounds in table.sounds.items()
        if sounds != () and not (letter.isdigit() and letter in table.tones)
        for sign in letter
        if sign in _POSSIBLE_LETTERS or (not bare(letter) and sign not in APOSTROPHES + LENGTH_MARKS)
    }


def _ends_words(sign: str, text: str) -> bool:
    """Return whether a sign that is a letter is also one after a word, judging by the case of the next word."""
    following = "".join(re.findall(rf"{_LETTER}{re.escape(sign)},? (\w)", text))
    small, capitals = sum(map(str.islower, following)), sum(map(str.isupper, following))
    return small > max(capitals, _MIN_WORDS) if sign in "!|/" else sign != "?" or small >= capitals


def _separator(text: str, plain: Orthography, tokens: Collection[str]) -> str:
    """Return what most often stands between two words, which is nothing in a text without spaces."""
    signs = re.escape(plain.dividers + TSHEG)
    gaps = Counter(re.findall(f"(?<=\\S)(?: ?[{signs}] ?| )(?=\\S)", text))
    is_mostly_unspaced = 2 * sum(len(token) for token in tokens if is_unspaced_script(token)) > sum(map(len, tokens))
    commonest = max(gaps, key=gaps.__getitem__, default=" ")
    return "" if commonest == " " and is_mostly_unspaced and lacks_spaces(map(bare, tokens)) else commonest


def _has_round_remarks(text: str, words: Collection[str]) -> bool:
    """Return whether round brackets mostly hold words that occur nowhere else, as doubtful words and asides do not."""
    stretches = [one for one in _IN_ROUND.findall(text) if re.search(_LETTER, one) and not is_unspaced_script(one)]
    if not (stretches := [stretch for stretch in stretches if not REMARK.fullmatch(f"({stretch})")]):
        return False
    known = {fold(bare(token)) for token in {*_IN_ROUND.sub(" ", text).split(), *words}}
    foreign = [stretch for stretch in stretches if known.isdisjoint(fold(bare(token)) for token in stretch.split())]
    return len(foreign) >= max(_MIN_WORDS, 0.75 * len(stretches))


def log_orthography(transcripts: Sequence[Sequence[str]], lexicon: Lexicon) -> None:
    """Say how the transcripts' remarks and unusual signs are read, in a line for each way, with examples."""
    orthography, spelling = lexicon.orthography, lexicon.spelling
    written = {token for token in set().union(*transcripts) if not token.isalpha() or REMARK.match(token)}
    remarked = (tokens for tokens in transcripts if not written.isdisjoint(tokens))
    remarks = Counter(token.text for tokens in remarked for token in resolve(tokens, lexicon) if token.noise)
    written -= {part for remark in remarks for part in remark.split()}
    examples = {sign: token for token in sorted(written, key=lambda token: (-len(token), token)) for sign in token}
    signs_of_words = set("".join(lexicon.entries))
    ways: dict[str, list[str]] = {"as remarks, which match any sound": [text for text, _ in remarks.most_common()]}
    for sign, token in sorted(examples.items()):
        if sign in orthography.dividers + TSHEG:
            way = "as dividing syllables" if sign == TSHEG else "as dividing words"
        elif sign in orthography.letters:
            way = "as letters" if sign in orthography.final_letters else "as letters, except at the end of a word"
        elif spelling and any(sign in tone for tone in spelling.tones):
            way = "as tones"
        elif sign in _EVERYDAY or unicodedata.category(sign)[0] not in "PS":
            continue
        elif sign not in signs_of_words or (spelling and spelling.sounds.get(sign) == ()):
            way = "as having no sound"
        elif spelling and any(sign in letter for letter in spelling.sounds):
            way = "as letters"
        else:
            continue
        shown = "the zero-width space" if sign == ZERO_WIDTH_SPACE else sign
        ways.setdefault(way, []).append(shown if "dividing" in way or token == sign else f"{shown} (in {token[:30]})")
    for way, signs in ways.items():
        if signs:
            log.info("read %s: %s", way, some_of(signs, 12))
    if len(ways) > 1 and spelling:
        log.info("to read a sign in another way, give it a row in a --spelling table")
