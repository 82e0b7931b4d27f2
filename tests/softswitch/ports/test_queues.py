"""The stand-alone switch's queues, on a clock that the tests move."""

import asyncio
import struct
from pathlib import Path

import pytest

from softswitch.device import Device
from softswitch.errors import SwitchError
from softswitch.ports.files import read_rates
from softswitch.ports.queues import QUEUE_LIMIT, EgressQueues

PROGRAM = Path(__file__).parents[2] / "simulator/engine/queues.json"
REPORT = struct.Struct("!2xBBI")  # enq_qdepth, deq_qdepth and deq_timedelta
SLOW_PORT = 2
FAST_PORT = 3
DROP = 1
FRAME_US = 1000


class Bench:
    """A switch whose slow port sends a frame in `FRAME_US`."""

    def __init__(self):
        self.now = 0
        self.reports = []
        self.device = Device()
        self.device.clock = lambda: self.now
        self.device.run_program(PROGRAM.read_bytes())
        self.queues = EgressQueues(self.device, self._note)
        self.queues.set_rates({SLOW_PORT: 8})

    def _note(self, port, frame):
        if port == SLOW_PORT:
            self.reports.append(REPORT.unpack_from(frame))

    def send(self, count, port=SLOW_PORT, action=0):
        for _ in range(count):
            self.queues.arrive(1, bytes([port, action]).ljust(1000, b"\0"))

    def advance(self, frames):
        """Any arrival has the ports catch up with the clock."""
        self.now += frames * FRAME_US
        self.send(1, FAST_PORT)


def on_bench(test):
    async def run():
        await test(Bench())

    return lambda: asyncio.run(run())


@on_bench
async def test_a_burst_leaves_at_the_ports_rate_and_egress_sees_its_queue(bench):
    bench.send(4)
    bench.advance(2)
    assert bench.reports == [(0, 0, 0), (0, 2, 1000), (1, 1, 2000)]


@on_bench
async def test_the_last_packets_leave_without_another_arrival(bench):
    bench.send(3)
    bench.now = 2 * FRAME_US
    async with asyncio.timeout(30):
        while len(bench.reports) < 3:
            await asyncio.sleep(0.001)
    assert bench.reports[-1] == (1, 0, 2000)


@on_bench
async def test_a_full_queue_drops(bench):
    bench.send(100)
    bench.advance(100)
    assert len(bench.reports) == 1 + QUEUE_LIMIT


@on_bench
async def test_what_egress_drops_takes_no_time_of_the_port(bench):
    bench.send(1)
    bench.send(5, action=DROP)
    bench.send(1)
    bench.advance(1)
    assert bench.reports == [(0, 0, 0), (5, 0, 1000)]


@on_bench
async def test_a_new_program_is_not_given_the_packets_of_the_old(bench):
    bench.send(3)
    bench.device.run_program(PROGRAM.read_bytes())
    bench.advance(3)
    assert len(bench.reports) == 1


@pytest.mark.parametrize("text", ['{"2": 0}', '{"2": NaN}', '{"512": 1}', '{"-1": 1}', "[]"])
def test_a_wrong_file_of_rates_is_refused_with_an_example(tmp_path, text):
    path = tmp_path / "rates.json"
    path.write_text(text)
    with pytest.raises(SwitchError, match=r'Mbit/s above 0 by port below 512, as in \{"2": 10\}'):
        read_rates(path)
