"""The event queue: a binary heap, by time and then in the order of scheduling."""

from softswitch.native.marks import native
from splitway.simulator.engine.native.state import Event, World

_KIND_BITS = 3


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
    return event.subject >> _KIND_BITS


@native
def new_order(world: World) -> int:
    """A tie-breaker, which is above every earlier one."""
    world.next_order += 1
    return world.next_order


@native
def schedule(world: World, time: float, kind: int, index: int) -> None:
    """Add an event, which comes after all others of the same time."""
    insert(world, time, new_order(world), subject_of(kind, index))


@native
def insert(world: World, time: float, order: int, subject: int) -> None:
    """Add an event whose order is known already."""
    events = world.events
    hole = world.event_count
    world.event_count += 1
    while hole:
        above = (hole - 1) >> 1
        parent = events[above]
        if is_before(parent, time, order):
            break
        _fill(events[hole], parent.time, parent.order, parent.subject)
        hole = above
    _fill(events[hole], time, order, subject)


@native
def replace_first(world: World, time: float, order: int, subject: int) -> None:
    """Remove the earliest event and add another, in one pass."""
    events = world.events
    count = world.event_count
    hole = 0
    child = 1
    while child < count:
        if child + 1 < count:
            # Added, not tested: a processor cannot predict which child is the earlier.
            child += int(is_before(events[child + 1], events[child].time, events[child].order))
        earlier = events[child]
        if not is_before(earlier, time, order):
            break
        _fill(events[hole], earlier.time, earlier.order, earlier.subject)
        hole = child
        child = 2 * child + 1
    _fill(events[hole], time, order, subject)


@native
def remove_first(world: World) -> None:
    """Remove the earliest event."""
    world.event_count -= 1
    last = world.events[world.event_count]
    replace_first(world, last.time, last.order, last.subject)


@native
def is_before(event: Event, time: float, order: int) -> bool:
    """Whether an event comes before one of this time and order."""
    return event.order < order if event.time == time else event.time < time


@native
def _fill(event: Event, time: float, order: int, subject: int) -> None:
    event.time = time
    event.order = order
    event.subject = subject
