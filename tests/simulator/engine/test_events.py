from hypothesis import given
from hypothesis import strategies as st

from splitway.simulator.engine.clock import Clock
from splitway.simulator.engine.native import events


@given(st.lists(st.integers(0, 9) | st.none(), max_size=200))
def test_events_come_by_time_then_by_order_of_scheduling(steps):
    world = Clock(0, 0, 1, 100).world
    expected = []
    for number, time in enumerate([*steps, *[None] * len(steps)]):
        if time is not None:
            events.schedule(world, time, events.new_order(world), 0, number)
            expected = sorted([*expected, (time, number)])
        elif expected:
            assert (world.events[0].time, world.events[0].subject >> 2) == expected.pop(0)
            events.remove_first(world)
    assert world.event_count == 0
