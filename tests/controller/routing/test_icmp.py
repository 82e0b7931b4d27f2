"""What the hosts hear from the switches, under every kind of routing."""

from dataclasses import replace

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import Ether

from splitway.controller.routing import icmp
from splitway.model.forwarding import ANYWHERE
from splitway.model.policy_flows import Pattern, PolicyFlow
from splitway.model.wiring import mac_text
from tests.controller.rig import ETHERTYPE, IPV4, rigged
from tests.support import network_of, site_of

# A ring, whose short way from a to e is by b, c and d. The nearest edge of d is not the sender's.
NETWORK = network_of(*["ab", "bc", "cd", "de", "ef", "fg", "gh", "hi", "ia"])
SITE = site_of(NETWORK, {("a", "e"): 1}, edges="ae")
A_TO_B = 0
B_TO_A = 1
POLICIES = {
    "labels": {"routing": {"method": "ecmp"}},
    "punts": {"routing": {"method": "ecmp"}, "miss": "controller"},
    "hop by hop": {"routing": {"method": "fixed", "sdn": "c", "resplit": "off"}},
    "reactive": {"routing": "reactive"},
    "placement": {"routing": {"kind": "placement", "flows": "-", "controller": "e", "memory": 2}},
}


@pytest.fixture(autouse=True)
def small_vicinities(monkeypatch):
    """So that most pings go toward the root."""
    monkeypatch.setattr(icmp, "VICINITY", 3)


def frame_from(host, payload, **fields):
    header = IP(src=str(host.address.ip), flags="DF", **fields)
    return bytes(Ether(src=mac_text(host.mac), dst=mac_text(host.gateway_mac)) / header / payload)


def answerer(rig, payload, source="a", **fields):
    """Send a packet from a host, and return the node that answers, with the ICMP message."""
    host = rig.hosts[source]
    heard = []
    rig.network.attach(host, heard.append)
    rig.network.switches[source].receive(host.port, frame_from(host, payload, **fields))
    rig.advance(0.03)
    answers = [Ether(frame) for frame in heard if frame[ETHERTYPE] == IPV4]
    if not answers:
        return None, None
    (answer,) = answers
    assert answer.dst == mac_text(host.mac)
    nodes = {str(config.icmp.address): node for node, config in rig.fabric.configs.items()}
    return nodes[answer[IP].src], answer[ICMP]


def pinged(rig):
    """The switches that answer a's host."""
    addresses = (str(config.icmp.address) for config in rig.fabric.configs.values())
    return "".join(answerer(rig, ICMP(), dst=address)[0] or "" for address in addresses)


def traceroute(rig):
    """The switches from a's host to e's."""
    dst = str(rig.hosts["e"].address.ip)
    return "".join(answerer(rig, UDP(), dst=dst, ttl=ttl)[0] or "" for ttl in range(1, 8))


def fail(rig, *links):
    rig.cut(*links)
    rig.advance(5)
    assert rig.fabric.excluded_links >= set(links)


@pytest.mark.parametrize(
    "policy",
    [
        name if name in ("labels", "reactive") else pytest.param(name, marks=pytest.mark.slow)
        for name in POLICIES
    ],
)
def test_every_switch_answers_before_and_after_a_cut(policy):
    to_e = Pattern(int(SITE.wiring.hosts[1].address.network[0]), 24)
    site = replace(SITE, flows=(PolicyFlow("", to_e, "a", {"e": 1}, 1),))
    with rigged(site, supervised=True, **POLICIES[policy]) as rig:
        assert pinged(rig) == "abcdefghi"
        assert traceroute(rig) == "abcde"
        fail(rig, A_TO_B, B_TO_A)
        assert pinged(rig) == "abcdefghi"
        assert traceroute(rig) == "aihgfe"


def test_a_link_that_works_one_way_brings_no_message_back_over_it():
    with rigged(SITE, supervised=True, **POLICIES["labels"]) as rig:
        fail(rig, B_TO_A)
        assert A_TO_B not in rig.fabric.excluded_links
        assert traceroute(rig) == "abcde"


@pytest.mark.parametrize("policy", ["labels", "punts"])
def test_a_ping_to_a_switch_that_is_cut_off_ends_without_a_loop(policy):
    with rigged(SITE, supervised=True, **POLICIES[policy]) as rig:
        fail(rig, *(n for n, link in enumerate(NETWORK.links) if "g" in (link.src, link.dst)))
        assert pinged(rig) == "abcdefhi"


@pytest.mark.parametrize("narrow", [0, 2, 4, 6])
def test_the_first_packet_of_a_punted_flow_learns_the_mtu(narrow):
    with rigged(SITE, supervised=True, **POLICIES["reactive"]) as rig:
        rig.fabric.link_mtus[narrow] = 1000
        rig.run(rig.controller.agents[1].run_round())
        node, message = answerer(rig, UDP() / bytes(1200), dst=str(rig.hosts["e"].address.ip))
        assert (node, message.nexthopmtu) == (NETWORK.links[narrow].src, 1000)


def test_a_core_switch_holds_no_hosts_prefix():
    with rigged(SITE, supervised=True, **POLICIES["labels"]) as rig:
        for node in "bcdfghi":
            config = rig.fabric.configs[node]
            assert config.routes.keys() == {ANYWHERE}
            assert all(str(prefix).startswith("172.31.") for prefix in config.switch_routes)


@pytest.mark.slow
def test_every_switch_of_a_ring_that_is_nearly_too_long_answers(monkeypatch):
    """By way of the root, or back by way of the other edge, some pings would outlast their TTL."""
    monkeypatch.undo()
    nodes = [f"n{number}" for number in range(100)]
    ring = network_of(*zip(nodes, [*nodes[1:], nodes[0]], strict=True))
    site = site_of(ring, edges=["n20", "n70"])
    with rigged(site, supervised=True, **POLICIES["labels"]) as rig:
        addresses = {str(config.icmp.address) for config in rig.fabric.configs.values()}
        for node, host in rig.hosts.items():
            heard = []
            rig.network.attach(host, heard.append)
            for address in addresses:
                rig.network.switches[node].receive(host.port, frame_from(host, ICMP(), dst=address))
            rig.advance(0.3)
            replies = [Ether(frame) for frame in heard if frame[ETHERTYPE] == IPV4]
            assert {reply[IP].src for reply in replies if reply[ICMP].type == 0} == addresses
