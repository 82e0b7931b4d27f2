import json
from collections import Counter

import pytest

from splitway.model.network import Link, Network
from splitway.pipeline.echoes import ETHERTYPE_ECHO
from splitway.pipeline.lldp import ETHERTYPE_LLDP
from splitway.simulator.network import build_network
from tests.softswitch.programs import one_table
from tests.support import site_of


def wire_to(port):
    """A program that sends everything out of one port."""
    spec = {"type": "field", "value": ["standard_metadata", "egress_spec"]}
    forward = {"op": "assign", "parameters": [spec, {"type": "hexstr", "value": hex(port)}]}
    return json.dumps(one_table([["ethernet", 112]], [], [forward])).encode()


class Bench:
    """One link. The switch at its end has no program, so a frame is lost there as it arrives."""

    def __init__(self, queue_limit):
        both_ways = tuple(Link(*ends, 8, delay=0.5) for ends in ("ab", "ba"))
        network = build_network(site_of(Network("pair", ("a", "b"), both_ways)), queue_limit)
        self.clock = network.clock
        self.link = network.links[0]
        self.switch = network.switches["a"]
        self.switch.device.run_program(wire_to(network.site.wiring.link_ports[0][0]))
        self.losses = Counter()
        network.on_loss = lambda lost: self.losses.update({lost.reason: lost.packets})

    def send(self, size, ethertype=0x0800):
        self.switch.receive(1, bytes(12) + ethertype.to_bytes(2) + bytes(size - 14))

    def arrived_by(self, time):
        self.clock.run(time)
        return self.losses["switch_down"]


def test_frames_queue_at_the_rate_arrive_after_the_delay_and_overflow():
    bench = Bench(queue_limit=3)
    for _ in range(5):
        bench.send(1000)
    bench.clock.run(0.0015)
    assert (bench.link.occupancy(), bench.losses) == (2 / 3, {"queue_full": 2})
    assert [bench.arrived_by(0.5005 + n / 1000) for n in range(5)] == [0, 1, 2, 3, 3]
    assert bench.link.totals().seconds_queued == pytest.approx(0.001 + 0.002)


def test_a_cut_loses_what_is_on_its_way_and_what_comes_later():
    bench = Bench(queue_limit=3)
    bench.send(1000)
    for is_cut in (True, False):
        bench.link.set_faults(is_cut=is_cut)
        bench.send(1000)
    assert (bench.arrived_by(1), bench.losses["link_down"]) == (1, 2)


def test_a_bad_link_loses_its_fraction_and_what_exceeds_its_mtu():
    bench = Bench(queue_limit=9)
    bench.link.set_faults(loss=0.2, mtu=1500)
    for size in [1514] * 1500 + [1515] * 7:
        bench.send(size)
        bench.clock.run(bench.clock.now + 1)
    assert (bench.losses["link_loss"], bench.losses["too_big"]) == (pytest.approx(300, rel=0.1), 7)


@pytest.mark.parametrize("ethertype", [ETHERTYPE_LLDP, ETHERTYPE_ECHO])
def test_supervision_takes_room_in_the_queue_but_is_neither_load_nor_loss(ethertype):
    bench = Bench(queue_limit=1)
    bench.send(1000, ethertype)
    bench.send(1000, ethertype)
    bench.send(500)
    bench.clock.run(1)
    assert bench.losses == {"queue_full": 1}
    assert bench.link.totals() == (8 * 500, 0, 0, 0)
