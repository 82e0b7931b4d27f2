"""The IPv4 packets in a pcap or pcapng file."""

import struct
from collections.abc import Iterator

from splitway.errors import InputError

_PCAP_ORDERS = {
    b"\xa1\xb2\xc3\xd4": ">",
    b"\xa1\xb2\x3c\x4d": ">",
    b"\xd4\xc3\xb2\xa1": "<",
    b"\x4d\x3c\xb2\xa1": "<",
}
_SECTION = b"\n\r\r\n"
_INTERFACE_BLOCK, _PACKET_BLOCK = 1, 6

# By link type: where the ethertype is, if there is one, and where the payload starts.
_LINK_LAYERS = {
    0: (None, 4),
    1: (12, 14),
    101: (None, 0),
    113: (14, 16),
    228: (None, 0),
    276: (0, 20),
}
_IPV4, _MPLS, _VLANS = b"\x08\x00", b"\x88\x47", (b"\x81\x00", b"\x88\xa8")


def is_capture(data: bytes) -> bool:
    """Whether a file starts as a capture does."""
    return data[:4] in _PCAP_ORDERS or data[:4] == _SECTION


def ipv4_headers(data: bytes, source: str) -> Iterator[tuple[bytes, int]]:
    """Each IPv4 header, with the length of its frame on the wire.

    A capture that was stopped in the middle of a packet is read up to there.
    """
    records = _pcapng_records(data, source) if data[:4] == _SECTION else _pcap_records(data)
    try:
        for link_type, frame, length in records:
            if link_type not in _LINK_LAYERS:
                raise InputError(source, f"link type {link_type} is not Ethernet, raw IP or Linux")
            header = _ipv4_header(frame, *_LINK_LAYERS[link_type])
            if len(header) == 20 and header[0] >> 4 == 4:
                yield header, length
    except struct.error:
        return


def _ipv4_header(frame: bytes, type_at: int | None, start: int) -> bytes:
    ethertype = _IPV4 if type_at is None else frame[type_at : type_at + 2]
    while ethertype in _VLANS:
        ethertype, start = frame[start + 2 : start + 4], start + 4
    while ethertype == _MPLS and start + 4 <= len(frame):
        ethertype, start = _IPV4 if frame[start + 2] & 1 else _MPLS, start + 4
    return frame[start : start + 20] if ethertype == _IPV4 else b""


def _pcap_records(data: bytes) -> Iterator[tuple[int, bytes, int]]:
    order, offset = _PCAP_ORDERS[data[:4]], 24
    link_type = struct.unpack_from(f"{order}I", data, 20)[0] & 0xFFFF
    while offset < len(data):
        stored, length = struct.unpack_from(f"{order}II", data, offset + 8)
        yield link_type, data[offset + 16 : offset + 16 + stored], length
        offset += 16 + stored


def _pcapng_records(data: bytes, source: str) -> Iterator[tuple[int, bytes, int]]:
    order, offset = "<", 0
    link_types: list[int] = []
    while offset < len(data):
        if data.startswith(_SECTION, offset):
            order, link_types = "<" if data.startswith(b"\x4d", offset + 8) else ">", []
        kind, size = struct.unpack_from(f"{order}II", data, offset)
        if kind == _INTERFACE_BLOCK:
            link_types.append(struct.unpack_from(f"{order}H", data, offset + 8)[0])
        elif kind == _PACKET_BLOCK:
            interface, _, _, stored, length = struct.unpack_from(f"{order}5I", data, offset + 8)
            if interface >= len(link_types):
                raise InputError(source, "a packet's interface is unknown", place=f"byte {offset}")
            yield link_types[interface], data[offset + 28 : offset + 28 + stored], length
        if size < 12:
            raise InputError(source, "a block is too short", place=f"byte {offset}")
        offset += size
