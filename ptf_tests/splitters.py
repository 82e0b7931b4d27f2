"""The shares that each splitter of a scenario gives, and the moving of one bin."""

import struct
import time
import zlib
from dataclasses import replace

from scapy.layers.inet import UDP, fragment

from base import CORE, PipelineTest
from frames import REMOTE_NETWORK, arriving, datagram, flow_frame, random_flows, sample_size
from splitway.controller.core.groups import GroupMaker, Split
from splitway.model.forwarding import Hop, PinnedHop
from splitway.model.network import Network
from splitway.model.settings.policy import PolicySettings
from splitway.model.site import Site
from splitway.model.wiring import Wiring
from splitway.pipeline.counters import CounterName
from splitway.pipeline.hashing import flow_bin

GROUP = 1
TOLERANCE = 0.05
SHARES = dict(zip(CORE, (0.5, 0.3, 0.2, 0), strict=True))
CYCLE = 10
SITE = Site(Network("one switch", ("a",), ()), {}, Wiring((), ()))


class SplitterTest(PipelineTest):
    def use(self, splitter, **settings):
        hops = {Hop(port): share for port, share in SHARES.items()}
        maker = GroupMaker(SITE, PolicySettings(splitter=splitter, **settings))
        split = Split(hops)
        self.config.groups[GROUP] = maker.make(split, maker.wanted_size(split), None)
        self.config.routes[REMOTE_NETWORK] = GROUP
        self.config.pinnable = {PinnedHop.allowed(GROUP, hop) for hop in hops}
        self.install()


class SinglePathTakesTheLargestShare(SplitterTest):
    def runTest(self):
        self.use("single")
        self.assert_shares(self.ports_taken(map(flow_frame, random_flows(50))), {CORE[0]: 1}, 0)


class DirectHashingSplitsEqually(SplitterTest):
    def runTest(self):
        self.use("direct")
        ports = self.ports_taken(map(flow_frame, random_flows(sample_size(3, TOLERANCE))))
        self.assert_shares(ports, dict.fromkeys(CORE[:3], 1 / 3), TOLERANCE)


class PacketByPacketSplitsOneFlowExactly(SplitterTest):
    def runTest(self):
        self.use("round_robin")
        (flow,) = random_flows(1)
        ports = self.ports_taken(flow_frame(flow, number) for number in range(5 * CYCLE))
        self.assert_shares(ports, SHARES, 0)
        counted = self.packets_counted(CounterName.PATHS)
        self.assertEqual(counted, {(GROUP, *Hop(port)): ports.count(port) for port in CORE})


class PacketByPacketKeepsFragmentsTogether(SplitterTest):
    def runTest(self):
        self.use("round_robin")
        pieces = fragment(datagram(UDP() / bytes(range(250))), fragsize=24)
        self.assertEqual(len({self.port_taken(arriving(piece)) for piece in pieces}), 1)


class FastSwitchingDealsOutFlowsAndKeepsEachInPlace(SplitterTest):
    def runTest(self):
        self.use("fast_switching", pinning=600)
        flows = random_flows(5 * CYCLE)
        ports = self.ports_taken(flow_frame(flow, number) for flow in flows for number in range(3))
        self.assert_shares(ports[::3], SHARES, 0)
        self.assertEqual((ports[1::3], ports[2::3]), (ports[::3], ports[::3]))


class FlowletsMoveOnlyBetweenBursts(SplitterTest):
    """A try in which a burst took as long as the gap is made again with a longer gap."""

    def runTest(self):
        for gap, flow in zip((0.1, 0.5, 2.5), random_flows(3), strict=True):
            self.use("flowlet", pinning=gap)
            frames = [flow_frame(flow, number) for number in range(5)]
            bursts = []
            longest = 0
            for _ in range(CYCLE):
                started = time.monotonic()
                bursts.append(set(self.ports_taken(frames)))
                longest = max(longest, time.monotonic() - started)
                time.sleep(gap * 1.1)
            if longest < gap:
                break
        self.assert_shares([port for (port,) in bursts], SHARES, 0)


class AReassignedBinChangesPortAndNoOtherDoes(SplitterTest):
    def runTest(self):
        self.use({"kind": "bins", "bins": 32})
        flows = random_flows(400)
        group = self.config.groups[GROUP]
        bins = [flow_bin(*flow, self.config.hash_seed, 32) for flow in flows]
        self.assertEqual(len(set(bins)), 32)
        before = self.ports_taken(map(flow_frame, flows))
        moved = (*group.bins[:7], Hop(CORE[3]), *group.bins[8:])
        self.config.groups[GROUP] = replace(group, bins=moved)
        self.assertEqual(self.install(), 1)
        expected = [CORE[3] if n == 7 else port for n, port in zip(bins, before, strict=True)]
        self.assertEqual(self.ports_taken(map(flow_frame, flows)), expected)
        self.assertEqual(self.read(CounterName.BINS)[GROUP, 7].packets, 2 * bins.count(7))


class ModuloHashingTakesTheRemainderOfTheCrc(SplitterTest):
    def runTest(self):
        self.use({"kind": "direct", "hash": "modulo"})
        flows = random_flows(60)
        expected = [CORE[zlib.crc32(struct.pack("!IIHH", *flow)) % 3] for flow in flows]
        self.assertEqual(self.ports_taken(map(flow_frame, flows)), expected)
        self.assertEqual([CORE[flow_bin(*flow, None, 3)] for flow in flows], expected)
