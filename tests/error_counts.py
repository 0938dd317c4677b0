"""Counting the errors between two lists of words."""

from asrport.evaluation.word_errors import EditAligner, count_script


def count_errors(reference, hypothesis):
    return count_script(EditAligner().script(reference, hypothesis))
