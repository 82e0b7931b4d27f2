"""Counters, meters and registers. An index out of range does nothing, as in BMv2."""

from collections.abc import Callable

from softswitch.compiler.context import Context
from softswitch.externs import mark
from softswitch.native.functions import call_native
from softswitch.native.integers import Int
from softswitch.native.memory import WORD_BYTES
from softswitch.tables import words_for

Store = Callable[[Int], None]
"""Writes an extern's result to where the program wants it."""


def count_in(context: Context, address: Int) -> None:
    """Add the packet, at the length that it arrived with, to the two words at an address."""
    builder = context.builder
    for word, amount in enumerate((builder.number(1), context.packet.frame_length.get())):
        builder.store(builder.beyond(builder.load(address, word), amount), address, word)


def count(context: Context, name: str, index: Int) -> None:
    """Count the packet in a counter array."""
    builder = context.builder
    first, size = context.description.counters[name]
    with builder.when(_is_within(index, size)):
        start = (index.cut(32) + first) * 2
        count_in(context, builder.span(context.of_plane("counters"), start, 2, WORD_BYTES))


def execute_meter(context: Context, name: str, index: Int, store: Store) -> None:
    """Charge a meter, and store the colour."""
    builder = context.builder
    first, size = context.description.meters[name]
    counts_bytes = context.named("meter_arrays", name)["type"] == "bytes"
    amount = context.packet.frame_length.get() if counts_bytes else 1
    with builder.when(_is_within(index, size)):
        meter = index.cut(32) + first
        colour = call_native(builder, mark, context.plane, meter, amount, context.now)
        store(colour.cut(2))


def read_register(context: Context, name: str, index: Int, store: Store) -> None:
    """Read a register's cell, and store its value."""
    with context.builder.when(_is_within(index, context.description.registers[name].size)):
        address, width = _cell(context, name, index)
        store(context.builder.load(address, 0, words_for(width)).cut(width))


def write_register(context: Context, name: str, index: Int, value: Int) -> None:
    """Replace a register's cell."""
    with context.builder.when(_is_within(index, context.description.registers[name].size)):
        address, width = _cell(context, name, index)
        context.builder.store(value.cut(width), address, 0, words_for(width))


def _cell(context: Context, name: str, index: Int) -> tuple[Int, int]:
    """The address and the width of a register's cell."""
    width = context.named("register_arrays", name)["bitwidth"]
    start = index.cut(32) * words_for(width) + context.description.registers[name].first
    registers = context.of_plane("registers")
    return context.builder.span(registers, start, words_for(width), WORD_BYTES), width


def _is_within(index: Int, size: int) -> Int:
    return (index < size) & (index > -1)
