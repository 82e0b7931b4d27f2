"""The hosts of a simulated network: they start flows, and hand each frame to its flow."""

import struct
from collections.abc import Iterable

from splitway.model.settings.traffic import TrafficSettings
from splitway.model.wiring import Host
from splitway.simulator.clock import Handler
from splitway.simulator.network import SimulatedNetwork
from splitway.simulator.reno import RenoTransfer
from splitway.simulator.transfers import Delivery, Transfer, UdpTransfer
from splitway.traffic.flows import Flow
from splitway.traffic.frames import TCP

_ADDRESSES_AND_PORTS = struct.Struct("!IIHH")
# How long a finished flow is remembered, for its packets that are still on their way.
_LINGER = 2.0


class Hosts:
    """`deliveries` has the totals for each receiving node. `strays` reached no end of any flow."""

    def __init__(self, network: SimulatedNetwork, settings: TrafficSettings) -> None:
        self.deliveries = {node: Delivery() for node in network.site.wiring.hosts_at}
        self.strays = 0
        self._network = network
        self._settings = settings
        self._transfers: list[Transfer] = []
        self._listeners: dict[str, dict[bytes, Handler[bytes]]] = {}
        self._senders = {host.name: self._plug_in(host) for host in network.site.wiring.hosts}

    def play(self, flows: Iterable[Flow]) -> None:
        """Start each flow at its time. They must come in the order of their starts."""
        self._network.clock.play(((flow.start, flow) for flow in flows), self._start)

    def directions_active_since(self, time: float) -> int:
        """How many flows have sent since `time`, with each direction counting as one."""
        return sum(last >= time for transfer in self._transfers for last in transfer.last_sent)

    def forget_finished(self) -> None:
        """Free the memory of flows that ended a while ago."""
        horizon = self._network.clock.now - _LINGER
        for transfer in self._transfers:
            if transfer.finished_at < horizon:
                for host, key in _ends(transfer.flow):
                    self._listeners[host].pop(key, None)
        self._transfers = [each for each in self._transfers if each.finished_at >= horizon]

    def _plug_in(self, host: Host) -> Handler[bytes]:
        listeners = self._listeners[host.name] = {}

        def receive(now: float, frame: bytes) -> None:
            if listener := listeners.get(frame[26:38]):
                listener(now, frame)
            else:
                self.strays += 1

        enter, clock = self._network.attach(host, receive), self._network.clock
        # Both access links' delays are taken on the way in, which saves an event for each frame.
        delay = 2 * self._settings.access_delay
        return (lambda now, frame: clock.at(now + delay, enter, frame)) if delay else enter

    def _start(self, now: float, flow: Flow) -> None:
        kind = RenoTransfer if flow.identity.protocol == TCP else UdpTransfer
        send = self._senders[flow.sender.name], self._senders[flow.receiver.name]
        delivery = self.deliveries[flow.receiver.node]
        transfer = kind(flow, self._settings, self._network.clock, send, delivery)
        *receivers, (sender, backward) = _ends(flow)
        for receiver, forward in receivers:
            self._listeners[receiver][forward] = transfer.at_receiver
        self._listeners[sender][backward] = transfer.at_sender
        self._transfers.append(transfer)
        transfer.start(now)


def _ends(flow: Flow) -> list[tuple[str, bytes]]:
    """The receivers and then the sender, each with the addresses and ports of its frames."""
    src, dst, _, src_port, dst_port = flow.identity
    forward = _ADDRESSES_AND_PORTS.pack(src, dst, src_port, dst_port)
    ends = [
        (host.name, forward) for host in ((flow.receiver,) if flow.exits is None else flow.exits)
    ]
    return [*ends, (flow.sender.name, _ADDRESSES_AND_PORTS.pack(dst, src, dst_port, src_port))]
