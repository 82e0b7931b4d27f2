import pytest

from splitway.controller.factory import with_plan
from splitway.controller.rehearsal import rehearse, single_failures
from splitway.controller.routing.label_routing import LabelRouting
from splitway.model.progress import no_progress
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from tests.simulation.scenarios import DETOUR, ECMP, scenario_of
from tests.support import network_of, site_of

PLACEMENT = {"kind": "placement", "flows": "flows.csv", "controller": "d", "memory": 1}
FILES = {"flows.csv": "pattern,ingress,egress,rate\n10.0.3.0/24,a,d,1\n"}


def repairs(policy, seconds=1e9):
    scenario = scenario_of(DETOUR, policy=policy, files=FILES)
    return rehearse(scenario, single_failures(scenario), seconds, no_progress)


@pytest.mark.parametrize(
    "policy",
    [
        ECMP | {"labels": 2},
        {"routing": {"method": "fixed", "sdn": "a"}},
        *({"routing": routing} for routing in ("congestion", "reactive", PLACEMENT)),
    ],
)
def test_every_cable_and_switch_is_rehearsed_and_repaired(policy):
    assert [repair.fault for repair in repairs(policy)] == [None] * 10


def test_a_controller_that_waited_for_a_label_would_be_found_out(monkeypatch):
    monkeypatch.setattr(LabelRouting, "_is_urgent", lambda *_: False)
    faults = {repair.failure: repair.fault for repair in repairs(ECMP | {"labels": 2})}
    assert faults["link a - b"] == "traffic from d to a is not delivered"
    assert faults["link c - e"] is None


def test_check_says_what_it_has_rehearsed(splitway):
    splitway.write("line.yaml", "network: {links: [[a, b], [b, c]]}")
    output = splitway("check", "line.yaml").stdout
    assert "All 5 failures" in output and "without a path: 3, such as" in output
    assert splitway.json("check", "line.yaml", "--time-limit=0")["repairs"] == []


def test_it_counts_the_pairs_that_the_switches_cannot_repair_for():
    def unprotected(**policy):
        site = site_of(network_of("ab", "bc", "cd", "de", "ea"), {("a", "c"): 1})
        scenario = with_plan(Scenario(site, PolicySettings.model_validate(policy)))
        repairs = rehearse(scenario, single_failures(scenario), 600, no_progress)
        return sum(each.pairs_unprotected for each in repairs)

    plain_ip = {"routing": {"method": "fixed", "sdn": "a"}}
    assert 0 == unprotected() < unprotected(**plain_ip) < unprotected(**plain_ip, protection="off")
