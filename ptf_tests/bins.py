"""Table-based hashing: ECMP and WCMP over bins."""

from collections import Counter

from scapy.layers.inet import UDP, fragment

from base import CORE, PipelineTest
from frames import (
    LABEL,
    REMOTE_NETWORK,
    arriving,
    datagram,
    flow_frame,
    labelled,
    random_flows,
    sample_size,
)
from splitway.algorithms.bins.bins import assign_bins
from splitway.model.forwarding import Group, Hop
from splitway.pipeline.counters import CounterName
from splitway.pipeline.hashing import flow_bin

BIN_COUNT = 1024
GROUP = 1
TOLERANCE = 0.05
EQUAL = dict.fromkeys(CORE, 0.25)


class BinsTest(PipelineTest):
    def split(self, shares, bin_count=BIN_COUNT):
        """Split REMOTE_NETWORK and LABEL over ports, and return packet bin's port."""
        ports = assign_bins(shares, bin_count)
        self.config.groups[GROUP] = Group(tuple(map(Hop, ports)))
        self.config.routes[REMOTE_NETWORK] = GROUP
        self.config.labels[LABEL] = GROUP
        self.install()
        return ports

    def bin_of(self, flow, bin_count=BIN_COUNT):
        return flow_bin(*flow, self.config.hash_seed, bin_count)


class SplitsInTheRatioOfTheBins(BinsTest):
    def runTest(self):
        shares = dict(zip(CORE, (0.05, 0.1, 0.25, 0.6), strict=True))
        self.split(shares)
        flows = random_flows(sample_size(len(shares), TOLERANCE))
        self.assert_shares(self.ports_taken(map(flow_frame, flows)), shares, TOLERANCE)


class PutsEachFlowInThePredictedBin(BinsTest):
    def runTest(self):
        flows = random_flows(100)
        for bin_count in (3, 500, BIN_COUNT):
            ports = self.split(EQUAL, bin_count)
            expected = [ports[self.bin_of(flow, bin_count)] for flow in flows]
            self.assertEqual(self.ports_taken(map(flow_frame, flows)), expected)


class CountsEachBin(BinsTest):
    def runTest(self):
        self.split(EQUAL)
        flows = random_flows(300)
        self.ports_taken(map(flow_frame, flows))
        packets = Counter(self.bin_of(flow) for flow in flows)
        size = len(flow_frame(flows[0]))
        expected = {(GROUP, n): (packets[n], packets[n] * size) for n in range(BIN_COUNT)}
        self.assertEqual(self.read(CounterName.BINS), expected)


class UsesNoBinsForOneNextHop(BinsTest):
    def runTest(self):
        self.split({CORE[2]: 1}, bin_count=1)
        self.assertEqual(set(self.ports_taken(map(flow_frame, random_flows(20)))), {CORE[2]})
        self.assertEqual(self.read(CounterName.BINS), {})


class SplitsLabelledPacketsAlike(BinsTest):
    def runTest(self):
        self.split(EQUAL)
        packets = [datagram(UDP(sport=port)) for port in range(40)]
        plain = [self.port_taken(arriving(packet)) for packet in packets]
        core = [self.port_taken(arriving(labelled(packet)), CORE[0]) for packet in packets]
        self.assertEqual(core, plain)
        self.assertEqual(set(core), set(CORE))


class KeepsFragmentsTogether(BinsTest):
    def runTest(self):
        self.split(EQUAL)
        used = set()
        for number in range(20):
            whole = datagram(UDP(sport=number) / bytes(range(200)), src=f"10.0.1.{number}")
            ports = {self.port_taken(arriving(piece)) for piece in fragment(whole, fragsize=48)}
            self.assertEqual(len(ports), 1)
            used |= ports
        self.assertGreater(len(used), 1)


class SwitchesInSeriesSplitIndependently(BinsTest):
    """The switch plays both: what it sent left under one seed, it splits again under the next."""

    def runTest(self):
        left, right = CORE[:2]
        halves = {left: 0.5, right: 0.5}
        self.split(halves)
        needed = sample_size(len(halves), TOLERANCE)
        frames = [flow_frame(flow) for flow in random_flows(int(2.1 * needed))]
        ports = self.ports_taken(frames)
        went_left = [frame for frame, port in zip(frames, ports, strict=True) if port == left]
        self.assertGreaterEqual(len(went_left), needed)
        self.config.hash_seed += 1
        self.install()
        self.assert_shares(self.ports_taken(went_left), halves, TOLERANCE)
