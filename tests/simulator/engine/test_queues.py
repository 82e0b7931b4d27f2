"""The queue between ingress and egress, as programs other than ours see it."""

import random
import struct
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pytest
from finsy.proto import p4r

from softswitch.device import Device
from splitway.model.network import Link, Network
from splitway.pipeline.compiled import load_config
from splitway.simulator.engine.native.capture import RECORD
from splitway.simulator.network import build_network
from tests.differential import copies_script, language_script
from tests.differential.features_script import update
from tests.support import site_of

PROGRAM = Path(__file__).with_name("queues.json").read_bytes()
REPORT = struct.Struct(">BBIIIIBB")
PASS, DROP, TRUNCATE = range(3)


class Report(NamedTuple):
    enq_qdepth: int
    deq_qdepth: int
    deq_timedelta: int
    enq_timestamp: int
    ingress_time: int
    egress_time: int
    from_ingress: int
    seen: int


class Star:
    """A switch whose links, at ports 2 and up, send a byte a microsecond to blank switches."""

    def __init__(self, queue_limit, links=1):
        nodes = ("hub", *(f"n{number}" for number in range(links)))
        ends = [pair for node in nodes[1:] for pair in (("hub", node), (node, "hub"))]
        star = Network("star", nodes, tuple(Link(*pair, 8) for pair in ends))
        self.network = build_network(site_of(star), queue_limit)
        self.clock = self.network.clock
        self.switch = self.network.switches["hub"]
        self.switch.device.run_program(PROGRAM)
        self.losses = Counter()
        self.network.on_loss = lambda lost: self.losses.update({lost[:2]: lost.packets})
        self.left = []
        self.clock.capture(self._keep)

    def _keep(self, records):
        while records:
            _, _, port, is_leaving, length = RECORD.unpack_from(records)
            if is_leaving:
                self.left.append((port, bytes(records[RECORD.size :][:length])))
            records = records[RECORD.size + length :]

    def send(self, microsecond, *actions):
        self.clock.run((microsecond + 0.5) * 1e-6)  # so that no time is at the edge of a tick
        for number, action in enumerate(actions):
            report = REPORT.pack(0, 0, 0, 0, 0, 0, number, 0)
            self.switch.receive(1, (bytes([2, action]) + report).ljust(1000, b"x"))

    def finish(self):
        self.clock.run()
        self.clock.report_captures()
        return self.left

    def reports(self):
        return [Report(*REPORT.unpack_from(frame, 2)) for _, frame in self.finish()]


def test_egress_runs_as_a_packet_leaves_its_queue_and_sees_what_it_met_there():
    star = Star(queue_limit=9)
    star.send(50, PASS, PASS, PASS)
    star.send(1500, PASS)
    star.send(9000, PASS)
    assert star.reports() == [
        Report(0, 0, 0, 50, 50, 50, 100, seen=0),
        Report(0, 1, 1000, 50, 50, 1050, 101, seen=1),
        Report(1, 1, 2000, 50, 50, 2050, 102, seen=2),
        Report(1, 0, 1550, 1500, 1500, 3050, 100, seen=3),
        Report(0, 0, 0, 9000, 9000, 9000, 100, seen=4),
    ]


def test_a_packet_that_a_full_queue_drops_never_meets_egress():
    star = Star(queue_limit=2)
    star.send(0, *[PASS] * 5)
    star.send(5000, PASS)
    assert [report.seen for report in star.reports()] == [0, 1, 2]
    assert star.losses[0, "queue_full"] == 3


def test_what_egress_drops_or_cuts_off_takes_no_time_on_the_link():
    star = Star(queue_limit=9)
    star.send(0, PASS, DROP, TRUNCATE, PASS)
    assert [report.egress_time for report in star.reports()] == [0, 1000, 1500]
    assert star.losses["hub", "pipeline"] == 1
    assert star.network.links[0].totals()[:3] == (8 * 4000, 8 * 2500, 3)


def test_a_new_rate_applies_to_the_frame_being_sent_and_to_those_that_wait():
    star = Star(queue_limit=9)
    star.send(0, PASS, PASS, PASS)
    star.send(500)
    star.network.links[0].set_rate(4)
    assert [report.egress_time for report in star.reports()] == [0, 1500, 3500]


def test_a_switch_that_restarts_loses_its_queues_but_not_what_is_on_the_wire():
    star = Star(queue_limit=9)
    star.send(0, PASS, PASS, PASS)
    star.switch.restart()
    star.finish()
    assert star.losses == {("hub", "switch_down"): 2, ("n0", "switch_down"): 1}


def load(device, script):
    commit = p4r.SetForwardingPipelineConfigRequest.VERIFY_AND_COMMIT
    device.set_pipeline(commit, load_config(script.PROGRAM, script.P4INFO))
    device.entities.write(update("INSERT", **entity) for entity in script.REPLICATION)


@pytest.mark.parametrize(
    ("script", "seed", "count"),
    [*((copies_script, n, 300) for n in range(3)), (language_script, 0, 6000)],
)
def test_packets_and_their_copies_leave_a_queue_as_they_would_without_one(script, seed, count):
    """The switch without queues is held against BMv2, with these same programs."""
    star = Star(queue_limit=9999, links=8)
    star.switch.tap(1, lambda _frame: None)
    alone = Device()
    load(alone, script)
    load(star.switch.device, script)
    generator = random.Random(seed)
    frames = [script.frame(generator) for _ in range(count)]
    for frame in frames:
        star.switch.receive(2, frame)
    assert sum(link.occupancy() for link in star.network.links) * 9999 > 200
    expected = [departure for frame in frames for departure in alone.process(2, frame, 0)]
    assert Counter(star.finish()) == Counter(expected)
    counters = [device.running.plane.counters.view for device in (alone, star.switch.device)]
    assert counters[0] == counters[1]
