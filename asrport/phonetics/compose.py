"""Steps in making a lexicon: reading its words, adding missing ones by G2P, and converting it to IPA."""

from collections.abc import Iterable, Sequence

from asrport.errors import InputError, some_of
from asrport.phonetics.g2p import pronounce
from asrport.phonetics.ipa import NON_SPEECH
from asrport.phonetics.lexicon import Lexicon, group_entries
from asrport.phonetics.text_normalisation import fold
from asrport.phonetics.written_words import distinct_words, merge_case_variants, missing_words


def with_espeak_words(lexicon: Lexicon, transcripts: Iterable[Sequence[str]], language: str) -> Lexicon:
    """Return the lexicon with the transcripts' OOV words added, as eSpeak NG pronounces them."""
    words = missing_words(distinct_words(transcripts, lexicon), lexicon, lambda word: fold(word).replace("ı", "i"))
    return lexicon.merged(merge_case_variants(pronounce(words, language)))


def in_ipa(lexicon: Lexicon) -> Lexicon:
    """Return the lexicon with every phone written as its IPA value. Pauses and noises keep their names."""
    if odd := [phone for phone in lexicon.phones if phone not in lexicon.ipa and phone.lower() not in NON_SPEECH]:
        word = next(word for word, ways in lexicon.entries.items() if any(odd[0] in way.phones for way in ways))
        raise InputError(
            f"these phones have no IPA value: {some_of(odd)} ({odd[0]} is in {word})",
            "mend them, name another --alphabet, or drop --alphabet to keep the symbols",
        )
    entries = (
        (word, tuple(lexicon.ipa.get(phone, phone) for phone in way.phones), way.probability, way.output)
        for word, ways in lexicon.entries.items()
        for way in ways
    )
    return Lexicon(group_entries(entries), {value: value for value in lexicon.ipa.values()})
