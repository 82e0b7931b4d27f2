import pytest

import splitway
from splitway.algorithms.planning.planner import configured_plan
from splitway.simulator.workload import scenario_flows, traffic_notes
from tests.simulator.scenarios import scenario_of

SQUARE = {
    "network": {"capacity": 50, "links": [list(ends) for ends in ("sx", "xt", "sy", "yt")]},
    "edges": ["s", "t"],
    "demands": [["s", "t", 40], ["t", "s", 5]],
}
BY_X = {"path": list("sxt")}
BY_Y = {"path": list("syt")}
SHORT = {"duration": 2, "warmup": 0.2}


@pytest.mark.parametrize(
    "rules",
    [
        [BY_X | {"dscp": 34, "fraction": "30%"}],
        [BY_X | {"dst_port": 443, "fraction": "80%"}],
        [BY_X | {"dst": "10.0.3.64/28", "src_port": "53-54", "fraction": "70%"}],
        [BY_X | {"src": "10.0.1.0/25", "fraction": "10%"}],
        [BY_X | {"protocol": 47, "fraction": "60%"}],
        [BY_X | {"dscp": 8, "fraction": "20%"}, BY_Y | {"dscp": 16, "fraction": "70%"}],
        [BY_X | {"src": "10.0.1.0/26"}, BY_Y | {"dscp": 16, "fraction": "70%"}],
        [BY_Y | {"dscp": 16, "fraction": "70%"}, BY_X | {"src": "10.0.1.0/26"}],
    ],
)
def test_the_links_carry_what_the_plan_expects_of_the_rules(rules):
    scenario = scenario_of(SQUARE, policy={"rules": rules}, traffic=SHORT)
    result = splitway.simulate(scenario)
    assert (result.drops, traffic_notes(scenario)) == ({}, [])
    assert result.loads == pytest.approx(configured_plan(scenario).loads, abs=1.2)


def test_a_few_long_flows_are_divided_as_evenly_as_they_can_be():
    rules = [BY_X | {"dscp": 34, "fraction": "25%"}]
    traffic = SHORT | {"long_flows": 45, "kind": "tcp"}
    flows = scenario_flows(scenario_of(SQUARE, policy={"rules": rules}, traffic=traffic), seed=3)
    dscps = [flow.dscp for flow in flows if flow.sender.node == "s"]
    assert (len(dscps), dscps.count(34)) == (40, pytest.approx(10, abs=1))


def test_another_policy_gets_the_same_flows():
    scenario = scenario_of(SQUARE, policy={"rules": [BY_X | {"protocol": "tcp", "fraction": 0.5}]})
    own = next(scenario_flows(scenario, seed=0))
    other = next(scenario_flows(splitway.under_policy(scenario, "ecmp"), seed=0))
    assert (own.tuples == other.tuples).all()
    assert set(own.tuples[:, 2]) == {6, 17}


@pytest.mark.parametrize(
    ("match", "share"), [({"protocol": "udp"}, "100%"), ({"dst": "192.0.2.0/24"}, "0%")]
)
def test_a_fraction_that_no_flows_can_give_is_noted(match, share):
    scenario = scenario_of(SQUARE, policy={"rules": [BY_X | match | {"fraction": "40%"}]})
    note = f"rule 1 has a fraction of 40%, but will match {share} of the flows from s to t"
    assert traffic_notes(scenario) == [note]
