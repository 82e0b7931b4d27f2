"""The events to come, in a binary heap: by time, and then in the order of their scheduling."""

from softswitch.native.marks import native
from splitway.simulator.engine.native.state import Event, World


@native
def new_order(world: World) -> int:
    """A number above every earlier one."""
    world.next_order += 1
    return world.next_order


@native
def schedule(world: World, time: float, order: int, kind: int, index: int) -> None:
    """Add an event."""
    events = world.events
    hole = world.event_count
    world.event_count += 1
    while hole and not is_before(events[hole - 1 >> 1], time, order):
        parent = events[hole - 1 >> 1]
        _fill(events[hole], parent.time, parent.order, parent.subject)
        hole = hole - 1 >> 1
    _fill(events[hole], time, order, index << 2 | kind)


@native
def replace_first(world: World, time: float, order: int, subject: int) -> None:
    """Remove the earliest event and add another, in one pass."""
    events = world.events
    count = world.event_count
    hole = 0
    child = 1
    while child < count:
        if child + 1 < count:
            child += is_before(events[child + 1], events[child].time, events[child].order)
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
    """Whether an event comes before another."""
    return event.order < order if event.time == time else event.time < time


@native
def _fill(event: Event, time: float, order: int, subject: int) -> None:
    event.time = time
    event.order = order
    event.subject = subject
