"""LLDP frames (IEEE 802.1AB) that name the switch and the port that sent them."""

_ETHERTYPE = b"\x88\xcc"
_CHASSIS = 1
_PORT = 2
_TIME_TO_LIVE = 3
_DESCRIPTION = 4
_LOCALLY_ASSIGNED = b"\x07"
_SHORTEST_FRAME = 60

EMPTY_LLDP_FRAME = bytes(12) + _ETHERTYPE


def is_lldp(frame: bytes) -> bool:
    """Whether a frame has LLDP's ethertype."""
    return frame[12:14] == _ETHERTYPE


def lldp_frame(src_mac: int, dst_mac: int, chassis: str, port: int, description: str) -> bytes:
    """A frame from one port to another. No bridge would forward it to LLDP's group address."""
    fields = {
        _CHASSIS: _LOCALLY_ASSIGNED + chassis.encode()[:255],
        _PORT: _LOCALLY_ASSIGNED + str(port).encode(),
        _TIME_TO_LIVE: (1).to_bytes(2),
        _DESCRIPTION: description.encode(),
        0: b"",
    }
    body = b"".join((kind << 9 | len(value)).to_bytes(2) + value for kind, value in fields.items())
    return (dst_mac.to_bytes(6) + src_mac.to_bytes(6) + _ETHERTYPE + body).ljust(
        _SHORTEST_FRAME, b"\0"
    )
