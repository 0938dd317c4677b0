import pytest

from asrport.errors import InputError
from asrport.formats.dictionary import read_word_list


@pytest.mark.parametrize("text", ["yes\n\nno\nyes\n", "yes j e s\nno n o\nno(2) n u\n", "word;IPA\nyes;jes\nno;no\n"])
def test_a_word_list_is_the_first_column(tmp_path, text):
    (tmp_path / "words").write_text(text)
    assert read_word_list(tmp_path / "words") == ["yes", "no"]


def test_an_empty_word_list_is_refused(tmp_path):
    (tmp_path / "words").write_text("\n")
    with pytest.raises(InputError, match="holds no words"):
        read_word_list(tmp_path / "words")
