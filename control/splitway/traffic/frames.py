"""Builds and inspects frames by hand: scapy takes longer over one than a switch over fifty."""

import struct

from splitway.model.forwarding import FiveTuple
from splitway.model.ttl import HOST_TTL
from splitway.model.wiring import Host

TCP = 6
UDP = 17
UDP_HEADERS_BYTES = 42
_ETHERTYPE_IPV4 = b"\x08\x00"
_ETHERTYPE_MPLS = b"\x88\x47"
_ETHERNET_BYTES = 14
_LABEL_BYTES = 4
_IPV4_START = {_ETHERTYPE_IPV4: _ETHERNET_BYTES, _ETHERTYPE_MPLS: _ETHERNET_BYTES + _LABEL_BYTES}
_VERSION_AND_IHL = 0x45
_IS_FRAGMENT = 0x3FFF  # more fragments, or an offset
_IPV4 = struct.Struct("!BBHHHBBHII")
_UDP = struct.Struct("!HHHH")


def ethernet_and_ipv4(sender: Host, flow: FiveTuple, payload_bytes: int, dscp: int) -> bytes:
    """The Ethernet and IPv4 headers of a packet from `sender` to its gateway."""
    length = _IPV4.size + payload_bytes
    tos = dscp << 2
    words = (_VERSION_AND_IHL << 8 | tos, length, HOST_TTL << 8 | flow.protocol, flow.src, flow.dst)
    checksum = -sum(words) % 0xFFFF  # one's complement sums are modulo 0xFFFF
    header = _IPV4.pack(
        _VERSION_AND_IHL, tos, length, 0, 0, HOST_TTL, flow.protocol, checksum, flow.src, flow.dst
    )
    return sender.gateway_mac.to_bytes(6) + sender.mac.to_bytes(6) + _ETHERTYPE_IPV4 + header


def udp_frame(
    sender: Host, flow: FiveTuple, frame_bytes: int, payload: bytes = b"", dscp: int = 0
) -> bytes:
    """A UDP frame, padded with zeros to `frame_bytes`. It has no UDP checksum."""
    length = frame_bytes - _ETHERNET_BYTES - _IPV4.size
    header = _UDP.pack(flow.src_port, flow.dst_port, length, 0)
    frame = ethernet_and_ipv4(sender, flow, length, dscp) + header + payload
    return frame.ljust(frame_bytes, b"\0")


def is_addressed_to(host: Host, frame: bytes) -> bool:
    """Whether a frame is unlabelled IPv4 with the host's MAC address and one of its prefixes."""
    if frame[:6] != host.mac.to_bytes(6) or frame[12:14] != _ETHERTYPE_IPV4:
        return False
    destination = int.from_bytes(frame[30:34])
    return any(
        destination & int(prefix.netmask) == int(prefix.network_address) for prefix in host.prefixes
    )


def five_tuple_of(frame: bytes) -> FiveTuple | None:
    """The flow of an IPv4 frame, labelled or not, as the pipeline sees it."""
    start = _IPV4_START.get(frame[12:14])
    if start is None or len(frame) < start + _IPV4.size:
        return None
    version_and_ihl, _, _, _, fragment, _, protocol, _, src, dst = _IPV4.unpack_from(frame, start)
    ports = 0
    if protocol in (TCP, UDP) and not fragment & _IS_FRAGMENT:
        transport = start + 4 * (version_and_ihl & 0xF)
        ports = int.from_bytes(frame[transport : transport + 4])
    return FiveTuple(src, dst, protocol, ports >> 16, ports & 0xFFFF)
