"""Table keys. A key is its fields joined into one integer, the first field highest."""

from typing import NamedTuple


class KeyField(NamedTuple):
    """A field's match kind, as BMv2 names it, and its place in the key.

    With `key = { field & mask }`, the other bits are `ignored`, in packets and in entries.
    """

    kind: str
    width: int
    shift: int
    ignored: int = 0


class Range(NamedTuple):
    """The bounds on one field of a key. `ones` is the field's largest value."""

    shift: int
    ones: int
    low: int
    high: int


class Match(NamedTuple):
    """What identifies an entry."""

    value: int
    mask: int
    ranges: tuple[Range, ...] = ()
    priority: int = 0


def build_match(fields: tuple[KeyField, ...], pairs: list[tuple[int, int]], priority: int) -> Match:
    """Join each field's (value, mask), or (low, high) for a range."""
    value = 0
    mask = 0
    ranges = []
    for field, (given, second) in zip(fields, pairs, strict=True):
        first = given & ~field.ignored
        ones = (1 << field.width) - 1
        if field.kind != "range":
            value |= (first & second) << field.shift
            mask |= second << field.shift
        elif (first, second) != (0, ones):
            ranges.append(Range(field.shift, ones, first, second))
    return Match(value, mask, tuple(ranges), priority)


def prefix_mask(length: int, width: int) -> int:
    """The mask of a field's first `length` bits."""
    return (1 << width) - (1 << (width - length))
