"""Header stacks. An index that is out of range reads as 0, and a write to it does nothing."""

from collections.abc import Collection, Sequence

from softswitch.compiler.fields import Field, Layout, Stack
from softswitch.native.integers import Int, constant

Alternatives = Sequence[tuple[Int, Field]]
"""One field of each header of a stack, each with whether it is the one that is meant."""


def field_at(layout: Layout, stack: Stack, index: Int, name: str) -> Alternatives:
    """A field of the header at an index."""
    headers = enumerate(stack.headers)
    return [(index.equals(n), layout.field([header.name, name])) for n, header in headers]


def read(alternatives: Alternatives) -> Int:
    """The value of the field that is meant."""
    is_first, _ = alternatives[0]
    value = constant(is_first.emit, 0)
    for is_meant, field in alternatives:
        value = is_meant.choose(field.get(), value)
    return value


def write(alternatives: Alternatives, value: Int) -> None:
    """Store in the field that is meant."""
    for is_meant, field in alternatives:
        field.set(is_meant.choose(value, field.raw()))


def shift(stack: Stack, by: int) -> None:
    """Move the headers to higher indices, or to lower ones. The places left behind are invalid."""
    size = len(stack.headers)
    # Each header is read before it is overwritten.
    order = reversed(range(size)) if by > 0 else range(size)
    for index in order:
        if 0 <= index - by < size:
            stack.headers[index].copy_from(stack.headers[index - by])
        else:
            stack.headers[index].is_valid.set(0)
    _move_count(stack, by)


def shift_unions(members: Collection[Stack], by: int) -> None:
    """`shift` for a stack of unions. As in BMv2, those that leave come in at the other end."""
    for stack in members:
        size = len(stack.headers)
        for index in reversed(range(size)) if by > 0 else range(size):
            if 0 <= index - by < size:
                stack.headers[index].swap_with(stack.headers[index - by])
    _move_count(next(iter(members)), by)


def _move_count(stack: Stack, by: int) -> None:
    stack.count.set((stack.count.get() + by).at_least(0).at_most(len(stack.headers)))


def copy(target: Stack, source: Stack) -> None:
    """Take all of another stack."""
    for own, theirs in zip(target.headers, source.headers, strict=True):
        own.copy_from(theirs)
    target.count.set(source.count.get())
