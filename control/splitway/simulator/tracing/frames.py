"""The frames that a Linux host sends for a trace: a flow's first, and ARP's."""

import struct
from ipaddress import IPv4Address

from splitway.model.forwarding import FiveTuple
from splitway.model.wiring import Host
from splitway.traffic.frames import TCP, UDP, ethernet_and_ipv4, five_tuple_of

BROADCAST_MAC = 2**48 - 1

_ICMP = 1
_ECHO_REPLY = 0
_ECHO_REQUEST = 8
_SYN = 0x02
_ACK = 0x10
_WINDOW = 64240
_PAYLOAD = bytes(32)
_MULTICAST_MACS = 0x01005E << 24
_ARP = b"\x08\x06\x00\x01\x08\x00\x06\x04"  # the EtherType, and then: for IPv4 on Ethernet
_ARP_REQUEST = b"\x00\x01"
_ARP_REPLY = b"\x00\x02"


def flow_text(flow: FiveTuple, is_answer: bool) -> str:
    """What the first packet of a flow is, or the answer to one, in words."""
    source = IPv4Address(flow.src)
    destination = IPv4Address(flow.dst)
    if flow.protocol in (TCP, UDP):
        kind = "a UDP datagram" if flow.protocol == UDP else f"a TCP SYN{'-ACK' * is_answer}"
        return f"{kind} from {source}:{flow.src_port} to {destination}:{flow.dst_port}"
    ping = "an echo reply" if is_answer else "a ping"
    kind = ping if flow.protocol == _ICMP else f"a packet of protocol {flow.protocol}"
    return f"{kind} from {source} to {destination}"


def first_frame(sender: Host, mac: int, flow: FiveTuple, dscp: int, is_answer: bool) -> bytes:
    """A SYN, a datagram or a ping, or the answer to one, with every checksum right."""
    ports = (flow.src_port, flow.dst_port)
    if flow.protocol == TCP:
        flags = _SYN | _ACK if is_answer else _SYN
        segment = struct.pack("!HHIIBBHHH", *ports, 0, int(is_answer), 5 << 4, flags, _WINDOW, 0, 0)
        segment = _with_checksum(segment, 16, flow)
    elif flow.protocol == UDP:
        segment = struct.pack("!HHHH", *ports, 8 + len(_PAYLOAD), 0) + _PAYLOAD
        segment = _with_checksum(segment, 6, flow)
    elif flow.protocol == _ICMP:
        kind = _ECHO_REPLY if is_answer else _ECHO_REQUEST
        segment = _with_checksum(struct.pack("!BBHHH", kind, 0, 0, 1, 1) + _PAYLOAD, 2)
    else:
        segment = _PAYLOAD
    return mac.to_bytes(6) + ethernet_and_ipv4(sender, flow, len(segment), dscp)[6:] + segment


def answering_flow(host: Host, frame: bytes) -> FiveTuple | None:
    """The flow of a host's answer to the SYN or the ping that it has taken."""
    flow = five_tuple_of(frame)
    if flow is None or flow.protocol not in (TCP, _ICMP) or flow.dst != int(host.address.ip):
        return None
    return FiveTuple(flow.dst, flow.src, flow.protocol, flow.dst_port, flow.src_port)


def multicast_mac(group: IPv4Address) -> int:
    """The MAC address of an IPv4 multicast group (RFC 1112)."""
    return _MULTICAST_MACS | int(group) % 2**23


def arp_request(sender: Host, address: IPv4Address) -> bytes:
    """A host's question for the MAC address of a neighbour."""
    return _arp(sender, BROADCAST_MAC, _ARP_REQUEST, bytes(6) + address.packed)


def arp_reply(host: Host, request: bytes) -> bytes | None:
    """A host's answer to a frame, if that asks for its MAC address."""
    if request[12:22] != _ARP + _ARP_REQUEST or request[38:42] != host.address.packed:
        return None
    return _arp(host, int.from_bytes(request[22:28]), _ARP_REPLY, request[22:32])


def mac_told(frame: bytes, address: IPv4Address) -> int | None:
    """The MAC address that a frame gives for an address, if it is such an ARP reply."""
    is_reply = frame[12:22] == _ARP + _ARP_REPLY and frame[28:32] == address.packed
    return int.from_bytes(frame[22:28]) if is_reply else None


def _arp(sender: Host, mac: int, operation: bytes, target: bytes) -> bytes:
    own_mac = sender.mac.to_bytes(6)
    message = _ARP + operation + own_mac + sender.address.packed + target
    return mac.to_bytes(6) + own_mac + message


def _with_checksum(segment: bytes, place: int, flow: FiveTuple | None = None) -> bytes:
    """A segment of an even length with its checksum, which covers a flow's pseudo-header."""
    total = int.from_bytes(segment)  # one's complement sums are modulo 0xFFFF
    if flow:
        total += flow.src + flow.dst + flow.protocol + len(segment)
    checksum = 0xFFFF - total % 0xFFFF
    return segment[:place] + checksum.to_bytes(2) + segment[place + 2 :]
