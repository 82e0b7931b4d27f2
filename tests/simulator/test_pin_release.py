"""The release of pinned flows, under traffic that overloads a link or a hop."""

import re

import pytest

from tests.simulator.scenarios import DETOUR, load_on, said, simulated, slow_cases

ADAPTIVE = {"routing": {"kind": "adaptive", "interval": 1}}
DIAMOND = {
    "network": {"capacity": 4, "links": [list(ends) for ends in ("ab", "bd", "ac", "cd")]},
    "edges": ["a", "d"],
}


def run(policy, flows=60, network=DETOUR, rate=4.8, warmup=5, duration=9, seed=0):
    traffic = {"duration": duration, "warmup": warmup, "long_flows": flows, "segment": 700}
    return simulated(network, demands=[["a", "d", rate]], policy=policy, traffic=traffic, seed=seed)


@pytest.mark.parametrize(
    "policy",
    [
        ADAPTIVE,
        ADAPTIVE | {"splitter": "masks"},
        ADAPTIVE | {"splitter": "fast_switching"},
        {"routing": "congestion"},
    ],
)
def test_just_enough_flows_leave_an_overloaded_link(policy):
    result = run(policy)
    assert (result.drops, result.delivery.reordered) == ({}, 0)
    assert 0.75 < result.measured_mlu < 0.95


def test_the_log_tells_measured_figures_from_the_planned_one():
    result = run(ADAPTIVE)
    log = "\n".join(entry.message for entry in result.log)
    (planned,) = re.findall(r"more than was planned \(([\d.]+)%\)", log)
    measured = [float(figure) for figure in re.findall(r"(?<![(\d.])([\d.]+)%", log)]
    assert float(planned) == pytest.approx(100 * 4.8 / (2 * 4), abs=2)
    assert min(measured) == pytest.approx(100 * result.measured_mlu, abs=5)
    assert said(result, "after pins were released")


def test_a_released_flow_moves_once_so_reordering_is_at_most_what_was_queued():
    result = run(ADAPTIVE, warmup=0)
    assert 0 < result.pin_events["released"] < 45
    assert 0 < result.delivery.reordered < 256 / 2


def test_turned_off_it_leaves_the_pins_alone():
    result = run(ADAPTIVE | {"release": "off"})
    assert load_on(result, "ac") == 0 and result.drops["queue_full"] > 0


def test_a_flow_that_would_take_the_overload_along_stays():
    result = run({"routing": "congestion"}, flows=1, warmup=0)
    assert "released" not in result.pin_events


@pytest.mark.parametrize(
    "options",
    [{"seed": 2, "warmup": 2, "duration": 3}, *slow_cases({"seed": 1}, {"seed": 2}, {"seed": 3})],
)
def test_balanced_holds_its_shares_with_flows_that_never_pause(options):
    held, released = (
        run({"balancer": "balanced", "release": release}, 20, DIAMOND, 7, **options)
        for release in ("off", "on")
    )
    assert (released.drops, released.deviation) == ({}, pytest.approx(0, abs=0.02))
    assert held.deviation > 0.09
