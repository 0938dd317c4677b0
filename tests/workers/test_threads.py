import threading
import weakref

import numpy as np
import pytest

from asrport.errors import InputError
from asrport.formats.text import legacy_encoding
from asrport.workers.threads import Workers, batches, tree_sum


def test_results_keep_their_order_when_the_first_finishes_last():
    def task(second_done, item):
        if item == 0:
            assert second_done.wait(30)
        second_done.set()
        return item

    assert list(Workers(2).map(task, threading.Event(), range(20))) == list(range(20))


@pytest.mark.parametrize(
    ("terms", "expected"), [("a", "a"), ("abc", "((ab)c)"), ("abcdefghijk", "((((((((ab)c)d)e)f)g)h)((ij)k))")]
)
def test_sums_are_made_as_a_tree(terms, expected):
    assert tree_sum(terms, lambda left, right: f"({left}{right})") == expected


def test_a_sum_holds_no_more_of_its_terms_when_they_are_many():
    def most_alive(count):
        made = []

        def task(_, item):
            made.append(weakref.ref(term := np.ones(1)))
            alive.append(sum(one() is not None for one in made))
            return term

        alive = []
        assert Workers(1).sum(task, None, range(count)) == count
        return max(alive)

    assert most_alive(300) == most_alive(30) == 3


def test_threads_run_only_a_little_ahead_of_the_reader_and_stop_with_it():
    started = []
    results = Workers(2).map(list.append, started, range(1000))
    next(results)
    results.close()
    assert 1 <= len(started) <= 7


def test_a_thread_sees_the_encoding_and_passes_its_error_on():
    def task(_, item):
        raise InputError(f"{item} in {legacy_encoding.get()}")

    token = legacy_encoding.set("cp1250")
    with pytest.raises(InputError, match="0 in cp1250"):
        Workers(2).sum(task, None, range(9))
    legacy_encoding.reset(token)


def test_batches_keep_the_order_and_close_at_the_limit():
    assert batches([1, 2, 9, 4, 1, 1], float, 3) == [[1, 2], [9], [4], [1, 1]]
    assert batches([], float, 3) == []


def test_tapered_batches_keep_the_order_and_end_short():
    runs = batches(range(120), lambda _: 1, 24, tapered=True)
    assert [item for run in runs for item in run] == list(range(120))
    assert [len(run) for run in runs] == [24, 24, 24, 16, 11, 7, 5, 4, 4, 1]
    assert batches([], float, 3, tapered=True) == []
