"""Splitting by ternary masks on an address."""

from collections import Counter
from ipaddress import IPv4Address

from base import CORE, HOST, PipelineTest
from frames import REMOTE_NETWORK, arriving, datagram, flow_frame
from splitway.algorithms.masks.rules import MaskRule
from splitway.algorithms.masks.solver import solve_masks
from splitway.algorithms.masks.tuples import compile_tuples
from splitway.controller.core.groups import mask_entries
from splitway.model.forwarding import ANYWHERE, Group, Hop, Masks
from splitway.model.mask_tuple import MaskTuple
from splitway.pipeline.counters import CounterName

GROUP = 1


class MaskTest(PipelineTest):
    def use(self, rules, field="dst"):
        shares = {Hop(port): 0.25 for port in CORE}
        self.config.groups[GROUP] = Group(
            (), shares=shares, masks=Masks(field, 0, mask_entries(rules, list(shares)))
        )
        self.config.routes[ANYWHERE] = GROUP
        self.install()

    def paths_taken(self, addresses, field="dst"):
        packets = (arriving(datagram(**{field: address})) for address in addresses)
        return [CORE.index(self.port_taken(packet)) for packet in packets]


class ThePapersExampleMatchesItsTuple(MaskTest):
    def runTest(self):
        self.use(compile_tuples([(MaskTuple(25, 29, 32, testing=0b1001 << 28), 0)], wildcard=1))
        # The first octets: 1001 0000 has a testing bit, 1001 0001 has a pattern bit as well, and
        # 0110 0000 has neither.
        addresses = ["144.82.111.20", "16.82.111.20", "145.82.111.20", "96.82.111.20"]
        self.assertEqual(self.paths_taken(addresses), [0, 0, 1, 1])


class TheFirstMaskWinsAndTheWildcardTakesTheRest(MaskTest):
    def runTest(self):
        odd = MaskRule(1, 1, 0)
        upper = MaskRule(128, 128, 1)
        wildcard = MaskRule(0, 0, 2)
        addresses = ["10.0.9.129", "10.0.9.128", "10.0.9.1", "10.0.9.2"]
        self.use([odd, upper, wildcard])
        self.assertEqual(self.paths_taken(addresses), [0, 1, 0, 2])
        self.use([upper, odd, wildcard])
        self.assertEqual(self.paths_taken(addresses), [1, 1, 0, 2])


class MasksCanLookAtTheSource(MaskTest):
    def runTest(self):
        self.use([MaskRule(1, 1, 0), MaskRule(0, 0, 1)], field="src")
        self.assertEqual(self.paths_taken(["10.0.1.1", "10.0.1.2"], "src"), [0, 1])
        self.assertEqual(self.paths_taken(["10.0.9.1", "10.0.9.2"], "dst"), [0, 0])


class SharesAndCountersEqualTheSolversPrediction(MaskTest):
    def runTest(self):
        split = solve_masks([5, 10, 25, 60], max_rules=6, prefix=REMOTE_NETWORK)
        self.use(split.rules)
        flows = [(int(IPv4Address("10.0.1.1")), int(dst), 1, 2) for dst in REMOTE_NETWORK]
        ports = self.ports_taken(map(flow_frame, flows))
        self.assert_shares(ports, dict(zip(CORE, split.shares, strict=True)), 0)
        firsts = Counter(
            next(n for n, rule in enumerate(split.rules) if dst & rule.mask == rule.value)
            for _, dst, _, _ in flows
        )
        counted = self.packets_counted(CounterName.MASKS)
        by_priority = sorted(counted, key=lambda key: key[-1], reverse=True)
        expected = [firsts[number] for number in range(len(split.rules))]
        self.assertEqual([counted[key] for key in by_priority], expected)


class AnAddressThatNoMaskMatchesIsDropped(MaskTest):
    def runTest(self):
        self.use([MaskRule(0, 1, 0)])
        self.assert_drops(HOST, [arriving(datagram(dst="10.0.9.1"))], "no_mask")
