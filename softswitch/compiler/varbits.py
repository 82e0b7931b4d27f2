"""Varbit fields, which a program can only copy and compare."""

from softswitch.compiler.context import Context
from softswitch.compiler.fields import Varbit
from softswitch.description import Json
from softswitch.native.integers import Int


def varbit_of(context: Context, node: Json) -> Varbit | None:
    """The varbit field that an operand is, if it is one."""
    if node.get("type") != "field":
        return None
    header = context.layout.varbits.get(tuple(node["value"]))
    return header.varbit if header else None


def assign(context: Context, destination: Json, source: Varbit) -> None:
    """Make a varbit field stand for the same bytes as another."""
    header = context.layout.varbits[tuple(destination["value"])]
    assert header.varbit is not None
    header.varbit.start.set(source.start.get())
    header.varbit.length.set(source.length.get())
    if header.name in context.layout.varbit_variables:
        header.make_valid()


def are_equal(context: Context, one: Varbit, other: Varbit) -> Int:
    """BMv2 compares them as numbers, so zeros at the front of the longer make no difference."""
    builder = context.builder
    from_end = builder.variable(32)
    differences = builder.variable(8)
    from_end.set(0)
    differences.set(0)
    next_byte = builder.label()
    with builder.when(from_end.get() < one.length.get().at_least(other.length.get())):
        from_end.set(from_end.get() + 1)
        for_one = _byte(context, one, from_end.get())
        differences.set(differences.get() | (for_one ^ _byte(context, other, from_end.get())))
        builder.jump(next_byte)
    return differences.get().equals(0)


def _byte(context: Context, varbit: Varbit, from_end: Int) -> Int:
    """The last byte if `from_end` is 1, and so on, and 0 before the first."""
    builder = context.builder
    byte = builder.variable(8)
    byte.set(0)
    with builder.when(from_end.compare("<=", varbit.length.get())):
        end = varbit.start.get() + varbit.length.get()
        builder.fail_if(end > context.packet.frame_length.get())
        byte.set(builder.load_big_endian(context.in_frame(end - from_end), 1))
    return byte.get()
