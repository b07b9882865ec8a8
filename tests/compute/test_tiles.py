import threading

import dask
import pytest

from dpdd.compute.tiles import one_ahead


@pytest.fixture(autouse=True)
def two_workers():
    with dask.config.set(num_workers=2):
        yield


@pytest.mark.parametrize("count", range(4))
def test_one_ahead_keeps_the_order(count):
    assert list(one_ahead(str, range(count))) == list(map(str, range(count)))


def test_the_next_item_is_made_while_this_one_is_in_use():
    begun = [threading.Event() for _ in range(3)]
    made = one_ahead(lambda number: begun[number].set(), range(3))
    next(made)
    assert begun[1].wait(10)
    made.close()
    assert not begun[2].is_set()


@pytest.mark.parametrize("failing", [0, 1])
def test_nothing_is_begun_after_a_failure(failing):
    begun = []

    def make(number):
        begun.append(number)
        if number == failing:
            raise ValueError

    with pytest.raises(ValueError):
        list(one_ahead(make, range(3)))
    assert begun[-1] == failing


def test_the_first_item_is_made_where_an_interrupt_reaches_it():
    assert list(one_ahead(lambda _: threading.current_thread(), [0])) == [threading.current_thread()]
