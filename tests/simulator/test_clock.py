from hypothesis import given
from hypothesis import strategies as st

from splitway.simulator.clock import Clock


@given(st.lists(st.integers(0, 9)))
def test_events_run_by_time_then_by_order_of_scheduling(times):
    clock, seen = Clock(), []
    for number, time in enumerate(times):
        clock.at(time, lambda *event: seen.append(event), number)
    clock.run(until=5)
    assert seen == sorted((time, number) for number, time in enumerate(times) if time <= 5)
    assert clock.now == 5


def test_a_timeline_is_taken_lazily():
    clock, seen = Clock(), []
    endless = ((float(n), n) for n in range(10**12))
    clock.play(endless, lambda _now, item: seen.append(item))
    clock.run(until=2)
    assert seen == [0, 1, 2]
