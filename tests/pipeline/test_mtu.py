"""A packet that is too large for a link or for a host's port, in a whole network."""

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import Ether

import splitway
from splitway.model.wiring import mac_text
from tests.controller.rig import rigged
from tests.pipeline.paths import last_hop
from tests.simulator.scenarios import scenario_of, simulated

PAIR = {"network": {"capacity": 10, "links": [["a", "b"]]}, "demands": [["a", "b", 1]]}
LABELLED = {"routing": {"method": "optimal"}}
PLAIN = {"routing": {"method": "fixed", "sdn": "50%"}}

ONE_SWITCH = """{
  "hosts": {"h1": {"ip": "10.0.1.1/24", "mac": "08:00:00:00:01:11"},
            "h2": {"ip": "10.0.2.2/24", "mac": "08:00:00:00:02:22"},
            "h3": {"ip": "10.0.3.3/24", "mac": "08:00:00:00:03:33"}},
  "switches": {"s1": {}, "s2": {}},
  "links": [["h1", "s1-p1"], ["h2", "s1-p2"], ["h3", "s2-p1"], ["s1-p3", "s2-p2"]]
}"""


def outcome(scenario, size, policy):
    """Send from the first host to the second. Return "delivered", or the MTU that ICMP names."""
    sender, receiver, *_ = scenario.site.wiring.hosts
    packet = IP(src=str(sender.address.ip), dst=str(receiver.address.ip), flags="DF") / UDP()
    frame = Ether(src=mac_text(sender.mac), dst=mac_text(sender.gateway_mac)) / packet
    with rigged(scenario.site, supervised=True, **policy) as rig:
        host, arrival = last_hop(rig, sender, bytes(frame / bytes(size - 28)))
    if host == receiver:
        return "delivered"
    assert host == sender
    error = Ether(arrival)[ICMP]
    assert (error.type, error.code) == (3, 4)
    return error.nexthopmtu


@pytest.mark.parametrize("policy", [LABELLED, PLAIN])
@pytest.mark.parametrize(
    ("mtus", "size", "expected"),
    [
        ({}, 1500, "delivered"),
        ({}, 1501, 1500),
        ({"mtu": 9000, "host_mtu": 1500}, 4000, 1500),
        ({"mtu": 9000}, 8996, "delivered"),
        ({"mtu": 9000}, 8997, 8996),
        ({"host_mtu": 4000}, 4000, "delivered"),
    ],
)
def test_a_packet_arrives_or_its_sender_learns_what_would(mtus, size, expected, policy):
    assert outcome(scenario_of(PAIR, mtus), size, policy) == expected


@pytest.mark.parametrize(("policy", "room"), [(LABELLED, 1500), (PLAIN, 1504)])
def test_links_whose_mtu_is_not_given_take_only_a_hosts_packet_and_its_label(policy, room):
    assert outcome(scenario_of(PAIR), 4000, policy) == room


def test_a_host_on_the_same_switch_learns_it_too(tmp_path):
    path = tmp_path / "topology.json"
    path.write_text(ONE_SWITCH)
    assert outcome(splitway.load_scenario(path), 4000, PLAIN) == 1500


@pytest.mark.parametrize("kind", ["udp", "tcp"])
def test_hosts_that_send_jumbo_segments_can_receive_them(kind):
    traffic = {"kind": kind, "segment": 8000, "flow_size": 40_000, "duration": 2, "warmup": 0}
    result = simulated(PAIR, traffic=traffic)
    assert max(result.loads) > 0.1
    assert "too_big" not in {reason for reason, count in result.drops.items() if count}
