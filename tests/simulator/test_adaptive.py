"""Adaptive routing, on traffic whose demands shift."""

import pytest

from benchmarks.shifting import Case, run_case


@pytest.mark.parametrize(
    "size",
    [
        {"network": "topo/diamond.yaml", "packets": 20_000},
        pytest.param({"network": "sndlib/polska", "packets": 60_000}, marks=pytest.mark.slow),
    ],
)
def test_demands_that_shift_and_are_not_given_are_held_within_10_percent_of_the_optimum(size):
    outcome = run_case(Case(load=0.9, long_flows=0, periods=2, seconds=4, **size))
    for measured, optimum in zip(outcome.measured, outcome.optimum, strict=True):
        assert measured < 1.1 * optimum
    assert min(outcome.optimum) < 0.9 / 1.3
