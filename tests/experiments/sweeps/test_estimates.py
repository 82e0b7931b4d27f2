import pytest

from splitway.experiments.sweeps.estimates import Estimate, Reading

EXACT = [Reading(1), Reading(3)]
BOUNDED = [Reading(4), Reading(6, is_lower_bound=True)]


def test_one_seeds_bound_makes_the_mean_a_bound():
    assert Estimate.of(EXACT).as_json() == {"mean": 2, "ci95": pytest.approx(12.706)}
    assert Estimate.of(BOUNDED).as_json()["at_least"] == 5
    assert Estimate.of(BOUNDED).text(1) == "≥ 5 ± 13"


def test_a_change_is_bounded_on_the_side_that_is_known():
    assert Estimate.of_change(EXACT, BOUNDED).text(1, "+") == "≥ +3.000 ± 0.000"
    assert Estimate.of_change(BOUNDED, EXACT).as_json() == {"mean": None, "ci95": 0, "at_most": -3}
    assert Estimate.of_change(BOUNDED, BOUNDED) is None
