"""What a task changes in the search."""

import pytest
from search_twin import small_model

from asrport.phonetics.lexicon import Lexicon, Pronunciation
from asrport.search.task import grammar_task, word_list_task

LEXICON = Lexicon({"yes": (Pronunciation(("a",)),), "quiet": (Pronunciation(("sil",), output=""),)})


@pytest.mark.parametrize(
    ("grammar", "edge"),
    [("( quiet yes quiet )", 0), ("( [quiet] yes [quiet] )", 0), ("( quiet yes )", 0.8), ("( yes quiet yes )", 1)],
)
def test_spelt_out_silence_is_not_added_again(grammar, edge, tmp_path):
    (tmp_path / "grammar").write_text(grammar)
    task = grammar_task(tmp_path / "grammar", LEXICON)
    assert task.settings(small_model(0, 0, edge=1)).edge_probability == edge
    assert task.spelled(["quiet", "yes"]) == ["yes"]


def test_silence_in_a_word_list_leaves_the_edges_alone(tmp_path):
    (tmp_path / "words").write_text("yes\nquiet\n")
    assert word_list_task(tmp_path / "words", LEXICON).settings(small_model(0, 0, edge=1)).edge_probability == 1
