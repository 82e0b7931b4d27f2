import pytest

from splitway.algorithms.labels.allocator import LabelAllocator
from splitway.controller.assessment.failure_check import (
    NOTHING_BROKEN,
    FailureCheck,
    single_failures,
)
from splitway.controller.factory import initial_configs, with_plan
from splitway.controller.routing.label_installer import LabelInstaller
from splitway.model.failures import link_failures
from splitway.model.scenario import Scenario
from splitway.model.settings.policy import PolicySettings
from splitway.pipeline.entries import table_entries
from tests.rings import ring
from tests.simulator.scenarios import DETOUR, ECMP, scenario_of
from tests.support import network_of, site_of

PLACEMENT = {"kind": "placement", "flows": "flows.csv", "controller": "d", "memory": 1}
FILES = {"flows.csv": "pattern,ingress,egress,rate\n10.0.3.0/24,a,d,1\n"}


def repairs_of(scenario):
    return list(FailureCheck(scenario).repairs(single_failures(scenario)))


def repairs(policy):
    return repairs_of(scenario_of(DETOUR, policy=policy, files=FILES))


@pytest.mark.parametrize(
    "policy",
    [
        ECMP | {"labels": 2},
        {"routing": {"method": "fixed", "sdn": "a"}},
        *({"routing": routing} for routing in ("congestion", "reactive", PLACEMENT)),
    ],
)
def test_every_cable_and_switch_is_tried_and_repaired(policy):
    assert [repair.fault for repair in repairs(policy)] == [None] * 10


def test_the_entries_that_it_counts_are_those_that_would_be_written():
    scenario = scenario_of(DETOUR, policy={"splitter": "flowlet"})
    written = [table_entries(config) for config in initial_configs(scenario).values()]
    expected = {table: sum(len(tables[table]) for tables in written) for table in written[0]}
    assert FailureCheck(scenario).entries == expected


def test_a_controller_that_waited_for_a_label_would_be_found_out(monkeypatch):
    monkeypatch.setattr(LabelInstaller, "_is_urgent", lambda *_: False)
    faults = {repair.failure: repair.fault for repair in repairs(ECMP | {"labels": 2})}
    assert faults["link a - b"] == "traffic from d to a is not delivered"
    assert faults["link c - e"] is None


@pytest.mark.parametrize(("switches", "expired"), [(63, 0), (64, 2)])
def test_a_ttl_of_64_survives_63_switches(switches, expired):
    scenario = ring(switches, policy=ECMP)
    failures = [link_failures(scenario.site)[0], NOTHING_BROKEN]
    repair, whole = FailureCheck(scenario).repairs(failures)
    assert (repair.failure, repair.longest_path) == ("link n0 - n1", switches)
    assert repair.pairs_expired == repair.pairs_expired_on_detour == expired
    assert (repair.pairs_unprotected, repair.is_repaired) == (expired, not expired)
    assert whole.longest_path == 2


def test_a_detour_that_doubles_back_expires_where_the_repaired_path_does_not():
    scenario = ring(50, far_end=20, policy=ECMP)
    (repair,) = FailureCheck(scenario).repairs([link_failures(scenario.site)[19]])
    assert (repair.pairs_expired_on_detour, repair.pairs_unprotected) == (1, 1)
    assert repair.is_repaired and repair.longest_path == 31


def test_the_path_of_a_rule_is_followed_too(monkeypatch):
    long_way = ["n0", *(f"n{number}" for number in range(63, 0, -1))]
    scenario = ring(64, policy=ECMP | {"rules": [{"dscp": 46, "path": long_way}]})
    (whole,) = FailureCheck(scenario).repairs([NOTHING_BROKEN])
    assert (whole.pairs_expired, whole.expired_pair) == (1, ("n0", "n1"))

    monkeypatch.setattr(LabelAllocator, "release", lambda *_: None)
    faults = {x.failure: x.fault for x in repairs(ECMP | {"rules": [{"path": list("aced")}]})}
    assert faults["link c - e"] == "traffic from a to d is not delivered"


def test_it_counts_the_pairs_that_the_switches_cannot_repair_for():
    def unprotected(**policy):
        site = site_of(network_of("ab", "bc", "cd", "de", "ea"), {("a", "c"): 1})
        scenario = with_plan(Scenario(site, PolicySettings.model_validate(policy)))
        return sum(repair.pairs_unprotected for repair in repairs_of(scenario))

    plain_ip = {"routing": {"method": "fixed", "sdn": "a"}}
    assert 0 == unprotected() < unprotected(**plain_ip) < unprotected(**plain_ip, protection="off")


@pytest.mark.parametrize(
    ("routing", "affected"),
    [
        # In a triangle, each pair has a cable of its own.
        ("reactive", {"link a - b": 2, "link a - d": 2, "link b - d": 2}),
        # Whatever its destination, a switch's traffic takes its own cable to the controller at d.
        (PLACEMENT, {"link a - b": 0, "link a - d": 2, "link b - d": 2}),
    ],
)
def test_a_failure_affects_only_the_pairs_that_cross_it(routing, affected):
    triangle = {"network": {"capacity": 10, "links": [["a", "b"], ["a", "d"], ["b", "d"]]}}
    scenario = scenario_of(triangle, policy={"routing": routing}, files=FILES)
    found = {repair.failure: repair.pairs_affected for repair in repairs_of(scenario)}
    assert {name: found[name] for name in affected} == affected
    assert found["switch a"] == found["switch b"] == 0
