"""A hybrid plan's SDN nodes split anew when a link fails or demand moves."""

import pytest

from tests.simulator.scenarios import load_on, said, simulated

# Only a is an SDN node. It has three ways to d, and OSPF knows of the shortest alone.
THREE_WAYS = {
    "network": {"capacity": 10, "links": [list(ends) for ends in ("ad", "ab", "bd", "ac", "cd")]},
    "demands": [["a", "d", 9]],
    "traffic": {"duration": 8, "warmup": 5},
}


def hybrid(resplit, *events):
    routing = {"method": "fixed", "sdn": "a", "resplit": resplit}
    return simulated(THREE_WAYS, policy={"routing": routing}, events=list(events))


def test_when_a_link_fails_the_sdn_node_splits_over_all_the_ways_that_are_left():
    cut = {"at": 1, "link": ["a", "b"], "state": "down"}
    assert hybrid("on", cut).measured_mlu == pytest.approx(0.45, rel=0.08)
    assert hybrid("off", cut).measured_mlu == pytest.approx(0.9, rel=0.08)


def test_when_the_link_returns_so_does_the_plan():
    events = ({"at": at, "link": ["a", "b"], "state": s} for at, s in ((1, "down"), (2, "up")))
    assert hybrid("on", *events).measured_mlu == pytest.approx(0.3, rel=0.1)


def test_when_demand_moves_it_is_measured_and_the_splits_follow():
    shift = {"at": 1, "demands": [["a", "d", 9], ["b", "d", 5]]}
    result = hybrid("on", shift)
    assert result.measured_mlu == pytest.approx(0.5, rel=0.1) and load_on(result, "ab") < 0.5
    assert hybrid("off", shift).measured_mlu == pytest.approx(0.8, rel=0.08)
    assert said(result, "new splits")


def test_the_planned_traffic_changes_nothing():
    calm = THREE_WAYS | {
        "network": THREE_WAYS["network"] | {"capacity": 100},
        "demands": [["a", "d", 90]],
    }
    assert not said(simulated(calm, policy={"routing": {"method": "fixed", "sdn": "a"}}), "splits")
