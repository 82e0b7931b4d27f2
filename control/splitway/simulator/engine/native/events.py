"""The event queue: a tournament tree, by time and then in the order of scheduling.

Each event has a leaf, and each node above holds the earlier of its two children. A leaf's way to
the root does not depend on the times, so unlike a heap's it has no branch to mispredict.

The nodes lie in `world.events` from left to right. The leaves have the odd places, and a node's
height is the number of zeros at the end of its place, so the tree can double without moving. Place
0 holds a copy of the root, which is the first event.
"""

import math

from softswitch.native.marks import bits_of, either, float_of, native
from splitway.simulator.engine.native.state import Event, World

_KIND_BITS = 3
_LEAF_SHIFT = 32  # in the tree, a subject has the place of its leaf above it
_SUBJECT_MASK = (1 << _LEAF_SHIFT) - 1
_FREE = 1 << 62  # a free leaf has no time, and this plus the next free leaf as its order


@native
def subject_of(kind: int, index: int) -> int:
    """Pack an `EventKind`, and the index of a link or a connection, into one word."""
    return index << _KIND_BITS | kind


@native
def kind_of(event: Event) -> int:
    """The event's `EventKind`."""
    return event.subject & (1 << _KIND_BITS) - 1


@native
def index_of(event: Event) -> int:
    """The index of the event's link or connection."""
    return (event.subject & _SUBJECT_MASK) >> _KIND_BITS


@native
def new_order(world: World) -> int:
    """A tie-breaker, which is above every earlier one."""
    world.next_order += 1
    return world.next_order


@native
def has_room(world: World, count: int) -> bool:
    """Whether so many more events would fit. The array's length must be a power of two."""
    return 2 * (world.event_count + count) <= len(world.events)


@native
def schedule(world: World, time: float, kind: int, index: int) -> None:
    """Add an event, which comes after all others of the same time."""
    insert(world, time, new_order(world), subject_of(kind, index))


@native
def insert(world: World, time: float, order: int, subject: int) -> None:
    """Add an event whose order is known already."""
    if not world.free_leaf:
        _double(world)
    leaf = world.free_leaf
    world.free_leaf = world.events[leaf].order - _FREE
    world.event_count += 1
    _set_leaf(world, leaf, time, order, subject)


@native
def replace_first(world: World, time: float, order: int, subject: int) -> None:
    """Remove the earliest event and add another, in one pass."""
    _set_leaf(world, world.events[0].subject >> _LEAF_SHIFT, time, order, subject)


@native
def remove_first(world: World) -> None:
    """Remove the earliest event."""
    leaf = world.events[0].subject >> _LEAF_SHIFT
    _set_leaf(world, leaf, math.inf, _FREE + world.free_leaf, 0)
    world.free_leaf = leaf
    world.event_count -= 1


@native
def is_before(event: Event, time: float, order: int) -> bool:
    """Whether an event comes before one of this time and order."""
    # Times are not negative, so their bits are in the same order as they are.
    return bits_of(event.time) < bits_of(time) + int(event.order < order)


@native
def _set_leaf(world: World, leaf: int, time: float, order: int, subject: int) -> None:
    """Fill a leaf, and play its matches again up to the root."""
    events = world.events
    time_bits = bits_of(time)
    subject |= leaf << _LEAF_SHIFT
    place = leaf
    step = 1
    while step < world.event_leaves:
        _fill(events[place], float_of(time_bits), order, subject)
        rival = events[place ^ 2 * step]
        has_lost = is_before(rival, float_of(time_bits), order)
        time_bits = either(has_lost, bits_of(rival.time), time_bits)
        order = either(has_lost, rival.order, order)
        subject = either(has_lost, rival.subject, subject)
        place = (place ^ step) | 2 * step
        step *= 2
    _fill(events[place], float_of(time_bits), order, subject)
    _fill(events[0], float_of(time_bits), order, subject)


@native
def _double(world: World) -> None:
    """Add as many free leaves as there are leaves. The next `_set_leaf` fills the new root."""
    first = 2 * world.event_leaves
    world.event_leaves = max(first, 1)
    for place in range(first, 2 * world.event_leaves):
        _fill(world.events[place], math.inf, _FREE + world.free_leaf, 0)
        if place & 1:
            world.free_leaf = place


@native
def _fill(event: Event, time: float, order: int, subject: int) -> None:
    event.time = time
    event.order = order
    event.subject = subject
