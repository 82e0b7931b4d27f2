"""The deparser: the valid headers and perhaps the payload, after what the output has so far."""

from softswitch.compiler.context import Context
from softswitch.errors import UnsupportedError
from softswitch.native.builder import Variable
from softswitch.native.integers import Int
from softswitch.sources import located


def deparse(context: Context, end: Variable, with_payload: Int) -> Int:
    """Emit the packet at `end` in the output, and advance `end`.

    Return the length of the payload that was left in the frame.
    """
    builder = context.builder
    packet = context.packet
    deparser = context.document["deparsers"][0]
    if deparser.get("primitives"):
        with located(deparser), located(deparser["primitives"][0]):
            raise UnsupportedError("statements other than emit in the deparser")
    output = context.of_plane("output")

    def room_for(size: Int | int) -> Int:
        address = builder.span(output, end.get(), size, 1)
        end.set(end.get() + size)
        return address

    def copy_from_frame(start: Int, size: Int) -> None:
        builder.fail_if(start + size > packet.frame_length.get())
        builder.copy(room_for(size), context.in_frame(start), size)

    for name in deparser["order"]:
        header = context.layout.headers[name]
        with builder.when(header.is_valid.get()):
            size = header.head_bytes
            tail = header.fixed_bytes - size
            builder.store_big_endian(header.bits.get() >> 8 * tail, room_for(size), size)
            if header.varbit:
                copy_from_frame(header.varbit.start.get(), header.varbit.length.get())
            if tail:
                builder.store_big_endian(header.bits.get(), room_for(tail), tail)
    payload_length = (packet.frame_length.get() - packet.offset.get()).cut(32)
    with builder.when(with_payload):
        copy_from_frame(packet.offset.get(), payload_length)
    return with_payload.choose(0, payload_length)
