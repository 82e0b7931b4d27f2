"""Packet-in and packet-out: the controller headers, as P4Runtime metadata."""

from finsy.proto import p4i, p4r

from softswitch.p4runtime.status import decode_value, encode_value, invalid


class PacketCodec:
    """Converts between stream messages and the frames on the CPU port."""

    def __init__(self, info: p4i.P4Info) -> None:
        widths = {
            header.preamble.name: {field.id: field.bitwidth for field in header.metadata}
            for header in info.controller_packet_metadata
        }
        self._in = widths.get("packet_in", {})
        self._out = widths.get("packet_out", {})

    def packet_in(self, frame: bytes) -> p4r.PacketIn | None:
        """Split the header from a frame, or return None if the frame is shorter than that."""
        size = (sum(self._in.values()) + 7) // 8
        if len(frame) < size:
            return None
        message = p4r.PacketIn(payload=frame[size:])
        header = int.from_bytes(frame[:size])
        shift = size * 8
        for field_id, width in self._in.items():
            shift -= width
            value = encode_value((header >> shift) & ((1 << width) - 1))
            message.metadata.add(metadata_id=field_id, value=value)
        return message

    def frame_of(self, message: p4r.PacketOut) -> bytes:
        """Put the header before the payload. A field that is not given is zero."""
        given = {field.metadata_id: field.value for field in message.metadata}
        if not given.keys() <= self._out.keys():
            raise invalid("the packet has metadata that P4Info does not list")
        pieces = [
            (decode_value(given.get(field_id, b""), width), width)
            for field_id, width in self._out.items()
        ]
        return _pack_bits(pieces) + message.payload


def _pack_bits(pieces: list[tuple[int, int]]) -> bytes:
    """Join (value, width) pieces, and pad the last byte with zeros."""
    joined = 0
    total = 0
    for value, width in pieces:
        joined = joined << width | value
        total += width
    size = (total + 7) // 8
    return (joined << (8 * size - total)).to_bytes(size)
