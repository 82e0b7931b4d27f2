"""Steady flows that are pinned to the path through b, after the plan has moved to the other."""

import contextlib
from collections import Counter
from dataclasses import replace

import pytest

from tests.controller.rig import rigged
from tests.support import network_of, site_of

FLOWS = 40
ROUND = 0.25  # seconds, in which each flow sends one frame of 100 bytes
RATE = FLOWS * 100 * 8e-6 / ROUND


@contextlib.contextmanager
def pinned_to_b(utilisation, **release):
    """A rig whose link from a to b the flows fill so far. The other path has ample room."""
    network = network_of(("a", "b", RATE / utilisation), "bd", "ac", "cd")
    with rigged(site_of(network, edges="ad"), pinning=60, release=release) as rig:
        plan = rig.scenario.plan
        rig.move_to(replace(plan, splits={"d": {"a": {0: 1.0}}}))
        rig.advance(0)
        assert flows_through_b(rig, rounds=1) == [FLOWS]
        rig.move_to(replace(plan, splits={"d": {"a": {4: 1.0}}}))
        yield rig


def flows_through_b(rig, rounds):
    counts = []
    for _ in range(rounds):
        paths = Counter(rig.walk("a", "d", flow)[0] for flow in range(FLOWS))
        assert set(paths) <= {"abd", "acd"}
        counts.append(paths["abd"])
        rig.advance(ROUND)
    return counts


def test_just_enough_flows_are_released_and_then_no_slice_is_counted():
    with pinned_to_b(utilisation=1.25, target=0.75) as rig:
        *_, left = flows_through_b(rig, rounds=12)
        assert 1.25 * left / FLOWS == pytest.approx(0.75, abs=0.05)
        assert rig.fabric.configs["a"].pin_slices == {}
        assert sum("offered 125.0%" in line for line in rig.log) == 1


def test_no_flow_is_released_until_the_overload_has_lasted():
    with pinned_to_b(utilisation=1.25, after=2) as rig:
        assert flows_through_b(rig, rounds=8) == [FLOWS] * 8
        assert flows_through_b(rig, rounds=3)[-1] < FLOWS


def test_a_link_that_is_above_the_target_but_not_overloaded_keeps_its_flows():
    with pinned_to_b(utilisation=0.95, target=0.75) as rig:
        assert flows_through_b(rig, rounds=8) == [FLOWS] * 8
