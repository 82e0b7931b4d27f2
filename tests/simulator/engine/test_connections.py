import math

import pytest
from scapy.layers.inet import IP
from scapy.layers.l2 import Ether

from splitway.model.flows import Flow
from splitway.model.forwarding import FiveTuple
from splitway.model.settings.traffic import TrafficSettings
from splitway.simulator.engine.hosts import Hosts
from splitway.simulator.network import build_network
from splitway.traffic.frames import TCP, UDP, five_tuple_of
from tests.support import network_of, site_of

SITE = site_of(network_of("ab"))


def world_after_the_start_of(flow):
    """The flow's first frame is still on the access link."""
    network = build_network(SITE)
    Hosts(network, TrafficSettings()).start_flows([flow])
    network.clock.world.access.delay = math.inf
    network.clock.run(0)
    return network.clock.world


def flow_of(protocol, size):
    five_tuple = FiveTuple(0xC0A8FFFE, 0xAC10FF01, protocol, 1234, 443)
    return Flow(0, *SITE.wiring.hosts, five_tuple, size, dscp=46)


@pytest.mark.parametrize(("protocol", "length"), [(TCP, 40), (UDP, 28 + 100)])
def test_scapy_finds_a_hosts_first_frame_in_order(protocol, length):
    flow = flow_of(protocol, size=100)
    world = world_after_the_start_of(flow)
    record = world.packets[world.access.head]
    frame = world.frames.read(record.start, record.length)
    assert five_tuple_of(frame) == flow.five_tuple
    packet = Ether(frame)
    assert (packet[IP].tos, packet[IP].len, packet[IP].ttl) == (46 << 2, length, 64)
    del packet[IP].chksum
    assert bytes(packet) == frame
