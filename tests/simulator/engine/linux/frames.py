"""Right and damaged frames from h2 to h1, each with why h1 does not take it, or None."""

from scapy.layers.inet import ICMP, IP, TCP, UDP
from scapy.layers.l2 import ARP, Dot1Q, Ether
from scapy.packet import Raw

from tests.simulator.engine.linux.wire import ADDRESSES, MACS

BROADCAST = "ff:ff:ff:ff:ff:ff"
STRANGER = "08:00:00:00:09:99"
_PING = ICMP(id=7, seq=1) / b"odd data!"
_DATAGRAM = UDP(sport=5000, dport=6000) / b"hello"
_SYN = TCP(sport=5000, dport=6000, seq=2**32 - 1)


def frame(payload=_PING, mac=MACS[0], **fields):
    ip = IP(**{"src": ADDRESSES[1], "dst": ADDRESSES[0]} | fields)
    return bytes(Ether(src=MACS[1], dst=mac) / ip / payload)


def _changed(layer, **fields):
    copy = layer.copy()
    for name, value in fields.items():
        setattr(copy, name, value)
    return copy


def _arp(mac=BROADCAST, **fields):
    usual = {"hwsrc": MACS[2], "psrc": ADDRESSES[2], "pdst": ADDRESSES[0]}
    return bytes(Ether(src=MACS[2], dst=mac) / ARP(**usual | fields))


def _with_options(options):
    return frame(options=[Raw(options)])


def _in_vlan(number):
    return bytes(Ether(src=MACS[1], dst=MACS[0]) / Dot1Q(vlan=number, type=0x800) / frame()[14:])


FRAMES = {
    "ping": (frame(), None),
    "ping with a DSCP": (frame(tos=0xB8), None),
    "ping with no TTL left": (frame(ttl=0), None),
    "padding": (frame() + b"\xaa" * 21, None),
    "an unknown option": (_with_options(b"\x1f\x04\x00\x00"), None),
    "options that end early": (_with_options(b"\x01\x00\xff\xff"), None),
    "an option that is too long": (_with_options(b"\x1f\x08\x00\x00"), "bad_ipv4_header"),
    "an option that is too short": (_with_options(b"\x01\x1f\x01\x00"), "bad_ipv4_header"),
    "a priority tag": (_in_vlan(0), None),
    "a VLAN": (_in_vlan(5), "unknown_ethertype"),
    "another MAC address": (frame(mac=STRANGER), "wrong_mac"),
    "ping to the broadcast MAC": (frame(mac=BROADCAST), None),
    "a tunnel's ethertype": (frame()[:12] + b"\x12\x12" + frame()[14:], "unknown_ethertype"),
    "version 5": (frame(version=5), "bad_ipv4_header"),
    "a header of 16 bytes": (frame(ihl=4), "bad_ipv4_header"),
    "half a header": (frame()[:24], "bad_length"),
    "a byte short": (frame()[:-1], "bad_length"),
    "a length within the header": (frame(len=19), "bad_length"),
    "a wrong IPv4 checksum": (frame(chksum=1), "bad_ipv4_checksum"),
    "another host's address": (frame(dst=ADDRESSES[2]), "wrong_address"),
    "ping to the subnet": (frame(dst="10.0.0.255", mac=BROADCAST), None),
    "from its own address": (frame(src=ADDRESSES[0]), "martian_source"),
    "from a multicast address": (frame(src="224.1.1.1"), "martian_source"),
    "from loopback": (frame(src="127.0.0.1"), "martian_source"),
    "from where it has no route": (frame(src="10.9.9.9"), None),
    "a fragment": (frame(flags="MF"), "fragment"),
    "a wrong ICMP checksum": (frame(_changed(_PING, chksum=1)), "bad_transport_checksum"),
    "an unknown protocol": (frame(b"12345678", proto=253), "closed_port"),
    "UDP": (frame(_DATAGRAM), "closed_port"),
    "long UDP": (frame(_DATAGRAM / (b"x" * 1400)), "closed_port"),
    "UDP with no checksum": (frame(_changed(_DATAGRAM, chksum=0)), "closed_port"),
    "a wrong UDP checksum": (frame(_changed(_DATAGRAM, chksum=1)), "bad_transport_checksum"),
    "UDP longer than its packet": (frame(_changed(_DATAGRAM, len=14)), "bad_length"),
    "UDP shorter than its header": (frame(_changed(_DATAGRAM, len=7)), "bad_length"),
    "UDP to the broadcast MAC": (frame(_DATAGRAM, mac=BROADCAST), "closed_port"),
    "SYN": (frame(_SYN), "closed_port"),
    "FIN with data": (frame(_changed(_SYN, flags="F") / b"abc"), "closed_port"),
    "ACK": (frame(_changed(_SYN, flags="A", ack=77)), "closed_port"),
    "RST": (frame(_changed(_SYN, flags="R")), "closed_port"),
    "a wrong TCP checksum": (frame(_changed(_SYN, chksum=1)), "bad_transport_checksum"),
    "a TCP header of 16 bytes": (frame(_changed(_SYN, dataofs=4)), "bad_length"),
    "TCP options beyond the packet": (frame(_changed(_SYN, dataofs=6)), "bad_length"),
    "TCP to the broadcast MAC": (frame(_SYN, mac=BROADCAST), "wrong_mac"),
    "ping from a new neighbour": (frame(src="10.0.0.77"), None),
    "the neighbour's ARP reply": (_arp(MACS[0], op=2, psrc="10.0.0.77"), None),
    "ARP": (_arp(), None),
    "ping from who has asked": (frame(src=ADDRESSES[2]), None),
    "ARP for another": (_arp(pdst="10.0.0.9"), None),
    "an ARP probe": (_arp(psrc="0.0.0.0"), None),
    "ARP from its own address": (_arp(psrc=ADDRESSES[0]), None),
    "ARP to another MAC address": (_arp(STRANGER), "wrong_mac"),
    "half of ARP": (_arp()[:30], "bad_length"),
    "ARP against a static entry": (_arp(psrc=ADDRESSES[1]), None),
    "ping after that": (frame(), None),
}
