import math
import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from splitway.simulator.completion import Completion

TIMES = st.floats(1e-4, 100)


def summary(finished, ages):
    seconds = np.array([*finished, *ages], float)
    return Completion.of(seconds, 2 * seconds, np.arange(len(seconds)) < len(finished))


@given(st.lists(TIMES, min_size=1), st.lists(st.tuples(TIMES, st.floats(1, 1000))))
def test_a_figure_holds_however_long_the_unfinished_flows_go_on(finished, unfinished):
    found = summary(finished, [age for age, _ in unfinished])
    in_the_end = sorted(finished + [age * factor for age, factor in unfinished])
    truths = {
        "mean": statistics.fmean(in_the_end),
        "median": statistics.median_low(in_the_end),
        "p99": in_the_end[math.ceil(99 * len(in_the_end) / 100) - 1],
    }
    truths |= {f"{name}_slowdown": 2 * truth for name, truth in truths.items()}
    for name, truth in truths.items():
        value, is_lower_bound = found.reading(name)
        if is_lower_bound:
            assert unfinished and value <= truth * (1 + 1e-9)
        else:
            assert value == pytest.approx(truth)


def test_flows_that_are_older_than_a_percentile_cannot_change_it():
    found = summary([1, 2, 3], [5, 6])
    assert (found.median, found.median_at_least) == (3, None)
    assert (found.p99, found.p99_at_least) == (None, 6)
    assert (found.mean, found.mean_at_least) == (None, 3.4)
