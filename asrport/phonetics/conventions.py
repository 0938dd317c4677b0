"""Transcribers' conventions: remarks such as `[laughs]`, `((coughs))` and `xxx`, and the codes of CHAT."""

import re

_BEFORE = r"""["'“„«(]*?"""
_BRACKETED = r"\[[^\]]*\]|<[^>]*>|\{[^}]*\}"
# How the commonest remarks start, in the languages that transcribers most often write them in. Model-labelled.
_USUAL = (
    "inaud|[iu]nintel+ig|unclear|incompr[eé]|indistinct|crosstalk|laugh|cough|sigh(?!t)|noise|paus[ea]|silenc|music"
    "|applau|risa|riso|rire|ruido|bruit|unv|lacht|неразб|нрзб|смех|笑"
)
_ENCLOSED = rf"\(\([^()]*\)\)|[(（*](?:{_USUAL})\w*+[\d\s:.]*[)）*]|\((?:\?+|x+|\s*)\)|【[^【】]*】"
_UNINTELLIGIBLE = r"(?:x{2,}|х{3,}|yyy|www|\?{3,}|\*{3,}|@{2,})(?=\W*(?: |$))"
_CHAT_SOUND = r"&[=+~*]\S+"  # an event, a fragment, a non-word, or another speaker's interjection

BRACKETED_REMARK = re.compile(f"{_BEFORE}({_BRACKETED})")
"""A remark in square, angle or curly brackets. Here and below, group 1 leaves out the punctuation before it."""

REMARK = re.compile(f"{_BEFORE}({_BRACKETED}|{_ENCLOSED}|{_UNINTELLIGIBLE}|{_CHAT_SOUND})", re.I)
"""Whatever is a remark in any corpus."""

ANY_ROUND_REMARK = re.compile(rf"{REMARK.pattern[:-1]}|\([^()]*\)(?!\w))", re.I)
"""A `REMARK`, or any whole words in round brackets."""

_TOUCHING = re.compile(rf"(?<=\w)(?={_ENCLOSED})", re.I)
_SCOPED_CODE = r"\[(?:/[/?-]{0,2}|[!*]|!!|[<>]\d?|(?::+|=\??|[*+%^-]|x) [^\[\]]*)\]"
_SCOPE = re.compile(rf"<([^<>]*)> ?(?:{_SCOPED_CODE}|\[\?\]|(?=\[=! ))|{_SCOPED_CODE}")
_TIMED_PAUSE = r"\((?:\d+:)?\d*\.\d*\)"
_NO_SOUND = re.compile(rf"^(?:\+[\W]*|{_TIMED_PAUSE}|0[a-z]{{2,}}\W*)$|^&-|[↑↓↗↘⇗⇘→⌈⌉⌊⌋‡≈≋∆∇]")
FORM_MARKER = re.compile(r"(?<=\w)@(?:[a-z]|fp|si|sl|wp)(?:[:$][\w:+&]+)?(?=\W*$)")
"""CHAT's mark of a special form at the end of a word, as in `gato@s:spa`."""


def without_scoped_codes(line: str) -> str:
    """Return the line without CHAT's codes in square brackets, which have no sound: `<I want> [/]` gives `I want`.

    A remark such as `((coughs))` is also parted from the word that it touches.
    """
    return _TOUCHING.sub(" ", _SCOPE.sub(lambda match: f" {match[1] or ''} ", line))


def without_word_codes(token: str, letters: str) -> str:
    """Return the token without CHAT's codes, or "" for a pause, terminator or omitted word. `letters` are no codes."""
    if token == "+" or token[0] in letters:
        return token
    token = _NO_SOUND.sub(lambda match: match[0] * (match[0] in letters), token)
    return token if "@" in letters else FORM_MARKER.sub("", token)
