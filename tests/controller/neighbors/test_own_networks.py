"""Networks of less usual kinds, as an engineer would write them."""

import contextlib
import json
from ipaddress import IPv4Address

import pytest

from splitway.formats.scenarios.reading import load_scenario
from tests.controller.neighbors.lans import Lan, lans
from tests.controller.rig import rigged

HOST = "10.1.0.1"
ROUTER = "10.1.0.2"
FAR = "10.4.0.1"


def interface(at, port, *addresses):
    return {"at": at, "port": port, "addresses": addresses}


class Network:
    """A rig, and the LAN of each interface by its node and port."""

    def __init__(self, rig):
        self.rig = rig
        self.lans = {end: Lan(rig, own) for end, own in rig.site.wiring.interface_at.items()}

    def wait(self, seconds=0.2):
        for _ in range(round(seconds / 0.05)):
            self.rig.advance(0.05)
            for lan in self.lans.values():
                lan.answer()


@contextlib.contextmanager
def network_of(folder, document, **policy):
    path = folder / "own.yaml"
    path.write_text(json.dumps(document))
    with rigged(load_scenario(path).site, supervised=True, **policy) as rig:
        network = Network(rig)
        network.wait()
        yield network


def test_a_single_switch_routes_between_its_interfaces(tmp_path):
    document = {
        "network": {"nodes": ["a"]},
        "interfaces": [interface("a", 0, "10.1.0.254/24"), interface("a", 509, "10.4.0.0/31")],
    }
    with network_of(tmp_path, document) as network:
        near, far = network.lans.values()
        far.add(FAR)
        near.send(HOST, FAR)
        network.wait()
        assert far.delivered == [FAR]


SHARED_LAN = {
    "network": {"links": [["a", "b"]]},
    "interfaces": [
        interface("a", 5, "10.1.0.253/24"),
        interface("b", 5, "10.1.0.254/24"),
        interface("b", 6, "10.4.0.254/24"),
    ],
}


def test_a_lan_at_every_edge_is_not_reported_as_having_no_exit(tmp_path):
    with network_of(tmp_path, SHARED_LAN) as network:
        assert not network.rig.problems


def test_a_static_neighbor_cannot_be_taken_over_at_its_lans_other_switch(tmp_path):
    hosts = {"web": {"at": "a", "address": HOST, "mac": "08:00:0a:01:00:01"}}
    routes = [{"prefix": "default", "via": HOST}]
    with network_of(tmp_path, SHARED_LAN | {"hosts": hosts, "routes": routes}) as network:
        lan = network.lans["b", 5]
        lan.add(HOST, serial=1)
        lan.arp(HOST, HOST)
        network.wait()
        lan.add(HOST)
        network.lans["b", 6].send(FAR, HOST)
        network.rig.advance(0.05)
        assert lan.delivered == [HOST]
        twins = [host for host in network.rig.site.wiring.hosts if str(host.address.ip) == HOST]
        assert [host.mac for host in twins] == [0x08000A010001] * 2


def test_a_path_to_a_default_route_leaves_other_edges_subnets_alone(tmp_path):
    routes = [{"prefix": "default", "via": FAR}]
    with lans(tmp_path, {"routes": routes}, rules=[{"path": ["a", "c", "b"]}]) as network:
        rules = network.rig.fabric.configs["a"].rules
        taken = [
            address
            for address in (HOST, "10.2.0.1", "10.2.1.1", "10.3.0.1", FAR, "198.51.100.1")
            if any(IPv4Address(address) in rule.match.dst for rule in rules)
        ]
        assert taken == ["10.2.1.1", FAR, "198.51.100.1"]


@pytest.mark.parametrize(
    ("start", "mac"),
    [(0.5, b"\x08"), (0.0, b"\x01")],
    ids=["begun between sweeps", "from a multicast address"],
)
def test_a_neighbors_flood_of_arp_does_not_kill_a_next_hop(tmp_path, start, mac):
    routes = [{"prefix": "default", "via": ROUTER}]
    with lans(tmp_path, {"routes": routes}, arp={"rate": 40}) as network:
        wide = network.wide
        wide.add(HOST)
        wide.add(ROUTER)
        wide.arp(HOST, HOST)
        network.wait(0.9 + start)
        wide.macs[HOST] = mac + bytes(4) + b"\1"

        def flood():
            for _ in range(15):
                wide.arp(HOST, HOST)

        for _ in range(40):
            network.rig.advance(0.05)
            flood()
            wide.answer()
            assert not network.rig.fabric.neighbors.dead
        del wide.macs[ROUTER]
        network.wait(1.5)
        assert network.rig.fabric.neighbors.dead
