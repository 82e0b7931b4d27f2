import random
from collections import Counter

import pytest

from splitway.simulator.clock import Clock
from splitway.simulator.wire import Wire


class Line:
    def __init__(self, queue_limit):
        self.clock, self.arrivals, self.losses = Clock(), [], Counter()
        self.wire = Wire(
            self.clock,
            lambda now, _frame: self.arrivals.append(now),
            rate=8,
            delay=0.5,
            queue_limit=queue_limit,
            on_loss=lambda _frame, reason: self.losses.update([reason]),
            generator=random.Random(0),
        )


def test_frames_queue_at_the_rate_arrive_after_the_delay_and_overflow():
    wire = (line := Line(queue_limit=3)).wire
    for _ in range(5):
        wire.send(0, bytes(1000))
    assert (wire.depth(0), line.losses, wire.depth(0.0015)) == (3, {"queue_full": 2}, 2)
    wire.send(1, bytes(2000))
    line.clock.run()
    assert line.arrivals == pytest.approx([0.501, 0.502, 0.503, 1.502])


def test_a_cut_loses_what_is_on_its_way_and_what_comes_later():
    wire = (line := Line(queue_limit=3)).wire
    wire.send(0, bytes(1000))
    wire.set_faults(is_cut=True)
    wire.send(0, bytes(1000))
    wire.set_faults(is_cut=False)
    wire.send(0, bytes(1000))
    line.clock.run()
    assert (len(line.arrivals), line.losses) == (1, {"link_down": 2})


def test_a_bad_line_loses_its_fraction_and_what_exceeds_its_mtu():
    wire = (line := Line(queue_limit=9999)).wire
    wire.set_faults(loss=0.2, mtu=1500)
    for size in [1514] * 5000 + [1515] * 7:
        wire.send(0, bytes(size))
    assert line.losses == {"link_loss": pytest.approx(1000, rel=0.1), "too_big": 7}
