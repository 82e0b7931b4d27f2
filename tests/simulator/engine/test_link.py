from collections import Counter

import pytest

from splitway.model.network import Link, Network
from splitway.simulator.engine.native import links, packets
from splitway.simulator.network import build_network
from tests.support import site_of


class Line:
    """The switch at its end has no program, so each frame is lost there at its arrival."""

    def __init__(self, queue_limit):
        links = tuple(Link(*ends, 8, delay=0.5) for ends in ("ab", "ba"))
        network = build_network(site_of(Network("pair", ("a", "b"), links)), queue_limit)
        self.clock = network.clock
        self.wire = network.links[0]
        self.losses = Counter()
        network.on_loss = lambda lost: self.losses.update({lost.reason: lost.packets})

    def send(self, size):
        links.transmit(self.clock.world, 0, packets.new_packet(self.clock.world, size, 0, 0))

    def arrived_by(self, time):
        self.clock.run(time)
        return self.losses["switch_down"]


def test_frames_queue_at_the_rate_arrive_after_the_delay_and_overflow():
    line = Line(queue_limit=3)
    for _ in range(5):
        line.send(1000)
    line.clock.run(0.0015)
    assert (links.depth(line.clock.world, line.wire.state), line.losses) == (2, {"queue_full": 2})
    assert [line.arrived_by(0.5005 + n / 1000) for n in range(5)] == [0, 1, 2, 3, 3]
    assert line.wire.state.seconds_queued == pytest.approx(0.001 + 0.002)


def test_a_cut_loses_what_is_on_its_way_and_what_comes_later():
    (line := Line(queue_limit=3)).send(1000)
    for is_cut in (True, False):
        line.wire.set_faults(is_cut=is_cut)
        line.send(1000)
    assert (line.arrived_by(1), line.losses["link_down"]) == (1, 2)


def test_a_bad_line_loses_its_fraction_and_what_exceeds_its_mtu():
    (line := Line(queue_limit=9)).wire.set_faults(loss=0.2, mtu=1500)
    for size in [1514] * 5000 + [1515] * 7:
        line.send(size)
        line.clock.run(line.clock.now + 1)
    assert (line.losses["link_loss"], line.losses["too_big"]) == (pytest.approx(1000, rel=0.1), 7)
