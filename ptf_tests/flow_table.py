"""The self-learning flow table."""

import struct
import time
import zlib

from scapy.contrib.mpls import MPLS
from scapy.layers.inet import TCP, UDP
from scapy.layers.l2 import Ether

from base import CORE, HOST, PipelineTest
from frames import LABEL, REMOTE_NETWORK, arriving, datagram, flow_frame, labelled, random_flows
from splitway.model.forwarding import PIN_SLICES, Group, Hop, PinnedHop
from splitway.pipeline.counters import CounterName

OLD = Hop(CORE[0], LABEL)
NEW = Hop(CORE[1], LABEL + 1)
ALLOWED = {hop: PinnedHop.allowed(hop.label, hop) for hop in (OLD, NEW)}
LONG = 600
WAYS = 4


def packet(source_port=1, transport=UDP):
    return arriving(datagram(transport(sport=source_port, dport=80)))


class FlowTableTest(PipelineTest):
    """REMOTE_NETWORK starts on OLD. `steer` changes that as a controller would."""

    idle = LONG

    def setUp(self):
        super().setUp()
        self.config.pinnable = set(ALLOWED.values())
        self.steer(OLD)
        self.events_before = self.packets_counted(CounterName.PIN_EVENTS)

    def steer(self, hop):
        self.config.groups[hop.label] = Group((hop,), self.idle)
        self.config.routes[REMOTE_NETWORK] = hop.label
        self.install()

    def hop_taken(self, frame, port=HOST):
        self.send(port, frame)
        out, sent = self.receive()
        return Hop(out, Ether(sent)[MPLS].label)

    def assert_events(self, **expected):
        self.assertEqual(
            self.packets_counted(CounterName.PIN_EVENTS) - self.events_before, expected
        )


class LearnsEachFlowOnceWithoutTheController(FlowTableTest):
    def runTest(self):
        for source_port in (1, 2, 1, 1, 2):
            self.assertEqual(self.hop_taken(packet(source_port)), OLD)
        self.assert_events(learnt=2)
        self.assertTrue(self.session.packet_ins.empty())


class APinSurvivesACoarseUpdate(FlowTableTest):
    def runTest(self):
        self.hop_taken(packet())
        self.steer(NEW)
        self.assertEqual(self.hop_taken(packet()), OLD)
        self.assertEqual(self.hop_taken(packet(2)), NEW)
        self.assertEqual(self.hop_taken(packet(transport=TCP)), NEW)
        self.assertEqual(+self.packets_counted(CounterName.HELD), {ALLOWED[OLD]: 1})


class APinLastsWhileItIsUsedAndThenExpires(FlowTableTest):
    """A try in which the machine paused for the idle time is made again with a longer one."""

    def runTest(self):
        for source_port, idle in enumerate((0.3, 1.5, 7.5), start=1):
            self.idle = idle
            self.steer(OLD)
            times = [time.monotonic()]
            hops = [self.hop_taken(packet(source_port))]
            self.steer(NEW)
            for _ in range(7):
                time.sleep(self.idle / 5)
                times.append(time.monotonic())
                hops.append(self.hop_taken(packet(source_port)))
            times.append(time.monotonic())
            if all(end - start < self.idle for start, end in zip(times, times[2:], strict=False)):
                break
        self.assertEqual(set(hops), {OLD})
        time.sleep(self.idle)
        self.assertEqual(self.hop_taken(packet(source_port)), NEW)


class CollidingFlowsNeitherShareNorEvict(FlowTableTest):
    """These flows have one CRC, so they meet in every way."""

    def runTest(self):
        *residents, newcomer = map(flow_frame, flows_with_one_crc(WAYS + 1))
        hops = [OLD, NEW, OLD, NEW]
        for frame, hop in zip(residents, hops, strict=True):
            self.steer(hop)
            self.assertEqual(self.hop_taken(frame), hop)
        for hop in (NEW, OLD, NEW):
            self.steer(hop)
            self.assertEqual(self.hop_taken(newcomer), hop)
            self.assertEqual([self.hop_taken(frame) for frame in residents], hops)
        self.assert_events(learnt=WAYS, no_room=3)


class AFlushForgetsEveryPin(FlowTableTest):
    def runTest(self):
        self.hop_taken(packet())
        self.steer(NEW)
        self.config.flush_pins()
        self.assertEqual(self.install(), 1)
        self.assertEqual(self.hop_taken(packet()), NEW)


class APinToADeadNextHopIsLearntAgain(FlowTableTest):
    def runTest(self):
        self.hop_taken(packet())
        self.config.pinnable.remove(ALLOWED[OLD])
        self.steer(NEW)
        self.assertEqual(self.hop_taken(packet()), NEW)
        self.config.pinnable.add(ALLOWED[OLD])
        self.steer(OLD)
        self.assertEqual(self.hop_taken(packet()), NEW)
        self.assert_events(learnt=1, learnt_again=1)


class PinsBehindBins(FlowTableTest):
    def runTest(self):
        first = Hop(CORE[0])
        second = Hop(CORE[1])
        self.config.pinnable = {PinnedHop.allowed(OLD.label, hop) for hop in (first, second)}
        frames = [flow_frame(flow) for flow in random_flows(60)]
        ports = []
        for bins in ((first, second), (second, first)):
            self.config.groups[OLD.label] = Group(bins, LONG)
            self.install()
            ports.append(self.ports_taken(frames))
        self.assertEqual(ports[0], ports[1])
        self.assertEqual(set(ports[0]), set(CORE[:2]))


class APlainPinHoldsOnlyInAGroupThatHasItsHop(FlowTableTest):
    def runTest(self):
        first = Hop(CORE[0])
        second = Hop(CORE[1])
        self.config.pinnable = {PinnedHop.allowed(OLD.label + 5, first)}
        for hop in (first, second):
            self.config.groups[OLD.label] = Group((hop,), LONG)
            self.install()
            self.assertEqual(self.port_taken(packet()), hop.next_hop)


class SlicesOfHeldFlowsAreCountedAndReleased(FlowTableTest):
    def runTest(self):
        frames = [flow_frame(flow) for flow in random_flows(60)]
        self.ports_taken(frames)
        held = PinnedHop(NEW.label, *OLD)
        self.config.pin_slices = {(held, number): False for number in range(PIN_SLICES)}
        self.steer(NEW)
        self.assertEqual(set(self.ports_taken(frames)), {OLD.next_hop})
        counted = self.packets_counted(CounterName.SLICES)
        self.assertEqual(counted.total(), len(frames))

        released = range(PIN_SLICES // 4)
        expected = sum(counted[*held, number] for number in released)
        self.config.pin_slices = {(held, number): True for number in released}
        self.install()
        ports = self.ports_taken(frames)
        self.assertEqual(ports.count(NEW.next_hop), expected)
        self.assertTrue(0 < expected < len(frames) / 2)
        self.config.pin_slices = {}
        self.steer(OLD)
        self.assertEqual(self.ports_taken(frames), ports)
        self.assert_events(learnt=len(frames), released=expected)


class PinsInTheCoreByTheArrivingLabel(FlowTableTest):
    def runTest(self):
        def hop_for(label, source_port=1):
            return self.hop_taken(
                arriving(labelled(datagram(UDP(sport=source_port)), label)), CORE[3]
            )

        self.config.labels = {hop.label: hop.label for hop in (OLD, NEW)}
        self.steer(NEW)
        self.assertEqual((hop_for(OLD.label), hop_for(NEW.label)), (OLD, NEW))
        moved = Hop(CORE[2], OLD.label)
        self.steer(moved)
        self.assertEqual((hop_for(OLD.label), hop_for(OLD.label, 2)), (OLD, moved))


def flows_with_one_crc(count):
    """UDP flows from different sources, each with the ports that bring the CRC to 0."""

    def crc(source, ports):
        return zlib.crc32(struct.pack("!III", source, destination, ports))

    destination = int(REMOTE_NETWORK[1])
    flows = []
    for source in range(10 << 24, (10 << 24) + count):
        # A CRC is affine in the ports' bits, so Gaussian elimination finds them.
        basis = []
        for bit in range(32):
            effect = crc(source, 1 << bit) ^ crc(source, 0)
            ports = 1 << bit
            for known_effect, known_ports in basis:
                if effect ^ known_effect < effect:
                    effect = effect ^ known_effect
                    ports = ports ^ known_ports
            basis.append((effect, ports))
        remainder = crc(source, 0)
        ports = 0
        for effect, known_ports in basis:
            if remainder ^ effect < remainder:
                remainder = remainder ^ effect
                ports = ports ^ known_ports
        flows.append((source, destination, ports >> 16, ports & 0xFFFF))
    return flows


class ACacheEvictsItsOldestFlowHoweverBusy(FlowTableTest):
    def runTest(self):
        self.config.cached_pins = 3
        self.steer(OLD)
        for source_port in (1, 2, 3):
            self.assertEqual(self.hop_taken(packet(source_port)), OLD)
        self.steer(NEW)
        taken = [self.hop_taken(packet(source_port)) for source_port in (3, 2, 1, 4, 2, 3, 1, 3, 2)]
        self.assertEqual(taken, [OLD, OLD, OLD, NEW, OLD, OLD, NEW, OLD, NEW])
