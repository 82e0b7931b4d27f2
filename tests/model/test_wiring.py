from hypothesis import given

from splitway.model.default_wiring import default_wiring
from splitway.model.network import Link, Network
from splitway.model.wiring import port_mac, port_of_mac
from tests.support import DIAMOND, networks


@given(networks())
def test_each_port_holds_one_cable_or_one_host(network):
    wiring = default_wiring(network)
    ends = [
        ((link.src, out), (link.dst, into))
        for link, (out, into) in zip(network.links, wiring.link_ports, strict=True)
    ]
    far_end = dict(ends)
    assert len(far_end) == len(network.links)
    assert all(far_end[far] == near for near, far in ends)
    assert not far_end.keys() & {(host.node, host.port) for host in wiring.hosts}


def test_a_ports_mac_address_tells_its_switch_and_port():
    assert port_mac(300, 7) == 0x02_00_01_2C_00_07
    assert port_of_mac(0x02_00_01_2C_00_07) == (300, 7)
    assert port_of_mac(0x08_00_01_2C_00_07) is None


def test_a_one_way_link_gets_a_cable_of_its_own():
    network = Network("x", ("a", "b"), (Link("a", "b", 1), Link("a", "b", 1), Link("b", "a", 1)))
    assert default_wiring(network).link_ports == ((2, 2), (3, 3), (2, 2))


def test_hosts_are_numbered_by_node_and_only_edges_have_one():
    hosts = default_wiring(DIAMOND, edges=["a", "c"]).hosts
    assert [(h.name, str(h.address)) for h in hosts] == [
        ("h1", "10.0.1.1/24"),
        ("h4", "10.0.4.1/24"),
    ]
