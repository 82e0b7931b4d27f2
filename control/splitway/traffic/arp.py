"""ARP for IPv4 over Ethernet (RFC 826)."""

import struct
from ipaddress import IPv4Address
from typing import NamedTuple

_ETHERTYPE = b"\x08\x06"
_FORMATS = bytes.fromhex("000108000604")  # Ethernet and IPv4, and their addresses' lengths
_REQUEST = 1
_REPLY = 2
_BROADCAST_MAC = 2**48 - 1
_SHORTEST_FRAME = 60
_FRAME = struct.Struct("!6s6s2s6sH6s4s6s4s")


class ArpSender(NamedTuple):
    """What a request or a reply says of the machine that sent it."""

    address: IPv4Address
    mac: int
    is_reply: bool


def is_arp(frame: bytes) -> bool:
    """Whether a frame has ARP's ethertype."""
    return frame[12:14] == _ETHERTYPE


def arp_sender(frame: bytes) -> ArpSender | None:
    """The sender of an ARP frame, whatever its operation (RFC 826), or None for any other."""
    if len(frame) < _FRAME.size or not is_arp(frame):
        return None
    _, _, _, formats, operation, mac, address, _, _ = _FRAME.unpack_from(frame)
    if formats != _FORMATS:
        return None
    return ArpSender(IPv4Address(address), int.from_bytes(mac), operation == _REPLY)


def arp_request(mac: int, address: IPv4Address, target: IPv4Address, to_mac: int | None) -> bytes:
    """A frame that asks for the `target`: of all, or only of the MAC that is thought to have it."""
    src = mac.to_bytes(6)
    dst = (to_mac or _BROADCAST_MAC).to_bytes(6)
    fields = (_FORMATS, _REQUEST, src, address.packed, bytes(6), target.packed)
    return _FRAME.pack(dst, src, _ETHERTYPE, *fields).ljust(_SHORTEST_FRAME, b"\0")
