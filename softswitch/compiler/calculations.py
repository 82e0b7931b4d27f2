"""Hashes and checksums over lists of fields. As in BMv2, an invalid header's fields are skipped."""

from collections.abc import Callable
from typing import NamedTuple

from softswitch.compiler.context import Context
from softswitch.description import Json, width_of
from softswitch.errors import UnsupportedError
from softswitch.hashes import ALGORITHMS, append_bits, checksum_of, csum16
from softswitch.native.builder import Variable
from softswitch.native.functions import call_native
from softswitch.native.integers import Int, joined

_BITS_AT_ONCE = 32


class _Bits(NamedTuple):
    """A field or a constant, and whether it counts."""

    value: Int
    width: int
    is_valid: Int


class _Bytes(NamedTuple):
    """A part of the frame."""

    start: Int
    length: Int


def calculate(context: Context, name: str) -> Int:
    """Write one of the program's calculations."""
    return hash_of(context, context.named("calculations", name))


def hash_of(context: Context, calculation: Json) -> Int:
    """Write a calculation, with a fast path for when it has all its fixed fields and no others."""
    builder = context.builder
    if calculation["algo"] not in ALGORITHMS:
        raise UnsupportedError(f"the hash algorithm {calculation['algo']}")
    algorithm, result_width = ALGORITHMS[calculation["algo"]]
    inputs = [_resolve(context, item) for item in calculation["input"]]
    fixed = [(part.value, part.width) for part in inputs if isinstance(part, _Bits)]
    is_usual = builder.number(1)
    result = builder.variable(result_width)
    done = builder.block()
    for part in inputs:
        is_usual &= part.is_valid if isinstance(part, _Bits) else part.length.equals(0)
    with builder.when(is_usual):
        result.set(_of_fixed_fields(context, algorithm, fixed))
        builder.jump(done)
    position = builder.variable(32)
    position.set(0)
    for part in inputs:
        if isinstance(part, _Bits):
            _append_bits(context, position, part)
        else:
            _append_bytes(context, position, part)
    result.set(call_native(builder, algorithm, context.plane, (position.get() + 7) >> 3))
    builder.resume(done)
    return result.get()


def _of_fixed_fields(
    context: Context, algorithm: Callable[..., int], fields: list[tuple[Int, int]]
) -> Int:
    builder = context.builder
    width = sum(width for _, width in fields)
    whole = joined(fields, builder.emit)
    if algorithm is csum16:  # which most packets need twice, so it stays in registers
        padded = whole << (-width % 32)
        words = (padded.bits(shift, 32) for shift in range(0, width, 32))
        total = builder.number(0)
        for word in words:
            total = (total + word).cut(48)
        return call_native(builder, checksum_of, total)
    size = (width + 7) // 8
    target = builder.span(context.of_plane("hash_input"), 0, size, 1)
    builder.store_big_endian(whole << (8 * size - width), target, size)
    return call_native(builder, algorithm, context.plane, size)


def _resolve(context: Context, item: Json) -> _Bits | _Bytes:
    layout = context.layout
    packet = context.packet
    always = context.builder.number(1)
    match item["type"]:
        case "field" if tuple(item["value"]) in layout.varbits:
            header = layout.varbits[tuple(item["value"])]
            assert header.varbit is not None
            length = header.is_valid.get().choose(header.varbit.length.get(), 0)
            return _Bytes(header.varbit.start.get(), length)
        case "field":
            field = layout.field(item["value"])
            is_valid = field.header.is_valid.get() if field.header else always
            return _Bits(field.raw(), field.width, is_valid)
        case "hexstr":
            value = context.builder.number(int(item["value"], 16))
            return _Bits(value, width_of(item["bitwidth"]), always)
        case "payload":
            rest = packet.frame_length.get() - packet.offset.get()
            return _Bytes(packet.offset.get(), rest.cut(32))
    raise UnsupportedError(f"hash inputs of type {item['type']}")


def _append_bits(context: Context, position: Variable, bits: _Bits) -> None:
    builder = context.builder
    data = context.of_plane("hash_input")
    with builder.when(bits.is_valid):
        for top in range(bits.width, 0, -_BITS_AT_ONCE):
            width = min(top, _BITS_AT_ONCE)
            piece = bits.value.cut(bits.width).bits(top - width, width)
            position.set(call_native(builder, append_bits, data, position.get(), piece, width))


def _append_bytes(context: Context, position: Variable, part: _Bytes) -> None:
    builder = context.builder
    done = builder.variable(32)
    builder.fail_if(part.start + part.length > context.packet.frame_length.get())
    done.set(0)
    next_byte = builder.label()
    with builder.when(done.get() < part.length):
        byte = builder.load_big_endian(context.in_frame(part.start + done.get()), 1)
        _append_bits(context, position, _Bits(byte, 8, builder.number(1)))
        done.set(done.get() + 1)
        builder.jump(next_byte)
