"""The packets in a pcap or pcapng file."""

import struct
from collections.abc import Iterator

from splitway.errors import InputError
from splitway.formats.files.text import too_many
from splitway.notes import Notes

# The byte order of a pcap file by its magic number, for times in microseconds and in nanoseconds.
_PCAP_ORDERS = {
    b"\xa1\xb2\xc3\xd4": ">",
    b"\xa1\xb2\x3c\x4d": ">",
    b"\xd4\xc3\xb2\xa1": "<",
    b"\x4d\x3c\xb2\xa1": "<",
}
_PCAP_FILE_HEADER = 24
_PCAP_RECORD_HEADER = 16

_SECTION = b"\n\r\r\n"  # the type of pcapng's section header block
_INTERFACE_BLOCK = 1
_SIMPLE_BLOCK = 3
# The formats of the interface and the two lengths, in the obsolete and the enhanced packet block.
_PACKET_BLOCKS = {2: "H10xII", 6: "I8xII"}

# EtherTypes, and then PPP's protocol number.
_IPV4 = (b"\x08\x00", b"\x00\x21")
_MPLS = (b"\x88\x47", b"\x88\x48", b"\x02\x81")
_VLANS = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
_PPPOE = b"\x88\x64"
_ETHERNET = 1
# By link type: where the protocol's number is, if there is one, and where the payload starts.
_LINK_LAYERS: dict[int, tuple[int | None, int]] = {
    _ETHERNET: (12, 14),
    **dict.fromkeys((0, 108), (None, 4)),  # loopback
    **dict.fromkeys((12, 14, 101, 228, 229), (None, 0)),  # raw IP
    **dict.fromkeys((9, 50, 104), (2, 4)),  # PPP and HDLC
    51: (6, 8),  # PPPoE
    113: (14, 16),  # Linux cooked
    276: (0, 20),  # Linux cooked, version 2
}
_IPV4_HEADER = 20
_MOST_PACKETS = 10_000_000
_BYTES_NEEDED = 256  # of a frame, for its headers

_Record = tuple[int, bytes, int]
"""A packet's link type, its first bytes, and its length on the wire."""


def is_capture(data: bytes) -> bool:
    """Whether a file starts as a capture does."""
    return data[:4] in _PCAP_ORDERS or data[:4] == _SECTION


def ipv4_headers(data: bytes, source: str, notes: Notes) -> Iterator[tuple[bytes, int]]:
    """Each IPv4 header, with the length of its frame on the wire."""
    try:
        for count, (link_type, frame, length) in enumerate(_records(data, source, _BYTES_NEEDED)):
            if count == _MOST_PACKETS:
                raise too_many(source, _MOST_PACKETS, "packets")
            if link_type not in _LINK_LAYERS:
                notes.count(f"skipped {{n}} packet{{s}} of link type {link_type}, which is unknown")
                continue
            header = _ipv4_header(frame, *_LINK_LAYERS[link_type])
            if len(header) == _IPV4_HEADER and header[0] >> 4 == 4:
                yield header, length
            else:
                notes.count("skipped {n} packet{s} without an IPv4 header")
    except struct.error:
        notes.add("the capture ends in the middle of a packet, and was read up to there")


def first_ethernet_frame(data: bytes, source: str) -> bytes:
    """The first frame of a capture, which must hold all of it."""
    try:
        link_type, frame, length = next(_records(data, source, len(data)))
    except (StopIteration, struct.error):
        raise InputError(source, "the capture has no whole packet") from None
    if link_type != _ETHERNET:
        raise InputError(source, f"its first packet is of link type {link_type}, not Ethernet")
    if len(frame) < length:
        raise InputError(source, f"only {len(frame)} of its first frame's {length} bytes were kept")
    return frame


def _records(data: bytes, source: str, most_bytes: int) -> Iterator[_Record]:
    if data[:4] == _SECTION:
        return _pcapng_records(data, source, most_bytes)
    return _pcap_records(data, most_bytes)


def _ipv4_header(frame: bytes, type_at: int | None, start: int) -> bytes:
    """What should be a frame's IPv4 header, behind any VLAN tags, PPPoE and MPLS labels."""
    protocol = _IPV4[0] if type_at is None else frame[type_at : type_at + 2]
    while protocol in _VLANS:
        protocol = frame[start + 2 : start + 4]
        start += 4
    if protocol == _PPPOE:
        protocol = frame[start + 6 : start + 8]
        start += 8
    while protocol in _MPLS and start + 4 <= len(frame):
        is_bottom_of_stack = frame[start + 2] & 1
        if is_bottom_of_stack:
            protocol = _IPV4[0]
        start += 4
    return frame[start : start + _IPV4_HEADER] if protocol in _IPV4 else b""


def _pcap_records(data: bytes, most_bytes: int) -> Iterator[_Record]:
    order = _PCAP_ORDERS[data[:4]]
    offset = _PCAP_FILE_HEADER
    link_type = struct.unpack_from(f"{order}I", data, 20)[0] & 0xFFFF
    lengths = struct.Struct(f"{order}8xII")
    while offset < len(data):
        stored, length = lengths.unpack_from(data, offset)
        offset += _PCAP_RECORD_HEADER
        yield link_type, _frame(data, offset, stored, most_bytes), length
        offset += stored


def _pcapng_records(data: bytes, source: str, most_bytes: int) -> Iterator[_Record]:
    order = "<"
    offset = 0
    link_types: list[int] = []
    while offset < len(data):
        if data.startswith(_SECTION, offset):
            order = "<" if data.startswith(b"\x4d", offset + 8) else ">"
            link_types = []
        kind, size = struct.unpack_from(f"{order}II", data, offset)
        if size < 12:
            raise InputError(source, "a block is too short", place=f"byte {offset}")
        if kind == _INTERFACE_BLOCK:
            link_types.append(struct.unpack_from(f"{order}H", data, offset + 8)[0])
        elif kind == _SIMPLE_BLOCK or kind in _PACKET_BLOCKS:
            if kind == _SIMPLE_BLOCK:
                (length,) = struct.unpack_from(f"{order}I", data, offset + 8)
                interface = 0
                start = offset + 12
                stored = min(length, size - 16)
            else:
                fields = struct.unpack_from(order + _PACKET_BLOCKS[kind], data, offset + 8)
                interface, stored, length = fields
                start = offset + 28
            if interface >= len(link_types):
                raise InputError(source, "a packet's interface is unknown", place=f"byte {offset}")
            yield link_types[interface], _frame(data, start, stored, most_bytes), length
        offset += size


def _frame(data: bytes, start: int, stored: int, most_bytes: int) -> bytes:
    if start + stored > len(data):
        raise struct.error
    return data[start : start + min(stored, most_bytes)]
