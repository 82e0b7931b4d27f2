import pytest

from splitway.simulator.clock import Clock
from splitway.simulator.wire import Wire


def test_frames_queue_at_the_rate_arrive_after_the_delay_and_overflow():
    clock, arrivals = Clock(), []
    wire = Wire(clock, lambda now, _frame: arrivals.append(now), rate=8, delay=0.5, queue_limit=3)
    for _ in range(5):
        wire.send(0, bytes(1000))
    assert (wire.depth(0), wire.overflows, wire.depth(0.0015)) == (3, 2, 2)
    wire.send(1, bytes(2000))
    clock.run()
    assert arrivals == pytest.approx([0.501, 0.502, 0.503, 1.502])
