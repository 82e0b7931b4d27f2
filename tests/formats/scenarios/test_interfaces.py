"""A scenario's `interfaces` and `routes`, and the hosts on their subnets."""

from ipaddress import IPv4Address, IPv4Network

import pytest

from splitway import make_plan
from splitway.errors import InputError
from splitway.formats.exports.frr import frr_files
from splitway.formats.exports.plans import save_plan
from splitway.formats.scenarios.reading import load_scenario
from splitway.model.addressing import switch_addresses

NETWORK = """\
network:
  capacity: 100
  links: [{from: a, from_port: 7, to: b}, [b, c], [c, d], [d, a]]
"""
INTERFACES = """\
interfaces:
  - {at: a, port: 10, addresses: [192.168.10.1/24, 192.168.11.1/24]}
  - {at: c, port: 0, addresses: 100.64.0.1/30}
  - {at: d, port: 2, addresses: 100.64.1.0/31, mac: "02:aa:00:00:00:01"}
"""
CUSTOMER = "routes:\n  - {prefix: 198.51.100.0/24, via: [100.64.0.2, 100.64.1.1]}\n"


@pytest.fixture
def load(tmp_path):
    def loaded(text):
        path = tmp_path / "own.yaml"
        path.write_text(NETWORK + text)
        return load_scenario(path).site

    return loaded


def hosts_of(site):
    return {
        host.name: (host.node, host.port, str(host.address), str(host.gateway), host.is_resolved)
        for host in site.wiring.hosts
    }


def test_stand_ins_make_edges_of_interfaces(load):
    site = load(INTERFACES + CUSTOMER)
    assert hosts_of(site) == {
        "lan1": ("a", 10, "192.168.10.2/24", "192.168.10.1", True),
        "via1": ("c", 0, "100.64.0.2/30", "100.64.0.1", True),
        "via2": ("d", 2, "100.64.1.1/31", "100.64.1.0", True),
    }
    assert {node: list(map(str, own)) for node, own in site.announced.items()} == {
        "a": ["192.168.10.0/24", "192.168.11.0/24"],
        "c": ["100.64.0.0/30", "198.51.100.0/24"],
        "d": ["100.64.1.0/31", "198.51.100.0/24"],
    }
    assert site.wiring.hosts_at["d"][0].gateway_mac == 0x02AA00000001
    assert site.wiring.interface_at.keys().isdisjoint(site.link_at)


def test_hosts_join_an_interface_by_port_or_by_address(load):
    hosts = """\
hosts:
  pc: {at: a, port: 10}
  nas: {at: a, address: 192.168.10.2, mac: "08:00:00:00:aa:01"}
  router: {at: a, address: 192.168.11.9/24}
  apart: a
routes: [{prefix: default, via: 192.168.11.9}]
"""
    site = load(INTERFACES + hosts)
    found = hosts_of(site)
    assert found["pc"] == ("a", 10, "192.168.10.3/24", "192.168.10.1", True)
    assert found["nas"] == ("a", 10, "192.168.10.2/24", "192.168.10.1", False)
    assert found["router"] == ("a", 10, "192.168.11.9/24", "192.168.11.1", True)
    assert [host.name for host in site.wiring.direct_hosts] == ["apart"]
    (next_hop,) = site.wiring.next_hops
    assert (next_hop.port, next_hop.prefixes) == (10, (IPv4Network("0.0.0.0/0"),))


def test_hosts_that_share_a_port_imply_its_interface(load):
    site = load("hosts: {x: {at: a, port: 4}, y: {at: a, port: 4, address: 10.9.0.7}, z: c}")
    assert hosts_of(site)["x"] == ("a", 4, "10.9.0.1/24", "10.9.0.254", True)
    (interface,) = site.wiring.interfaces
    assert list(map(str, interface.addresses)) == ["10.9.0.254/24"]


def test_a_subnet_at_two_edges_has_its_next_hop_at_each_unless_one_is_named(load):
    text = """\
interfaces:
  - {at: a, port: 1, addresses: 10.1.0.1/24}
  - {at: c, port: 1, addresses: 100.64.0.1/29}
  - {at: d, port: 1, addresses: 100.64.0.2/29}
routes:
  - {prefix: 198.51.100.0/24, via: 100.64.0.6}
  - {prefix: [203.0.113.0/24, 198.51.100.0/24], via: 100.64.0.6, at: d}
"""
    next_hops = load(text).wiring.next_hops
    assert [(hop.node, len(hop.prefixes)) for hop in next_hops] == [("c", 1), ("d", 2)]


def test_a_static_next_hop_is_said_to_have_no_failover(load):
    router = 'hosts: {router: {at: c, address: 100.64.0.2, mac: "08:00:00:00:00:07"}}\n'
    notes = load(INTERFACES + CUSTOMER + router).assumptions
    assert any(note.endswith("no route fails over from router") for note in notes)


def test_prefixes_is_a_route_to_a_nodes_first_host(load):
    by_node = load("prefixes: {a: [198.51.100.0/24], c: [198.51.100.0/24]}")
    by_route = load("routes: [{prefix: 198.51.100.0/24, via: [10.0.1.1, 10.0.3.1]}]")
    assert by_node.wiring == by_route.wiring
    assert IPv4Network("198.51.100.0/24") in by_route.announced["c"]


def test_a_file_is_read_once_for_two_edges(load, tmp_path):
    (tmp_path / "rib.txt").write_text("1.0.0.0/24 7\n127.0.0.0/8 7\n2.0.0.0/8 8\n3.0.0.0/8 7\n")
    route = "  - {{file: rib.txt, origin: AS7, via: {}}}\n".format
    site = load(INTERFACES + "routes:\n" + route("100.64.0.2") + route("100.64.1.1"))
    first, second = site.wiring.next_hops
    assert first.prefixes == second.prefixes == tuple(map(IPv4Network, ["1.0.0.0/24", "3.0.0.0/8"]))
    assert "left out 1 martian in rib.txt, which no switch forwards" in site.assumptions


def test_the_switches_addresses_make_way_for_a_subnet(load):
    site = load(INTERFACES + "  - {at: b, port: 1, addresses: 172.16.0.1/12}")
    assert switch_addresses(site)["a"] == IPv4Address("198.18.0.1")


def test_a_subnet_may_not_hold_the_cables_of_ospf(load):
    site = load(INTERFACES + "  - {at: b, port: 1, addresses: 172.16.0.1/24}")
    with pytest.raises(InputError, match=r"port 1 of b, overlaps 172\.16\.0\.0/30, which OSPF"):
        frr_files(site, site.network.weights)


def test_a_saved_plan_keeps_them(tmp_path):
    path = tmp_path / "own.yaml"
    hosts = "hosts: {pc: {at: a, port: 10}}\ndemands: [[pc, via1, 5]]\n"
    path.write_text(NETWORK + INTERFACES + CUSTOMER + hosts)
    scenario = load_scenario(path)
    site = scenario.site
    save_plan(make_plan(site.network, site.demands, "ecmp"), site, tmp_path / "plan.json")
    saved = load_scenario(tmp_path / "plan.json").site
    assert saved.wiring == scenario.site.wiring
    assert saved.host_demands == {("pc", "via1"): 5}


def interface(at, port, addresses):
    return f"  - {{at: {at}, port: {port}, addresses: {addresses}}}\n"


def route(prefix="198.51.100.0/24", via="100.64.0.2", more=""):
    return f"routes: [{{prefix: {prefix}, via: {via}{more}}}]"


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        (interface("a", 7, "10.1.0.1/24"), "[3].port", "port 7 of a already has a link with b"),
        (interface("a", 10, "10.1.0.1/24"), "[3].port", "has an interface already"),
        (interface("a", 510, "10.1.0.1/24"), "[3].port", "the CPU port"),
        (interface("e", 1, "10.1.0.1/24"), "[3].at", "there is no node e"),
        (interface("b", 1, "192.168.0.1/16"), "[3].addresses", "overlaps 192.168.10.0/24"),
        (interface("a", 1, "192.168.10.2/24"), "[3].addresses", "which is at port 10 of a"),
        (interface("b", 1, "192.168.10.1/24"), "[3].addresses", "has the address 192.168.10.1"),
        (interface("b", 1, "100.64.0.2/30"), "interfaces", "leave none for a neighbour"),
        (interface("b", 1, "10.1.0.1"), "[3].addresses", "give the subnet's length"),
        (interface("b", 1, "10.1.0.1/32"), "[3].addresses", "no address for a neighbour"),
        (interface("b", 1, "10.1.0.0/24"), "[3].addresses", "a broadcast address"),
        (interface("b", 1, "126.0.0.1/7"), "[3].addresses", "holds 127.0.0.0/8"),
        (interface("b", 1, '"2001:db8::1/64"'), "[3].addresses", "is IPv6"),
        (interface("b", 1, "[172.31.0.1/24, 198.18.0.9/15]"), "interfaces", "the address of a"),
        (route(via="9.9.9.9"), "routes[0].via", "neither on an interface's subnet"),
        (route(via="100.64.0.1"), "routes[0].via", "the switch's own address at port 0 of c"),
        (route(via="100.64.0.3"), "routes[0].via", "a broadcast address"),
        (route(via="100.64.0.2/30"), "routes[0].via", "without a length"),
        (route(more=", at: d"), "routes[0].via", "the subnets are 100.64.1.0/31"),
        (route(more=", at: b"), "routes[0].at", "b is no switch with an interface"),
        (route(more=", file: x"), "routes[0]", "either a `prefix` or a `file`"),
        (route(more=", first: 1"), "routes[0]", "among the prefixes of a `file`"),
        (route("192.168.10.128/25"), "routes[0].prefix", "on the subnet at port 10 of a"),
        (route("198.51.100.1/24"), "routes[0].prefix", "is it 198.51.100.0/24?"),
        (route('"::/0"'), "routes[0].prefix", "is IPv6"),
        ("prefixes: {a: [1.0.0.0/8]}", "prefixes.a", "give these in `routes`"),
        ("hosts: {x: {at: a, address: 192.168.10.1}}", "x.address", "the switch's own address"),
        ("hosts: {x: {at: a, address: 192.168.10.255}}", "x.address", "a broadcast address"),
        ("hosts: {x: {at: a, address: 192.168.10.5/25}}", "x.address", "is not on a subnet"),
        ("hosts: {x: {at: a, port: 10, address: 10.0.0.1}}", "x.address", "is not on a subnet"),
        ("hosts: {x: {at: b, address: 192.168.10.5}}", "hosts.x", "overlaps 192.168.10.0/24"),
        ("hosts: {x: {at: c, port: 0}, y: {at: c, port: 0}}", "hosts.y", "has no address left"),
        ("edges: [a, b]", "edges", "are the edges"),
    ],
)
def test_mistakes(load, text, place, cause):
    with pytest.raises(InputError) as raised:
        load(INTERFACES + text)
    assert raised.value.place.startswith("line ")
    assert place in raised.value.place
    assert cause in raised.value.cause
