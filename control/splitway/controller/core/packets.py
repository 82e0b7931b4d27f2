"""Packets between the switches and the controller. Each one that ends here is counted."""

import functools
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import NamedTuple

from splitway.p4runtime.switch import Switch
from splitway.pipeline import schema
from splitway.pipeline.echoes import is_supervision
from splitway.pipeline.lldp import EMPTY_LLDP_FRAME
from splitway.pipeline.unresolved import is_unresolved
from splitway.traffic.arp import is_arp

_WAITING_PACKETS = 1024
_BACKLOG = 64  # of the controller's own frames for one port
_ACKNOWLEDGE_AFTER = schema.PACKET_IN_WINDOW_KIB * 1024 // 5  # bytes: a fifth of the window


class PacketIn(NamedTuple):
    """A frame that a switch sent to the controller, and where it entered that switch."""

    node: str
    port: int
    frame: bytes


class Discard(StrEnum):
    """Why the controller dropped a packet."""

    QUEUE_FULL = "controller_queue_full"
    NO_ENTRY = "controller_no_entry"  # its flow's entry could not be installed
    NO_ROUTE = "controller_no_route"
    POLICY = "controller_policy"
    TOO_BIG = "controller_too_big"  # for the port of the host that it would be delivered to
    HOST_UNREACHABLE = "controller_host_unreachable"  # it was held, and nobody answered ARP
    NOT_SENT = "controller_not_sent"  # the switch that should send it on takes no packets


class PacketChannel:
    """Receives the switches' packet-ins, with flow control, and sends their packet-outs.

    Punted packets queue in `waiting`. Probes bypass it, so a flood makes no link look dead. So do
    ARP and the packets that wait for it, which the switches limit by port.
    `discards` counts by switch and reason. `overhead` counts, by kind, the messages that carry
    none of the users' packets. `probes_sent` counts by switch and port.
    """

    def __init__(self, switches: Mapping[str, Switch]) -> None:
        self.waiting: deque[PacketIn] = deque()
        self.discards: Counter[tuple[str, str]] = Counter()
        self.overhead: Counter[str] = Counter()
        self.probes_sent: Counter[tuple[str, int]] = Counter()
        self.probe_listeners: list[Callable[[PacketIn], None]] = []
        self.on_arp: Callable[[PacketIn], None] = lambda _packet: None
        self.on_unresolved: Callable[[PacketIn, str], None] = self._discard_unresolved
        """Takes a packet that waits for a MAC address, and the switch that has its subnet."""
        self.on_arrival: Callable[[], None] = lambda: None
        self.on_discard: Callable[[PacketIn, Discard], None] = lambda _packet, _reason: None
        self.errors_sent = 0
        self._switches = switches
        # The numbers of each port's last probes among its switch's packet-outs.
        self._last_probes: defaultdict[tuple[str, int], deque[int]] = defaultdict(
            lambda: deque([0], maxlen=_BACKLOG)
        )
        self._unacknowledged: Counter[str] = Counter()
        for node, switch in switches.items():
            switch.on_packet = functools.partial(self._receive, node)

    def discard(self, packet: PacketIn, reason: Discard) -> None:
        """Count a packet that goes no further."""
        self.discards[packet.node, reason.value] += 1
        self.on_discard(packet, reason)

    def forward(self, packet: PacketIn, node: str, port: int, frame: bytes) -> None:
        """Send a punted packet on, as `frame`, from a switch's port."""
        if not schema.send_from_port(self._switches[node], port, frame):
            self.discard(packet, Discard.NOT_SENT)

    def probe(self, node: str, port: int, frame: bytes) -> None:
        """Send a frame of the controller's own."""
        self.overhead["packet_out"] += 1
        self.probes_sent[node, port] += 1
        switch = self._switches[node]
        schema.send_from_port(switch, port, frame)
        self._last_probes[node, port].append(switch.messages["packet_out"])

    def send_error(self, node: str, port: int, frame: bytes) -> None:
        """Send a host an ICMP error of the controller's own."""
        self.errors_sent += 1
        self.probe(node, port, frame)

    def is_probe_waiting(self, node: str, port: int) -> bool:
        """Whether a port's last probe has yet to leave the controller, so that none is lost yet."""
        return self._last_probes[node, port][-1] > self._switches[node].packets_gone

    def is_backlogged(self, node: str, port: int) -> bool:
        """Whether so many of a port's frames wait that more would hold up the other ports'."""
        return self._last_probes[node, port][0] > self._switches[node].packets_gone

    def grant_window(self, node: str) -> None:
        """Acknowledge a switch's packet-ins, so that it may send another window of them.

        Until it first hears this, it has no limit.
        """
        self._unacknowledged[node] = 0
        self.probe(node, schema.DROP_PORT, EMPTY_LLDP_FRAME)

    def stop_resolving(self) -> None:
        """Pass on no more ARP, nor packets that wait for it.

        After a reload a switch still reports here until the next fabric connects to it, and an
        agent of this one must not write meanwhile.
        """
        self.on_arp = lambda _packet: None
        self.on_unresolved = self._discard_unresolved

    def _discard_unresolved(self, packet: PacketIn, _node: str) -> None:
        self.discard(packet, Discard.NO_ENTRY)

    def _receive(self, node: str, frame: bytes, header: Mapping[str, int]) -> None:
        self._unacknowledged[node] += len(frame) + schema.PACKET_IN_OVERHEAD
        if self._unacknowledged[node] >= _ACKNOWLEDGE_AFTER:
            self.grant_window(node)
        packet = PacketIn(node, schema.ingress_port(header), frame)
        if is_supervision(frame):
            self.overhead["packet_in"] += 1
            for listener in self.probe_listeners:
                listener(packet)
        elif is_arp(frame):
            self.overhead["packet_in"] += 1
            self.on_arp(packet)
        elif is_unresolved(header):
            self.on_unresolved(packet, node)
        elif len(self.waiting) < _WAITING_PACKETS:
            self.waiting.append(packet)
            self.on_arrival()
        else:
            self.discard(packet, Discard.QUEUE_FULL)
