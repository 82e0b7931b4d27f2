"""How the hosts behind interfaces are attached."""

from dataclasses import replace

import pytest

from splitway.errors import InputError
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.multihoming import entrances
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.network import build_network

SCENARIO = {
    "network": {"capacity": 10, "links": [["a", "b"], ["b", "c"]]},
    "interfaces": [
        {"at": "a", "port": 9, "addresses": "192.168.1.1/24"},
        {"at": "b", "port": 9, "addresses": "100.64.0.1/30"},
        {"at": "c", "port": 9, "addresses": "100.64.1.1/29"},
    ],
    "hosts": {"x": {"at": "a", "port": 9}, "y": {"at": "a", "port": 9}},
}


def with_routes(*prefixes, **keys):
    vias = ("100.64.0.2", "100.64.1.2", "100.64.1.3")
    routes = [{"prefix": prefix, "via": via} for prefix, via in zip(prefixes, vias, strict=False)]
    return load_scenario(SCENARIO | {"routes": routes} | keys).site


@pytest.mark.parametrize(
    ("prefixes", "groups"),
    [
        (("1.0.0.0/8", "1.0.0.0/8", "2.0.0.0/8"), [["via1", "via2"]]),
        (("1.0.0.0/9", "2.0.0.0/8", "1.128.0.0/9"), []),
        (("1.2.0.0/16", "3.0.0.0/8", "1.0.0.0/8"), [["via1", "via3"]]),
        (("1.0.0.0/8", "default", "2.0.0.0/8"), [["via1", "via2", "via3"]]),
    ],
)
def test_next_hops_whose_prefixes_overlap_lead_to_one_network(prefixes, groups):
    wiring = with_routes(*prefixes).wiring
    assert [
        [wiring.hosts[number].name for number in group] for group in entrances(wiring)
    ] == groups


def test_demands_for_a_customer_go_to_its_nearest_entrance():
    demands = [["a", "b", 1], ["a", "c", 2], ["b", "c", 4], ["c", "a", 8]]
    site = with_routes("1.0.0.0/8", "1.0.0.0/8", demands=demands)
    assert site.demands == {("a", "b"): 3, ("c", "a"): 8}
    assert [note[:17] for note in site.assumptions] == ["left out 1 demand", "moved 1 demand to"]
    site = with_routes("1.0.0.0/8", "1.0.0.0/8", "2.0.0.0/8", demands=demands)
    assert len(site.demands) == 4
    assert site.assumptions[0].startswith("demands for c are planned as given")


def test_a_shared_port_is_refused_with_a_hosts_capacity_or_under_linux_hosts():
    scenario = load_scenario(SCENARIO)
    wiring = scenario.site.wiring
    first, *others = wiring.hosts
    limited = replace(wiring, hosts=(replace(first, capacity=5), *others))
    for refused, cause in ((limited, "a capacity"), (wiring.with_linux_hosts(), "under a program")):
        with pytest.raises(InputError, match=f"host x: it shares port 9 of a, and .*{cause}"):
            Hosts(build_network(replace(scenario.site, wiring=refused)), scenario.traffic)
