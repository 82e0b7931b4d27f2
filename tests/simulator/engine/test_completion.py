import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from softswitch.native.marks import bits_of
from splitway.simulator.engine.completion import Completion
from splitway.simulator.engine.native.connections import BIN_COUNT, BIN_SHIFT, FIRST_BIN

TIMES = st.floats(1e-4, 100)


def histogram(times):
    bins = [(bits_of(time) >> BIN_SHIFT) - FIRST_BIN for time in times]
    return np.bincount(np.array(bins, int), minlength=BIN_COUNT)


@given(st.lists(TIMES, min_size=1), st.lists(st.tuples(TIMES, st.floats(1, 1000))))
def test_a_percentile_holds_however_long_the_unfinished_flows_go_on(finished, unfinished):
    ages = [age for age, _ in unfinished]
    found = Completion.of(histogram(finished), histogram(ages), run_length=100)
    in_the_end = sorted(finished + [age * factor for age, factor in unfinished])
    for percent, time, bound in (
        (50, found.median, found.median_at_least),
        (99, found.p99, found.p99_at_least),
    ):
        truth = in_the_end[math.ceil(percent * len(in_the_end) / 100) - 1]
        if time is None:
            assert unfinished and bound <= truth
        else:
            assert (time, bound) == (pytest.approx(truth, rel=0.004), None)


def test_flows_that_are_older_than_a_percentile_cannot_change_it():
    found = Completion.of(histogram([1, 2, 3]), histogram([5, 6]), run_length=100)
    assert found.median == pytest.approx(3, rel=0.004)
    assert (found.p99, found.p99_at_least) == (None, 6)
