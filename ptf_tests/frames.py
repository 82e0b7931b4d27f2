"""Packets for the tests, built with scapy."""

import math
import random
import socket
import struct
from ipaddress import IPv4Network

from scapy.contrib.mpls import MPLS
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import checksum, str2mac

SOURCE = "10.0.1.1"
REMOTE = "10.0.9.1"
REMOTE_NETWORK = IPv4Network("10.0.9.0/24")
LABEL = 100

_ARRIVING_MACS = {"src": "02:00:00:00:03:01", "dst": "02:00:00:00:03:02"}
_ETHERNET = bytes(Ether(**_ARRIVING_MACS, type=0x0800))


def switch_mac(port):
    return 0x020000000100 + port


def neighbor_mac(port):
    return 0x020000000200 + port


def datagram(transport=None, **ip_fields):
    """An IPv4 packet, by default UDP from SOURCE to REMOTE."""
    transport = UDP(sport=1000, dport=2000) / b"payload" if transport is None else transport
    return IP(**{"src": SOURCE, "dst": REMOTE, "ttl": 64} | ip_fields) / transport


def with_ttl(packet, ttl):
    changed = packet.copy()
    changed.ttl = ttl
    return changed


def labelled(packet, label=LABEL, ttl=None, **mpls_fields):
    return MPLS(label=label, ttl=packet.ttl if ttl is None else ttl, **mpls_fields) / packet


def arriving(packet):
    return Ether(**_ARRIVING_MACS) / packet


def leaving(port, packet):
    source, destination = (str2mac(mac(port).to_bytes(6)) for mac in (switch_mac, neighbor_mac))
    return Ether(src=source, dst=destination) / packet


def sample_size(paths, tolerance, risk=1e-4):
    """The flows needed for all of a fair split's shares to be within `tolerance`, but for `risk`.

    This is Hoeffding's inequality, with a union bound over the paths.
    """
    return math.ceil(math.log(2 * paths / risk) / (2 * tolerance**2))


def random_flows(count):
    """The (src, dst, src_port, dst_port) of flows to REMOTE_NETWORK. The same on every call."""
    generator = random.Random(1)
    return [
        (
            10 << 24 | generator.getrandbits(24),
            int(REMOTE_NETWORK.network_address) + generator.getrandbits(8),
            generator.randrange(1024, 65536),
            generator.randrange(1024, 65536),
        )
        for _ in range(count)
    ]


def flow_frame(flow, number=0):
    """A UDP frame of a flow, whose payload differs for each flow and `number`.

    Tests send thousands of these, which scapy would take seconds to build.
    """
    src, dst, src_port, dst_port = flow
    payload = (hash((flow, number)) % 2**64).to_bytes(8)
    udp = struct.pack("!HHHH", src_port, dst_port, 8 + len(payload), 0) + payload
    before_checksum = struct.pack("!BBHHHBB", 0x45, 0, 20 + len(udp), 1, 0, 64, socket.IPPROTO_UDP)
    addresses = struct.pack("!II", src, dst)
    ipv4 = before_checksum + checksum(before_checksum + addresses).to_bytes(2) + addresses
    return _ETHERNET + ipv4 + udp
