import codecs
import gzip
import unicodedata
from contextvars import copy_context
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asrport.errors import InputError
from asrport.formats.text import decode, legacy_encoding, read_lines, read_text

PATH = Path("words.txt")
TEXTS = [
    "yes",
    "žlutý\tʒ l u\nkůň k uː ɲ\n",
    "привет\n",
    "राम\n",
    "ਕਿਤਾਬ ਘਰ\n",
    "上海很大\n我们说话\n",
    "a\nb\nc\n",
]


@pytest.mark.parametrize("text", TEXTS)
def test_every_unicode_encoding_gives_the_same_text(text):
    typed = unicodedata.normalize("NFD", text).replace("\n", "\r\n")
    for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"):
        assert decode(f"\ufeff{typed}".encode(encoding), PATH) == text
    for encoding in ("utf-8", "utf-16-le", "utf-16-be"):
        assert decode(text.encode(encoding), PATH) == text


@pytest.mark.parametrize("text", ["one two\nthree\n", "kůň k uː ɲ\n", "привет мир\n", "上海 很大\n", "a\nb\nc\n"])
def test_a_stray_zero_byte_does_not_turn_utf8_into_utf16(text):
    for ending in ("", "x"):
        for place in range(len(text) + 1):
            with pytest.raises(InputError, match="not a text file"):
                decode(f"{text[:place]}\0{text[place:]}{ending}".encode(), PATH)


def test_odd_spaces_invisible_marks_and_blank_lines_go(tmp_path):
    (tmp_path / "text").write_bytes("a\u00a0b\u200b\r\r \t\r\u200ec \x1a".encode())
    assert list(read_lines(tmp_path / "text")) == [(1, "a b"), (4, "c")]


def test_a_legacy_code_page_is_named_and_applies_only_to_files_that_are_not_unicode():
    legacy = "one\nkůň\n".encode("cp1250")
    with pytest.raises(InputError, match=r"words.txt:2: byte 0xF9 .*--encoding"):
        decode(legacy, PATH)
    context = copy_context()
    context.run(legacy_encoding.set, "cp1250")
    assert context.run(decode, legacy, PATH) == context.run(decode, "one\nkůň\n".encode(), PATH) == "one\nkůň\n"


def test_gzip_is_told_by_content_and_damage_is_named(tmp_path):
    path, packed = tmp_path / "text", gzip.compress("kůň\n".encode("utf-16"))
    path.write_bytes(packed)
    assert read_text(path) == "kůň\n"
    zeros = gzip.compress(bytes(1 << 20))
    for data, cause in ((packed[:-5], "truncated"), (codecs.BOM_UTF16_LE + b"a", "damaged"), (zeros * 99, "size")):
        path.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_text(path)
    for unreadable in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match="cannot be read"):
            read_text(unreadable)


@given(st.binary(max_size=40))
def test_any_bytes_give_clean_text_or_an_input_error(data):
    try:
        text = decode(data, PATH)
    except InputError:
        return
    assert unicodedata.is_normalized("NFC", text) and not {"\0", "\r"} & set(text)
