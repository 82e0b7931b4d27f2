"""Subnets and routes in virtual time, under the real controller."""

import pytest

from splitway.formats.scenarios.reading import load_scenario
from splitway.simulator.run import simulate

NEAR = "100.64.0.2"
FAR = "100.64.1.2"
NETWORK = {
    "network": {
        "capacity": 10,
        "delay": "1 ms",
        "links": list(map(list, ["ab", "ac", "bc", "cd"])),
    },
    "interfaces": [
        {"at": "a", "port": 10, "addresses": "192.168.10.1/24"},
        {"at": "b", "port": 10, "addresses": "100.64.0.1/30"},
        {"at": "d", "port": 0, "addresses": "100.64.1.1/30"},
    ],
    "routes": [{"prefix": "198.51.100.0/24", "via": [NEAR, FAR]}],
    "demands": [["a", "b", 1], ["b", "a", 1]],
    "traffic": {"duration": 3, "warmup": 0, "long_flows": 8},
}


def run(changes=None, **keys):
    result = simulate(load_scenario(NETWORK | keys, changes=changes))
    packets = result.packets
    assert packets.sent == packets.received + sum(packets.dropped.values()) + packets.in_flight
    assert packets.received > 100
    return result


@pytest.mark.parametrize("kind", ["udp", pytest.param("tcp", marks=pytest.mark.slow)])
def test_the_hosts_of_a_lan_are_resolved_and_lose_no_packet(kind):
    hosts = {name: {"at": "a", "port": 10} for name in ("x", "y", "z")}
    hosts["z"]["mac"] = "08:00:00:00:aa:01"
    demands = [["x", "y", 1], ["a", "b", 1], ["d", "a", 1]]
    result = run({"traffic.kind": kind, "traffic.duration": 1}, hosts=hosts, demands=demands)
    assert result.packets.dropped == {}


@pytest.mark.parametrize("fault", [{"host": NEAR}, {"switch": "b"}], ids=["next hop", "edge"])
def test_a_customers_prefix_fails_over_to_its_other_edge(fault):
    result = run(events=[{"at": 1, "state": "down", **fault}])
    (event,) = result.events
    assert event.lost_packets
    assert event.outage < 1.5
    assert not event.is_ongoing


@pytest.mark.slow
def test_a_customer_whose_only_next_hop_stops_stays_cut_off():
    routes = [{"prefix": "198.51.100.0/24", "via": NEAR}]
    result = run(routes=routes, events=[{"at": 1, "host": "via1", "state": "down"}])
    assert result.events[0].is_ongoing
    assert result.packets.dropped["host_down"]


def test_packets_that_wait_for_arp_are_lost_with_the_controller():
    events = [{"at": 0, "host": "lan1", "state": "down"}, {"at": 0.5, "controller": "down"}]
    demands = [["b", "a", 1], ["b", "x", 1]]
    result = run(events=events, demands=demands, hosts={"x": "c"})
    assert result.packets.dropped["no_controller"]


def test_the_controllers_host_unreachable_counts_as_a_packet_sent():
    events = [{"at": 0, "host": "lan1", "state": "down"}]
    demands = [["b", "a", 1], ["b", "x", 1]]
    changes = {"traffic.kind": "tcp", "traffic.duration": 4, "mtu": 1400}  # so that ICMP is on
    result = run(changes, events=events, demands=demands, hosts={"x": "c"})
    assert result.packets.dropped["controller_host_unreachable"]


def test_a_subnet_at_two_edges_is_one_lan():
    interfaces = [
        {"at": "a", "port": 10, "addresses": "192.168.10.1/24"},
        {"at": "b", "port": 10, "addresses": "100.64.0.1/24"},
        {"at": "d", "port": 10, "addresses": "100.64.0.254/24"},
    ]
    hosts = {"far": {"at": "d", "port": 10}}
    result = run(interfaces=interfaces, hosts=hosts, routes=[], demands=[["a", "far", 1]])
    assert result.packets.dropped == {}
