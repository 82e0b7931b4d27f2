from hypothesis import given
from hypothesis import strategies as st

from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.native import events
from splitway.simulator.engine.native.state import EventKind


@given(st.lists(st.integers(0, 9) | st.none(), max_size=80))
def test_events_come_by_time_then_by_order_of_scheduling(steps):
    world = Clock(switches=0, links=0, queue_limit=1, largest_frame=100).world
    expected = []
    for number, time in enumerate([*steps, *[None] * len(steps)]):
        if time is not None:
            events.schedule(world, time, EventKind.RTO_TIMER, number)
            expected = sorted([*expected, (time, number)])
        elif expected:
            first = world.events[0]
            assert (first.time, events.index_of(first)) == expected.pop(0)
            assert events.kind_of(first) == EventKind.RTO_TIMER
            events.remove_first(world)
    assert world.event_count == 0
