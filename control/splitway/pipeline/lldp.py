"""LLDP frames (IEEE 802.1AB) that name the switch and the port that sent them."""

ETHERTYPE_LLDP = 0x88CC

_ETHERTYPE = ETHERTYPE_LLDP.to_bytes(2)
# The types of TLV.
_END = 0
_CHASSIS_ID = 1
_PORT_ID = 2
_TIME_TO_LIVE = 3
_PORT_DESCRIPTION = 4

_LONGEST_ID = 255
_LENGTH_BITS = 9
_LOCALLY_ASSIGNED = b"\x07"
_SHORTEST_FRAME = 60

EMPTY_LLDP_FRAME = bytes(12) + _ETHERTYPE


def is_lldp(frame: bytes) -> bool:
    """Whether a frame has LLDP's ethertype."""
    return frame[12:14] == _ETHERTYPE


def lldp_frame(src_mac: int, dst_mac: int, chassis: str, port: int, description: str) -> bytes:
    """An LLDP frame from one port to another.

    It is unicast, because no bridge would forward it to LLDP's group address.
    """
    parts = [
        dst_mac.to_bytes(6),
        src_mac.to_bytes(6),
        _ETHERTYPE,
        _tlv(_CHASSIS_ID, _LOCALLY_ASSIGNED + chassis.encode()[:_LONGEST_ID]),
        _tlv(_PORT_ID, _LOCALLY_ASSIGNED + str(port).encode()),
        _tlv(_TIME_TO_LIVE, (1).to_bytes(2)),
        _tlv(_PORT_DESCRIPTION, description.encode()),
        _tlv(_END, b""),
    ]
    return b"".join(parts).ljust(_SHORTEST_FRAME, b"\0")


def _tlv(kind: int, value: bytes) -> bytes:
    return (kind << _LENGTH_BITS | len(value)).to_bytes(2) + value
