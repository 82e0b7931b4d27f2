"""What every packet test shares: a P4Runtime session, a small set-up, and checks.

The switch under test has hosts on ports 1 and 2 and other switches on ports 3 to 6. A neighbour's
id is its port. Each test starts with only that, and takes its own entries away again.
"""

import asyncio
import functools
import itertools
import queue
import threading
import time
from collections import Counter

import ptf
from ptf import testutils
from ptf.base_tests import BaseTest

from frames import neighbor_mac, switch_mac
from splitway.model.forwarding import Neighbor, PortRole, SwitchConfig
from splitway.p4runtime.grpc_transport import GrpcTransport
from splitway.p4runtime.reconciler import Reconciler
from splitway.p4runtime.switch import Switch
from splitway.pipeline import counters, schema
from splitway.pipeline.build import DEFAULT_PROFILE
from splitway.pipeline.compiled import pipeline_config
from splitway.pipeline.counters import CounterName
from splitway.pipeline.entries import table_entries

HOST = 1
OTHER_HOST = 2
CORE = (3, 4, 5, 6)
UNCONFIGURED_PORT = 7

TIMEOUT = 60  # only a test that fails waits this long
BURST = 24  # on veth, BMv2 loses all but 32 of the frames that wait for it
# Linux refuses to send less than an Ethernet header.
SHORTEST_FRAME = 1 if ptf.config["platform"] == "nn" else 14


class Session:
    """One connection for the whole run. Its event loop has a thread, so packet-ins arrive."""

    def __init__(self):
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        transport = GrpcTransport(
            testutils.test_param_get("grpc", "127.0.0.1:9559"),
            testutils.test_param_get("device_id", 0),
        )
        self.epochs = itertools.count(2, step=10)  # so that no test meets the pins of another
        self.packet_ins = queue.Queue()
        profile = testutils.test_param_get("profile", DEFAULT_PROFILE)
        self.switch = Switch("switch", transport, pipeline_config(profile))
        self.switch.on_packet = lambda frame, header: self.packet_ins.put((frame, header))
        self.reconciler = Reconciler({"switch": self.switch}, schema.WRITE_PHASES)
        self.run(self.switch.open())

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result()


session = functools.cache(Session)


class PipelineTest(BaseTest):
    needs_table = None  # a profile without this table skips the test

    def setUp(self):
        if self.needs_table and self.needs_table not in session().switch.codec.tables:
            self.skipTest(f"this profile has no {self.needs_table}")
        super().setUp()
        self.dataplane = ptf.dataplane_instance
        self.dataplane.flush()
        self.session = session()
        self.config = SwitchConfig(hash_seed=1, epoch=next(self.session.epochs))
        for port in (HOST, OTHER_HOST, *CORE):
            self.config.ports[port] = PortRole.CORE if port in CORE else PortRole.HOST
            self.config.neighbors[port] = Neighbor(port, switch_mac(port), neighbor_mac(port))
        self.install()

    def tearDown(self):
        self.config = SwitchConfig()
        self.install()
        super().tearDown()

    def install(self):
        """Make the switch hold `self.config`, and return how many entries that wrote."""
        desired = {"switch": table_entries(self.config)}
        outcome = self.session.run(self.session.reconciler.apply(desired))
        outcome.require_complete()
        return outcome.written

    def ask(self, operation, *arguments):
        """Run a coroutine function whose first argument is the switch."""
        return self.session.run(operation(self.session.switch, *arguments))

    def packet_out(self, port, frame):
        async def send(switch):
            schema.send_from_port(switch, port, frame)

        self.ask(send)

    def renew_window(self):
        """Grant a full window for packet-ins, and wait until the switch has it."""
        self.packet_out(CORE[0], bytes(60))
        self.receive()

    def read(self, counter):
        return self.ask(counters.read, [counter], self.config.ports)[counter]

    def packets_counted(self, counter):
        return Counter({key: count.packets for key, count in self.read(counter).items()})

    def send(self, port, packet):
        testutils.send_packet(self, port, bytes(packet))

    def wait_until_received(self, port, packets):
        """Wait for a port's counter. On veth, frames to different ports can overtake."""
        deadline = time.monotonic() + TIMEOUT
        while self.packets_counted(CounterName.RECEIVED)[port] < packets:
            self.assertLess(time.monotonic(), deadline, f"port {port} did not receive them all")

    def receive(self):
        """The port and bytes of the next packet to leave."""
        result = self.dataplane.poll(timeout=TIMEOUT)
        self.assertIsInstance(result, self.dataplane.PollSuccess, "no packet left the switch")
        return result.port, result.packet

    def assert_forwards(self, port, packet, out_port, expected):
        self.send(port, packet)
        self.assertEqual(self.receive(), (out_port, bytes(expected)))

    def port_taken(self, packet, port=HOST):
        self.send(port, packet)
        return self.receive()[0]

    def ports_taken(self, packets, port=HOST):
        """The port by which each of many unlabelled packets left. Their payloads must differ."""
        frames = [bytes(packet) for packet in packets]
        by_payload = {}
        for start in range(0, len(frames), BURST):
            burst = frames[start : start + BURST]
            for frame in burst:
                self.send(port, frame)
            for _ in burst:
                out_port, frame = self.receive()
                by_payload[frame[-8:]] = out_port
        return [by_payload[frame[-8:]] for frame in frames]

    def assert_drops(self, port, packets, reason):
        """Each of the packets is counted under `reason` and under no other, and none leaves."""
        for start in range(0, len(packets), BURST):
            burst = packets[start : start + BURST]
            before = self.packets_counted(CounterName.DROPS)
            for packet in burst:
                self.send(port, packet)
            deadline = time.monotonic() + TIMEOUT
            while time.monotonic() < deadline:
                counted = self.packets_counted(CounterName.DROPS) - before
                if counted.total() >= len(burst):
                    break
            self.assertEqual(counted, {reason: len(burst)})
        testutils.verify_no_other_packets(self, timeout=0.02)

    def assert_shares(self, ports, expected, tolerance):
        counts = Counter(ports)
        self.assertEqual(set(counts), {port for port, share in expected.items() if share})
        for port, share in expected.items():
            self.assertAlmostEqual(counts[port] / len(ports), share, delta=tolerance)
