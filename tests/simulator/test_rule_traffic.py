"""Plans make way for the traffic on rules' paths."""

import pytest

from splitway.algorithms.planning.planner import configured_plan, make_plan
from splitway.algorithms.planning.rule_traffic import expected_workload
from tests.simulator.scenarios import scenario_of, simulated

SHARED = {
    "network": {"capacity": 5, "links": [list(x) for x in ("ab", "bd", "ac", "cd", "xb", "xc")]},
    "edges": ["a", "x", "d"],
    "demands": [["a", "d", 4], ["x", "d", 4]],
    "traffic": {"duration": 6, "warmup": 3},
}
ABD = tuple("abd")
ACD = tuple("acd")
PATH = {"protocol": "udp", "path": ABD}
PLANES = {"planes": [{"path": ABD, "share": 7}, {"path": ACD}]}
HALVES = [{"path": ABD, "tuple": {"L": 1, "VL": 1, "VH": 32, "bits": [1]}}, {"path": ACD}]


@pytest.mark.parametrize("routing", ["plan", {"kind": "adaptive", "interval": 1}])
@pytest.mark.parametrize("rule", [PATH, PLANES])
def test_the_rest_of_the_traffic_makes_way_for_a_rule(routing, rule):
    result = simulated(SHARED, policy={"routing": routing, "rules": [rule]})
    assert (result.drops, result.measured_mlu) == ({}, pytest.approx(0.8, abs=0.06))


@pytest.mark.parametrize(
    ("rules", "on_paths"),
    [
        ([PATH], {ABD: 4}),
        ([PATH | {"protocol": "tcp"}], {ABD: 0}),
        ([PATH | {"protocol": "tcp", "fraction": "25%"}], {ABD: 1}),
        ([PATH | {"dst": "10.0.3.0/26"}, {"path": ACD}], {ABD: 1, ACD: 3}),
        ([{"src": "10.0.1.0/25", "action": "drop"}, PATH], {ABD: 2}),
        ([PLANES], {ABD: 3.5, ACD: 0.5}),
        ([{"planes": HALVES}], {ABD: 2, ACD: 2}),
    ],
)
def test_a_rule_takes_what_it_would_match(rules, on_paths):
    workload = expected_workload(scenario_of(SHARED, policy={"rules": rules}))
    assert workload.on_paths == pytest.approx(on_paths, abs=0.04)
    assert sum(workload.demands.values()) + sum(workload.on_paths.values()) == pytest.approx(8)


def test_the_traffic_of_a_rule_with_a_dead_link_is_planned_with_the_rest():
    scenario = scenario_of(SHARED, policy={"rules": [PATH]})
    assert expected_workload(scenario, dead={2}) == (scenario.site.demands, {})
    assert configured_plan(scenario).mlu == pytest.approx(0.8)


def test_both_linear_programs_count_fixed_loads_alike(monkeypatch):
    site = scenario_of(network="sndlib/polska").site
    fixed = [link.capacity * (n % 5) / 10 for n, link in enumerate(site.network.links)]
    plain = make_plan(site.network, site.demands, fixed_loads=fixed)
    monkeypatch.setattr("splitway.algorithms.planning.planner._SMALL_PROGRAM", 0)
    by_columns = make_plan(site.network, site.demands, fixed_loads=fixed)
    assert (by_columns.mlu, by_columns.lower_bound) == pytest.approx([plain.mlu] * 2, rel=1e-4)
    assert plain.mlu > 1.2 * make_plan(site.network, site.demands).mlu
