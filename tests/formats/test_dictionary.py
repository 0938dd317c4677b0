import pytest

from asrport.errors import InputError
from asrport.formats.dictionary import read_dictionary, read_word_list


@pytest.mark.parametrize("text", ["yes\n\nno\nyes\n", "yes j e s\nno n o\nno(2) n u\n", "word;IPA\nyes;jes\nno;no\n"])
def test_a_word_list_is_the_first_column(tmp_path, text):
    (tmp_path / "words").write_text(text)
    assert read_word_list(tmp_path / "words") == ["yes", "no"]


def test_an_empty_word_list_is_refused(tmp_path):
    (tmp_path / "words").write_text("\n")
    with pytest.raises(InputError, match="holds no words"):
        read_word_list(tmp_path / "words")


def test_words_that_look_like_comments_or_have_no_sound(tmp_path):
    lines = [
        "# a list of words",
        "# cash k a sh",
        "# h a sh",
        ";;; k a",
        "!ENTER []",
        "!NULL",
        "hack h a k",
        "ash a sh",
    ]
    (tmp_path / "dict").write_text("\n".join(lines))
    assert [word for word, *_ in read_dictionary(tmp_path / "dict")] == ["#", ";;;", "hack", "ash"]


def test_the_words_of_julius_classes(tmp_path, caplog):
    (tmp_path / "dict").write_text("go [go] g ow\n<city> @-1.5 rome [Rome] r ow m\nat @ t\n", encoding="utf-8")
    assert read_dictionary(tmp_path / "dict") == [
        ("go", ("g", "ow"), 1.0, "go"), ("rome", ("r", "ow", "m"), 1.0, "Rome"), ("at", ("@", "t"), 1.0, None),
    ]  # fmt: skip
    assert read_word_list(tmp_path / "dict") == ["go", "rome", "at"] and "<city>" in caplog.text
