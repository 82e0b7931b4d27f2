"""Fast reroute. The test plays the neighbours, and its own packets are the switch's clock."""

import contextlib
import queue
import time

from scapy.contrib.mpls import MPLS
from scapy.layers.l2 import Ether

from base import CORE, HOST, TIMEOUT, PipelineTest
from frames import (
    LABEL,
    REMOTE_NETWORK,
    arriving,
    datagram,
    flow_frame,
    labelled,
    neighbor_mac,
    random_flows,
    switch_mac,
)
from splitway.model.choices import AddressField
from splitway.model.forwarding import Group, Hop, MaskEntry, Masks, Match, PinnedHop, Rule, Watch
from splitway.pipeline.counters import CounterName
from splitway.pipeline.echoes import ETHERTYPE_ECHO, is_echo, says_dead

FIRST, SECOND, THIRD, FOURTH = CORE
PRIMARY = Hop(FIRST, LABEL)
SIBLING = Hop(SECOND, LABEL)
BACKUP = Hop(THIRD, LABEL + 1)
OTHER_BACKUP = Hop(FOURTH, LABEL + 2)
DETECT_MULTIPLIER = 4
WATCH = Watch(DETECT_MULTIPLIER, hold=0, idle_after=3600)
INTERVAL = 0.001
IDLE_INTERVAL = 0.25
IS_CLOCK = 0x40
WANTS_REPLY = 0x20
HAS_TIMED_OUT = 0x10


def echo(port, flags=0, is_arriving=True):
    ends = [switch_mac(port).to_bytes(6), neighbor_mac(port).to_bytes(6)]
    return (
        b"".join(ends if is_arriving else ends[::-1])
        + ETHERTYPE_ECHO.to_bytes(2)
        + flags.to_bytes(2)
    )


class ProtectionTest(PipelineTest):
    """Every core port is watched, and alive.

    `cut` has those whose neighbours stay silent, and `timed_out` those whose neighbours say that
    they hear nothing.
    """

    needs_table = "watches"

    def setUp(self):
        super().setUp()
        self.cut = set()
        self.timed_out = set()
        self.config.echo_interval = INTERVAL
        self.config.watches = dict.fromkeys(CORE, WATCH)
        self.config.groups[LABEL] = Group((PRIMARY,))
        self.config.routes[REMOTE_NETWORK] = LABEL
        self.protect(PRIMARY, BACKUP, OTHER_BACKUP)
        time.sleep(0.01)  # for the interval that was set before
        self.tick(2)
        self.discard_notifications()

    def tearDown(self):
        self.cut = set()
        self.timed_out = set()
        self.config.watches = dict.fromkeys(CORE, WATCH)
        self.install()
        self.tick(2)
        self.discard_notifications()
        super().tearDown()

    def protect(self, hop, *alternatives):
        self.config.detours[PinnedHop.allowed(LABEL, hop)] = alternatives
        self.install()

    def tick(self, count=1, frame=None, port=HOST):
        """Run some ticks, and return the hop of the last packet.

        Each packet meets the verdict of the tick before its own.
        """
        for _ in range(count):
            alive = set(CORE) - self.cut
            for neighbor in alive:
                defect = HAS_TIMED_OUT if neighbor in self.timed_out else 0
                self.send(neighbor, echo(neighbor, WANTS_REPLY | defect))
            # The replies show that the tick cannot overtake these, as it could on veth.
            self.assertEqual({self.receive()[0] for _ in alive}, alive)
            time.sleep(2 * INTERVAL)
            self.send(port, frame or arriving(datagram()))
            left = [self.receive() for _ in range(len(CORE) + 1)]
        self.echoes = {out: sent for out, sent in left if is_echo(sent)}
        ((out, sent),) = [(out, sent) for out, sent in left if not is_echo(sent)]
        return Hop(out, Ether(sent)[MPLS].label if MPLS in Ether(sent) else 0)

    def lose(self, *ports):
        self.cut |= set(ports)
        self.tick(DETECT_MULTIPLIER)

    def notifications(self, count):
        """The next few that the controller gets, as (port, whether it is down)."""
        packet_ins = [self.session.packet_ins.get(timeout=TIMEOUT) for _ in range(count)]
        return [(header["ingress_port"], says_dead(frame)) for frame, header in packet_ins]

    def discard_notifications(self):
        with contextlib.suppress(queue.Empty):
            while True:
                self.session.packet_ins.get(timeout=0.05)


class ASilentPortGoesDownAfterTheDetectionTimeAndTheControllerIsTold(ProtectionTest):
    def runTest(self):
        alarms = self.packets_counted(CounterName.ALARMS)
        detoured = self.packets_counted(CounterName.DETOURED)
        self.cut = {FIRST}
        self.assertEqual(self.tick(DETECT_MULTIPLIER - 1), PRIMARY)
        asking = FIRST << 7 | IS_CLOCK | WANTS_REPLY
        self.assertEqual(self.echoes[FIRST], echo(FIRST, asking, is_arriving=False))
        self.assertEqual(
            self.echoes[SECOND], echo(SECOND, SECOND << 7 | IS_CLOCK, is_arriving=False)
        )
        was_early = self.tick() != PRIMARY  # BMv2 may judge the tick while it sends its packet
        self.assertEqual(self.tick(), BACKUP)
        self.assertTrue(self.echoes[FIRST][-1] & HAS_TIMED_OUT)
        self.assertEqual(self.notifications(1), [(FIRST, True)])
        self.assertEqual(self.packets_counted(CounterName.ALARMS) - alarms, {FIRST: 1})
        self.assertEqual(
            self.packets_counted(CounterName.DETOURED) - detoured, {FIRST: 2 if was_early else 1}
        )


class FewerMissesInARowRaiseNoAlarm(ProtectionTest):
    def runTest(self):
        for _ in range(3):
            self.cut = {FIRST}
            for _ in range(DETECT_MULTIPLIER - 1):
                self.assertEqual(self.tick(), PRIMARY)
            self.cut = set()
            self.assertEqual(self.tick(), PRIMARY)


class DataFromTheNeighbourIsASignOfLifeToo(ProtectionTest):
    def runTest(self):
        self.cut = {FIRST}
        self.assertEqual(self.tick(2 * DETECT_MULTIPLIER, port=FIRST), PRIMARY)


class ANeighbourThatHearsNothingRevealsAOneWayFailure(ProtectionTest):
    def runTest(self):
        self.timed_out = {FIRST}
        self.assertEqual(self.tick(2), BACKUP)


class AnEchoIsBouncedIfItAsksAndIsNotCounted(ProtectionTest):
    def runTest(self):
        names = CounterName.RECEIVED, CounterName.SENT, CounterName.DROPS
        before = [self.packets_counted(name) for name in names]
        self.assert_forwards(FIRST, echo(FIRST, WANTS_REPLY), FIRST, echo(FIRST, is_arriving=False))
        after = [self.packets_counted(name) for name in names]
        self.assertEqual(after, before)


class AForgedEchoIsDroppedAndCounted(ProtectionTest):
    def runTest(self):
        self.lose(FIRST)
        forged = [echo(FIRST, FIRST << 7 | flags) for flags in (0, WANTS_REPLY, HAS_TIMED_OUT)]
        self.assert_drops(HOST, forged, "echo_from_host")
        self.assertEqual(self.tick(2), BACKUP)


class ALinkIsBackOnlyAfterItsHoldDown(ProtectionTest):
    def runTest(self):
        self.config.watches[FIRST] = WATCH._replace(hold=3600)
        self.install()
        self.lose(FIRST)
        self.cut = set()
        self.assertEqual(self.tick(10), BACKUP)
        self.config.watches[FIRST] = WATCH._replace(hold=0.02)
        self.install()
        self.assertEqual(self.tick(3), PRIMARY)
        self.assertEqual(self.notifications(2), [(FIRST, True), (FIRST, False)])


class APauseIsDetouredButRaisesNoAlarmAndNeedsNoHoldDown(ProtectionTest):
    def runTest(self):
        alarms = self.packets_counted(CounterName.ALARMS)
        pauses = self.packets_counted(CounterName.PAUSES)
        self.config.watches = dict.fromkeys(CORE, WATCH._replace(hold=3600, pause=3600))
        self.install()
        self.timed_out = {SECOND}
        self.lose(FIRST)
        self.assertEqual(self.tick(2), BACKUP)
        self.cut = set()
        self.timed_out = set()
        self.assertEqual(self.tick(2), PRIMARY)
        self.assertEqual(self.packets_counted(CounterName.PAUSES) - pauses, {FIRST: 1, SECOND: 1})
        self.assertEqual(self.packets_counted(CounterName.ALARMS), alarms)
        self.assertTrue(self.session.packet_ins.empty())


class ASilenceLongerThanAPauseRaisesTheAlarm(ProtectionTest):
    def runTest(self):
        self.config.watches[FIRST] = WATCH._replace(hold=3600, pause=0.02)
        self.install()
        self.lose(FIRST)
        self.tick(10)
        self.assertEqual(self.notifications(1), [(FIRST, True)])
        self.cut = set()
        self.assertEqual(self.tick(3), BACKUP)


class AnIdleLinkGetsNoEchoUntilItFallsSilent(ProtectionTest):
    def runTest(self):
        self.config.watches = {SECOND: WATCH._replace(idle_after=0)}
        self.install()
        for is_heard in (True, True, False):
            if is_heard:
                self.send(SECOND, echo(SECOND, WANTS_REPLY))
                self.assertEqual(self.receive(), (SECOND, echo(SECOND, is_arriving=False)))
            time.sleep(IDLE_INTERVAL)
            self.send(HOST, arriving(datagram()))
            ports = {FIRST} if is_heard else {FIRST, SECOND}
            self.assertEqual({self.receive()[0] for _ in ports}, ports)


class ALinkInHoldDownIsBetterThanADeadOne(ProtectionTest):
    def runTest(self):
        self.config.watches[THIRD] = WATCH._replace(hold=3600)
        self.install()
        self.lose(THIRD, FOURTH)
        self.cut = {FOURTH}
        self.lose(FIRST)
        self.assertEqual(self.tick(), BACKUP)


class EachFailureMovesToTheNextAlternativeAndTheLastOneBack(ProtectionTest):
    def runTest(self):
        self.protect(PRIMARY, SIBLING, BACKUP, OTHER_BACKUP)
        for port, hop in zip(CORE, (SIBLING, BACKUP, OTHER_BACKUP, PRIMARY), strict=True):
            self.lose(port)
            self.assertEqual(self.tick(), hop)


class APacketInTransitTakesADetourButOnlyOne(ProtectionTest):
    def runTest(self):
        self.config.labels = {LABEL: PRIMARY, BACKUP.label: Hop(FIRST, BACKUP.label)}
        self.install()
        self.lose(FIRST)
        for label, hop in ((LABEL, BACKUP), (BACKUP.label, Hop(FIRST, BACKUP.label))):
            self.assertEqual(self.tick(1, arriving(labelled(datagram(), label)), SECOND), hop)


class BinsMasksPinsAndRulesAllRespectADeadPort(ProtectionTest):
    def runTest(self):
        entries = MaskEntry(1, 1, 2, PRIMARY), MaskEntry(0, 0, 1, SIBLING)
        groups = [
            Group((PRIMARY, SIBLING)),
            Group((PRIMARY, SIBLING), rotates=True),
            Group((), masks=Masks(AddressField.DST, 1, entries)),
            Group((PRIMARY, SIBLING), idle=600),
        ]
        frames = list(map(flow_frame, random_flows(8)))
        self.config.groups[LABEL] = groups[-1]
        self.config.pinnable = {PinnedHop.allowed(0, PRIMARY)}
        self.protect(PRIMARY, SIBLING, BACKUP)
        self.assertEqual({self.tick(1, frame) for frame in frames}, {PRIMARY, SIBLING})
        self.lose(FIRST)
        for group in groups:
            self.config.groups[LABEL] = group
            self.install()
            self.assertEqual({self.tick(1, frame) for frame in frames}, {SIBLING})
        self.config.groups[LABEL + 9] = Group((PRIMARY,))
        self.config.rules = [Rule(Match(), LABEL + 9)]
        self.config.routes = {}
        self.install()
        self.assertEqual(self.tick(), SIBLING)


class PlainIpTakesTheAlternateOfItsOwnGroup(ProtectionTest):
    def runTest(self):
        self.config.groups[LABEL] = Group((Hop(FIRST),))
        self.config.detours[PinnedHop(LABEL + 1, FIRST, 0)] = (Hop(THIRD),)
        self.protect(Hop(FIRST), Hop(SECOND))
        self.lose(FIRST)
        self.assertEqual(self.tick(), Hop(SECOND))
