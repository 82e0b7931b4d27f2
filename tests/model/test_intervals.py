import statistics

import pytest

from splitway.model.intervals import confidence_95


@pytest.mark.parametrize(("count", "t"), [(2, 12.706), (12, 2.201), (20, 2.093), (121, 1.980)])
def test_the_margin_has_students_factor(count, t):
    error = statistics.stdev(range(count)) / count**0.5
    assert confidence_95(range(count)) / error == pytest.approx(t, abs=6e-4)
