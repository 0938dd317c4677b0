"""Lexicons made from letter-to-sound rules, or with graphemes as phones."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from asrport.errors import log, some_of
from asrport.phonetics.alphabets import ipa_values
from asrport.phonetics.letter_values import is_tone, usual_sounds
from asrport.phonetics.letters import is_virama, is_vowel_letter, single_letters
from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.phonetics.spelling_guess import guess_spelling, plain_spelling, sign_sounds
from asrport.phonetics.spelling_rules import SPOKEN_NOISE, Spelling
from asrport.phonetics.written_words import distinct_words, merge_case_variants, missing_words


def with_spelled_words(lexicon: Lexicon, transcripts: Iterable[Sequence[str]], spelling: Spelling | None) -> Lexicon:
    """Return the lexicon with the transcripts' OOV words added by letter-to-sound rules.

    `spelling` is extended with guesses for the letters that it lacks. If it is None, all of it is guessed.
    """
    words, signs = distinct_words(transcripts, lexicon), lexicon.orthography.letters
    given, spelling = spelling, spelling or guess_spelling(words, signs)
    unlisted = "".join(sign for sign in signs if sign not in "".join(spelling.sounds))
    spelling = spelling.with_guesses({one: way for one, way in sign_sounds(unlisted).items() if one in " ".join(words)})
    missing = missing_words(words, lexicon, spelling.written)
    spelling = spelling.extended(missing)
    if given and (added := sorted(spelling.sounds.keys() - given.sounds.keys())):
        log.warning("letters that the spelling lacks, whose sounds are guessed: %s", some_of(added, 20))
    # A digit that is one consonant inside words is still a number when it stands alone.
    consonants = "".join(sign for sign in signs if sign.isdigit() and len(spelling.sounds.get(sign) or ()) < 2)
    if numbers := [word for word in missing if not (spelling.is_spelt_out(word) and word.strip(consonants))]:
        log.warning("not spelt out, so matched to any sound: %s; write them in letters", some_of(numbers, 20))
    if given and not lexicon and (unused := given.sounds.keys() - set().union(*map(spelling.letters, words))):
        log.info("letters of the spelling that no word has: %s", some_of(sorted(unused), 20))
    spelled = spelled_lexicon(missing, spelling)
    entries = {**spelled.entries, **dict.fromkeys(numbers, (Pronunciation((SPOKEN_NOISE,)),))}
    spelled = replace(spelled, entries=entries, orthography=lexicon.orthography)
    return replace(lexicon.merged(merge_case_variants(spelled)), spelling=spelling)


def spelled_lexicon(words: Iterable[str], spelling: Spelling) -> Lexicon:
    """Return a lexicon of the words, pronounced by `spelling`, which must have all their letters."""
    entries = {word: tuple(map(Pronunciation, ways)) for word in words if (ways := spelling.pronunciations(word))}
    values = {phone: value for phone in Lexicon(entries).phones if (value := spelling.value_of(phone))}
    given = spelling.sounds.keys() - spelling.guessed
    sure = {phone for letter in given for phones in spelling.readings(letter) for phone in phones}
    tones = "".join(spelling.tones)
    return Lexicon(entries, values, frozenset(phone for phone in values if phone.rstrip(tones) not in sure), spelling)


def with_grapheme_words(lexicon: Lexicon, transcripts: Iterable[Sequence[str]]) -> Lexicon:
    """Return the lexicon with the transcripts' OOV words added, each letter being a phone.

    Digraphs are not joined, and syllable signs are not split.
    """
    words = distinct_words(transcripts, lexicon)
    signs = lexicon.orthography.letters
    spelling = plain_spelling(words, signs)
    spoken = {word: _graphemes(word, spelling, signs) for word in missing_words(words, lexicon, spelling.written)}
    spelled = pronounced_lexicon(spoken, "graphemes")
    return lexicon.merged(merge_case_variants(replace(spelled, guessed=frozenset(spelled.ipa))))


def pronounced_lexicon(spoken: Mapping[str, tuple[str, ...]], alphabet: str) -> Lexicon:
    """Return a lexicon of one pronunciation for each word. Words without phones are left out, with a warning."""
    if silent := [word for word, phones in spoken.items() if not phones]:
        log.warning("no pronunciation for %s", some_of(word[:40] for word in silent))
    entries = {word: (Pronunciation(phones),) for word, phones in spoken.items() if phones}
    return Lexicon(entries, ipa_values(Lexicon(entries).phones, alphabet))


def _graphemes(word: str, spelling: Spelling, signs: str) -> tuple[str, ...]:
    phones: list[str] = []
    toned = 0
    for letter in single_letters(spelling.written(word)):
        if not letter.strip(signs):
            phones += letter
        elif is_tone(letter) and toned < len(phones) and spelling.is_spelt_out(word):
            syllable = range(toned, len(phones))
            phones[([at for at in syllable if is_vowel_letter(phones[at])] or syllable)[-1]] += letter
            toned = len(phones)
        elif is_virama(letter) and phones:
            phones[-1] += letter
        elif is_tone(letter):
            phones += letter
        elif unicodedata.category(letter[0]) in ("Ll", "Lu", "Lo", "Mc", "Mn", "Nd") or usual_sounds(letter):
            phones.append(letter)
    return tuple(phones)
