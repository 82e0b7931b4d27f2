"""The ICMP errors that the controller sends in a switch's name, for packets that it holds."""

import struct
from ipaddress import IPv4Address

from splitway.model.ttl import HOST_TTL

_ICMP = 1
_VERSION_AND_IHL = 0x45
_NETWORK_CONTROL = 48 << 2
_FLAGS = slice(6, 8)
_DONT_FRAGMENT = 0x4000
_FRAGMENT_OFFSET = 0x1FFF
_UNREACHABLE = 3
_HOST_UNREACHABLE = 1
_FRAGMENTATION_NEEDED = 4
_QUERIES = (0, 8, *range(13, 19))  # any other type may be an error
_QUOTED_PAYLOAD_BYTES = 8
_IPV4_HEADER = struct.Struct("!BBHHHBBH4s4s")
_ICMP_HEADER = struct.Struct("!BBHHH")


def fragmentation_needed(packet: bytes, mtu: int, source: IPv4Address) -> bytes | None:
    """The IPv4 packet that tells the sender of a whole IPv4 `packet` of the `mtu` (RFC 1191).

    As in the pipeline, there is none for a packet that allows fragmenting.
    """
    if not int.from_bytes(packet[_FLAGS]) & _DONT_FRAGMENT:
        return None
    return _unreachable(packet, _FRAGMENTATION_NEEDED, source, mtu)


def host_unreachable(packet: bytes, source: IPv4Address) -> bytes | None:
    """The IPv4 packet that tells the sender of a whole IPv4 `packet` that nobody answers ARP."""
    return _unreachable(packet, _HOST_UNREACHABLE, source)


def _unreachable(packet: bytes, code: int, source: IPv4Address, mtu: int = 0) -> bytes | None:
    """There is none for a later fragment, or for an ICMP error (RFC 1812, 4.3.2.7)."""
    version_and_ihl, _, _, _, fragment, _, protocol, _, sender, _ = _IPV4_HEADER.unpack_from(packet)
    header_bytes = 4 * (version_and_ihl & 0xF)
    if fragment & _FRAGMENT_OFFSET:
        return None
    if protocol == _ICMP and packet[header_bytes] not in _QUERIES:
        return None
    quote = packet[: header_bytes + _QUOTED_PAYLOAD_BYTES]
    message = _ICMP_HEADER.pack(_UNREACHABLE, code, 0, 0, mtu) + quote
    length = _IPV4_HEADER.size + len(message)
    fields = (_VERSION_AND_IHL, _NETWORK_CONTROL, length, 0, _DONT_FRAGMENT, HOST_TTL, _ICMP)
    header = _IPV4_HEADER.pack(*fields, 0, source.packed, sender)
    return _with_checksum(header, at=10) + _with_checksum(message, at=2)


def _with_checksum(data: bytes, at: int) -> bytes:
    """Fill in the Internet checksum of some bytes, whose field is still zero."""
    words = data + bytes(len(data) % 2)
    checksum = -int.from_bytes(words) % 0xFFFF  # one's complement sums are modulo 0xFFFF
    return data[:at] + checksum.to_bytes(2) + data[at + 2 :]
