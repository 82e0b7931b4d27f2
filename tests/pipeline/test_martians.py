"""What the controller has the switches of a network with a default route drop, and forward."""

from dataclasses import replace
from ipaddress import IPv4Interface

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether

from splitway.controller.core.wired_state import wired_configs
from splitway.model.wiring import mac_text
from splitway.pipeline.counters import CounterName
from tests.controller.rig import rigged
from tests.pipeline.paths import last_hop
from tests.simulator.scenarios import scenario_of, simulated

UPLINK = {
    "network": {"capacity": 10, "links": [["a", "b"], ["b", "c"]]},
    "demands": [["a", "c", 2], ["c", "a", 2]],
    "prefixes": {"c": ["0.0.0.0/0", "198.51.100.0/24"]},
}


def fate(rig, dst):
    """The host that a datagram from h1 reaches, or the switch that drops it and its reason."""

    def drops():
        readings = rig.run(rig.fabric.read(CounterName.DROPS))
        return {
            (node, reason, count.packets)
            for node, reading in readings.items()
            for reason, count in reading[CounterName.DROPS].items()
        }

    sender = rig.hosts["a"]
    before = drops()
    frame = Ether(src=mac_text(sender.mac), dst=mac_text(sender.gateway_mac))
    frame /= IP(src=str(sender.address.ip), dst=dst) / UDP()
    arrival = last_hop(rig, sender, bytes(frame))
    if arrival:
        receiver, _ = arrival
        return receiver.name
    ((node, reason, _),) = drops() - before
    return node, reason


@pytest.mark.parametrize(
    "policy", [{}, {"icmp": "off"}, {"routing": {"method": "fixed", "sdn": "50%"}}]
)
def test_a_default_route_carries_only_unicast(policy):
    expected = {
        "203.0.113.255": "h3",
        "198.51.100.255": "h3",
        "10.0.2.7": "h2",
        "10.0.1.255": ("a", "broadcast"),
        "10.0.2.255": ("b", "broadcast"),
        "10.0.3.0": ("c", "broadcast"),
        "255.255.255.255": ("a", "broadcast"),
        "224.0.0.251": ("a", "multicast"),
        "127.0.0.1": ("a", "martian"),
    }
    with rigged(scenario_of(UPLINK).site, supervised=True, **policy) as rig:
        assert {dst: fate(rig, dst) for dst in expected} == expected


@pytest.mark.parametrize(
    ("address", "broadcasts"),
    [("10.9.0.1/30", {"10.9.0.0", "10.9.0.3"}), ("10.9.0.1/31", set()), ("10.9.0.1/32", set())],
)
def test_only_a_subnet_of_four_addresses_or_more_has_broadcasts(address, broadcasts):
    site = scenario_of(UPLINK).site
    host = replace(site.wiring.hosts[0], address=IPv4Interface(address))
    configs = wired_configs(replace(site, wiring=replace(site.wiring, hosts=(host,))))
    assert set(map(str, configs["a"].broadcast_addresses)) == broadcasts


@pytest.mark.parametrize("kind", ["udp", "tcp"])
def test_no_simulated_flow_is_dropped_for_its_addresses(kind):
    result = simulated(UPLINK, traffic={"kind": kind, "flow_size": 2000, "duration": 4})
    assert min(result.loads) > 0.1
    assert not any(result.drops.values())
